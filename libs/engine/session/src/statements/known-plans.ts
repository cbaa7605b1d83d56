import { type Field, parameterize, type Parameterized, type Plan, serialize, walk } from '@trivium/algebra';
import type { Bindings } from '@trivium/contracts';
import { isList } from '@trivium/values';
import { LRUCache } from 'lru-cache';

const SHAPES_PER_STATEMENT = 16;
const MAX_SHAPE_LENGTH = 2 ** 17;
/** A longer list is a batch of keys, which will not come again. */
const MAX_CONSTANT_LIST = 100;

interface Shape extends Parameterized {
  /** The plan with its constants, unless it has a long list. */
  readonly first?: Plan;
  /** They are other objects once a table has been described again. */
  readonly fields: readonly Field[];
}

function describedFields(plan: Plan): Field[] {
  const fields: Field[] = [];
  walk(plan, {
    plan(node) {
      for (const { field } of node.kind === 'scan' ? node.columns : []) if (field.statistics) fields.push(field);
    },
  });
  return fields;
}

const areSame = (left: readonly unknown[], right: readonly unknown[]): boolean =>
  left.length === right.length && left.every((item, index) => item === right[index]);

const shapes = new WeakMap<object, LRUCache<string, Shape>>();

/**
 * MQL and Cypher lower to a plan at each run, when the types of their parameters are known. This finds the plan of an
 * earlier run again, so that it is planned only once: with its constants while they stay the same, as they give better
 * estimates, and otherwise with parameters in their place.
 *
 * @param statement what the plans belong to, and are forgotten with
 */
export function knownPlan(given: Plan, statement: object): { plan: Plan; bindings: Bindings } {
  const known = shapes.get(statement) ?? new LRUCache({ max: SHAPES_PER_STATEMENT });
  shapes.set(statement, known);
  const { plan, parameters } = parameterize(given);
  const fields = describedFields(plan);
  const key = serialize(plan);
  const hasLongList = parameters.some((value) => isList(value) && value.length > MAX_CONSTANT_LIST);

  let shape = known.get(key);
  if (!shape || !areSame(shape.fields, fields)) {
    shape = hasLongList ? { plan, fields, parameters: [] } : { plan, fields, parameters, first: given };
    if (key.length <= MAX_SHAPE_LENGTH) known.set(key, shape);
  }
  if (shape.first && !hasLongList && serialize(shape.parameters) === serialize(parameters))
    return { plan: shape.first, bindings: {} };
  return { plan: shape.plan, bindings: { parameters } };
}
