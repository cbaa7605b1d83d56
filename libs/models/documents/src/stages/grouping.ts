import { type Document, isDocument, type Value } from '@trivium/values';
import type { Accumulation } from '../accumulators/accumulators';
import { compileAccumulator, type CompiledAccumulator } from '../accumulators/compile';
import type { Environment } from '../environment';
import { malformed } from '../errors';
import { compileExpression } from '../expressions/compile';
import type { Evaluate } from '../expressions/operator';
import { Scope } from '../expressions/scope';
import { findKey } from '../references';
import type { Hold } from '../run';
import { asDocument, isOperatorDocument, onlyField } from '../values/expect';
import { valueKey } from '../values/key';
import { fieldPath } from '../values/paths';
import type { Maybe } from '../values/types';

export interface GroupSpecification {
  readonly key: Evaluate;
  readonly fields: readonly (CompiledAccumulator & { readonly name: string })[];
  readonly environment: Environment;
  /** A group takes more memory with each document. */
  readonly grows: boolean;
}

/** MongoDB reads a missing value as null where it is the whole key, or the only field of the key. */
function compileKey(expression: Maybe, environment: Environment): Evaluate {
  const key = compileExpression(expression, environment);
  if (!isDocument(expression) || expression.size !== 1 || isOperatorDocument(expression)) return key;
  const [name] = onlyField(expression);
  return (scope) => new Map([[name, asDocument(key(scope)).get(name) ?? null]]);
}

const GROWING = [
  '$push',
  '$addToSet',
  '$mergeObjects',
  '$median',
  '$percentile',
  '$firstN',
  '$lastN',
  '$topN',
  '$bottomN',
];

export function compileGroup(operand: Value, environment: Environment): GroupSpecification {
  const specification = asDocument(operand);
  if (!specification.has('_id')) throw malformed('The field "_id" is required.');
  const fields = [...specification]
    .filter(([name]) => name !== '_id')
    .map(([name, accumulator]) => {
      if (fieldPath(name).length > 1) throw malformed(`The field name "${name}" may not contain a dot.`);
      return { name, ...compileAccumulator(...onlyField(accumulator), environment) };
    });
  return {
    key: compileKey(specification.get('_id'), environment),
    fields,
    environment,
    grows: findKey(operand, (name) => GROWING.includes(name)) !== undefined,
  };
}

/** The groups of one `$group` in progress, in the order in which they were met. */
export class Groups {
  private readonly groups = new Map<string, { id: Value; accumulations: Accumulation[] }>();

  constructor(
    private readonly specification: GroupSpecification,
    private readonly hold: Hold,
  ) {}

  groupKey(document: Document): string {
    return valueKey(this.specification.key(Scope.of(document)) ?? null, this.specification.environment.collation);
  }

  has(key: string): boolean {
    return this.groups.has(key);
  }

  add(document: Document): void {
    const scope = Scope.of(document);
    const accumulations = this.groupOf(this.specification.key(scope) ?? null);
    this.specification.fields.forEach(({ input }, index) => {
      const value = input(scope);
      if (accumulations[index]?.add(value)) this.hold.add(value);
    });
  }

  /** Leaves it empty. */
  *results(): Generator<Document> {
    for (const { id, accumulations } of this.groups.values()) {
      const result = new Map([['_id', id]]);
      this.specification.fields.forEach(({ name }, index) => result.set(name, accumulations[index]?.result() ?? null));
      yield result;
    }
    this.groups.clear();
    this.hold[Symbol.dispose]();
  }

  private groupOf(id: Value): Accumulation[] {
    const { fields, environment } = this.specification;
    const key = valueKey(id, environment.collation);
    const known = this.groups.get(key);
    if (known) return known.accumulations;
    const accumulations = fields.map((field) => field.start(id));
    // An accumulation takes about as much as two empty documents.
    this.hold.add([key, id, ...fields.flatMap(() => [NOTHING, NOTHING])]);
    this.groups.set(key, { id, accumulations });
    return accumulations;
  }
}

const NOTHING: Document = new Map();
