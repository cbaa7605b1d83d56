import { type Document, isDocument, type Value } from '@trivium/values';
import type { Accumulation } from '../accumulators/accumulators';
import { compileAccumulator, type CompiledAccumulator } from '../accumulators/compile';
import type { Environment } from '../environment';
import { malformed } from '../errors';
import { compileExpression } from '../expressions/compile';
import type { Evaluate } from '../expressions/operator';
import { Scope } from '../expressions/scope';
import { ascending, orderBy } from '../sort-order';
import { digest } from '../stored/keys';
import { BY_CODE_POINT } from '../values/collation';
import { asDocument, asList, isOperatorDocument, onlyField } from '../values/expect';
import { valueKey } from '../values/key';
import { fieldPath } from '../values/paths';
import { heapSize, type Maybe } from '../values/types';
import type { Stage, Step } from './stage';

export interface GroupSpecification {
  readonly key: Evaluate;
  readonly fields: readonly (CompiledAccumulator & { readonly name: string; readonly operator: string })[];
  readonly environment: Environment;
}

/** MongoDB reads a missing value as null where it is the whole key, or the only field of the key. */
function compileKey(expression: Maybe, environment: Environment): Evaluate {
  const key = compileExpression(expression, environment);
  if (!isDocument(expression) || expression.size !== 1 || isOperatorDocument(expression)) return key;
  const [name] = onlyField(expression);
  return (scope) => new Map([[name, asDocument(key(scope)).get(name) ?? null]]);
}

export function compileGroup(operand: Value, environment: Environment): GroupSpecification {
  const specification = asDocument(operand);
  if (!specification.has('_id')) throw malformed('The field "_id" is required.');
  const fields = [...specification]
    .filter(([name]) => name !== '_id')
    .map(([name, accumulator]) => {
      if (fieldPath(name).length > 1) throw malformed(`The field name "${name}" may not contain a dot.`);
      const [operator, argument] = onlyField(accumulator);
      return { name, operator, ...compileAccumulator(operator, argument, environment) };
    });
  return { key: compileKey(specification.get('_id'), environment), fields, environment };
}

/** Some of the documents of one group, as a list of the inputs of each accumulator. */
interface Part {
  readonly id: Value;
  readonly inputs: Value[][];
  /** Brings the parts of a group together. */
  readonly sortKey: number | string;
  bytes: number;
}

const MAX_PART_BYTES = 2 ** 18;
const MAX_GATHERED_BYTES = 2 ** 24;
/** What a part takes on the heap beside its values. */
const PART_OVERHEAD = 200;

const SKIPPING_MISSING = ['$push', '$addToSet'];

const MAX_KEY_LENGTH = 256;

const documentOfPart = ({ id, inputs, sortKey }: Part): Document =>
  new Map<string, Value>().set('id', id).set('inputs', inputs).set('sortKey', sortKey);

/** Gathers the parts of groups while they fit a small share of the memory, so that far fewer rows need sorting. */
export const gathering = ({ key, fields, environment }: GroupSpecification): Stage =>
  async function* (input, run) {
    const parts = new Map<string, Part>();
    const capacity = Math.min(MAX_GATHERED_BYTES, run.options.memoryBytes / 16);
    let bytes = 0;
    // Groups stay in the order in which they were met, as far as there is room to remember it.
    const ranks = new Map<string, number>();
    let isRanking = true;
    function sortKeyOf(text: string): Part['sortKey'] {
      if (isRanking && !ranks.has(text)) ranks.set(text, ranks.size);
      return ranks.get(text) ?? (text.length > MAX_KEY_LENGTH ? digest(text) : text);
    }
    function* drained(): Generator<Document> {
      for (const part of parts.values()) yield documentOfPart(part);
      parts.clear();
      bytes = 0;
      isRanking = false;
    }
    function* add(chunk: readonly Document[]): Generator<Document | undefined> {
      for (const document of chunk) {
        const scope = Scope.of(document);
        const id = key(scope) ?? null;
        const text = valueKey(id, environment.collation);
        const known = parts.get(text);
        const part = known ?? { id, inputs: fields.map(() => []), sortKey: sortKeyOf(text), bytes: 0 };
        if (!known) parts.set(text, part);
        let size = known ? 0 : PART_OVERHEAD + 2 * text.length;
        fields.forEach(({ input: evaluate, operator }, index) => {
          // As in MongoDB, the operand of `$first` cannot fail on a later document.
          if (known && operator === '$first') return;
          const value = evaluate(scope);
          if (value !== undefined || !SKIPPING_MISSING.includes(operator)) part.inputs[index]?.push(value ?? null);
          size += heapSize(value);
        });
        part.bytes += size;
        bytes += size;
        if (bytes > capacity) yield* drained();
        else yield part.bytes > MAX_PART_BYTES && parts.delete(text) ? documentOfPart(part) : undefined;
      }
    }
    for await (const chunk of input) yield* run.emit(add(chunk));
    yield* run.emit(drained());
  };

/** Takes the parts of one group after another, and so holds only one group. */
export const accumulating = ({ fields, environment }: GroupSpecification): Stage =>
  async function* (input, run) {
    using hold = run.hold('$group');
    let group: { id: Value; text: string; accumulations: Accumulation[] } | undefined;
    function* finished(): Generator<Document> {
      if (!group) return;
      const result = new Map([['_id', group.id]]);
      for (const [index, { name }] of fields.entries()) result.set(name, group.accumulations[index]?.result() ?? null);
      hold[Symbol.dispose]();
      yield result;
    }
    function* add(parts: readonly Document[]): Generator<Document | undefined> {
      for (const part of parts) {
        const id = part.get('id') ?? null;
        const text = valueKey(id, environment.collation);
        if (text !== group?.text) {
          yield* finished();
          group = { id, text, accumulations: fields.map((field) => field.start(id)) };
        }
        for (const [index, values] of asList(part.get('inputs')).entries())
          for (const value of asList(values)) if (group.accumulations[index]?.add(value)) hold.add(value);
        yield undefined;
      }
    }
    for await (const parts of input) yield* run.emit(add(parts));
    yield* run.emit(finished());
  };

/** A sort brings the parts of each group together, and spills if they are many. */
export function groupSteps(specification: GroupSpecification): Step[] {
  const order = orderBy(ascending('group'), BY_CODE_POINT, (part) => [part.get('sortKey')]);
  return [gathering(specification), { order }, accumulating(specification)];
}
