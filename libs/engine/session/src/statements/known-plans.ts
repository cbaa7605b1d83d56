import { type Expr, type Field, mapOperands, mapPlan, type Plan, serialize } from '@trivium/algebra';
import type { Bindings } from '@trivium/contracts';
import type { Value } from '@trivium/values';
import { LRUCache } from 'lru-cache';

const COMPARISONS = new Set([
  '=',
  '<>',
  '<',
  '<=',
  '>',
  '>=',
  'in',
  'in_array',
  'starts_with',
  'ends_with',
  'position',
]);

const SHAPES_PER_STATEMENT = 16;
const MAX_SHAPE_LENGTH = 2 ** 17;

/** A plan in which the constants that it compares with are parameters. */
interface Shape {
  readonly plan: Plan;
  readonly parameters: readonly Value[];
  /** They are other objects once a table has been described again. */
  readonly fields: readonly Field[];
}

function shapeOf(root: Plan): Shape {
  const parameters: Value[] = [];
  const fields: Field[] = [];
  const operand = (arg: Expr): Expr =>
    arg.kind === 'literal' && arg.value !== null
      ? { kind: 'parameter', index: parameters.push(arg.value) - 1, type: arg.type }
      : expr(arg);
  const expr = (node: Expr): Expr =>
    mapOperands(node, node.kind === 'call' && COMPARISONS.has(node.operator) ? operand : expr, plan);
  const plan = (node: Plan): Plan => {
    if (node.kind !== 'scan') return mapPlan(node, plan, expr);
    for (const { field } of node.columns) fields.push(field);
    return node;
  };
  return { plan: plan(root), parameters, fields };
}

const areSame = (left: readonly unknown[], right: readonly unknown[]): boolean =>
  left.length === right.length && left.every((item, index) => item === right[index]);

const shapes = new WeakMap<object, LRUCache<string, Shape & { readonly first: Plan }>>();

/**
 * MQL and Cypher lower to a plan at each run, when the types of their parameters are known. This finds the plan of an
 * earlier run again, so that it is planned only once: with its constants while they stay the same, as they give better
 * estimates, and otherwise with parameters in their place.
 *
 * @param statement what the plans belong to, and are forgotten with
 */
export function knownPlan(plan: Plan, statement: object): { plan: Plan; bindings: Bindings } {
  const known = shapes.get(statement) ?? new LRUCache({ max: SHAPES_PER_STATEMENT });
  shapes.set(statement, known);
  const shape = shapeOf(plan);
  const key = serialize(shape.plan);
  const earlier = known.get(key);
  if (!earlier || !areSame(earlier.fields, shape.fields)) {
    if (key.length <= MAX_SHAPE_LENGTH) known.set(key, { ...shape, first: plan });
    return { plan, bindings: {} };
  }
  const isSame = serialize(earlier.parameters) === serialize(shape.parameters);
  return isSame
    ? { plan: earlier.first, bindings: {} }
    : { plan: earlier.plan, bindings: { parameters: shape.parameters } };
}
