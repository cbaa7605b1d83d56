import { required } from '@trivium/errors';
import { BSONRegExp, type Document, documentOf, type Value } from '@trivium/values';
import type { Environment } from '../environment';
import type { Documents, Hold, Run } from '../run';
import type { Collation } from '../values/collation';
import { distinctValues } from '../values/compare';
import { isOperatorDocument } from '../values/expect';
import { valueKey } from '../values/key';
import { type Path, someAtPath } from '../values/paths';
import { heapSize } from '../values/types';

/** Well below MongoDB's limit for one command. */
const KEY_BYTES = 2 ** 21;

export function readForeign(from: Value, pipeline: readonly Document[], environment: Environment, run: Run): Documents {
  const known = [...environment.constants].flatMap(([name, value]) => (name === 'NOW' ? [] : [[name, value] as const]));
  const literals = known.map(([name, value]): [string, Value] => [
    name,
    value === undefined ? '$$REMOVE' : documentOf({ $literal: value }),
  ]);
  return required(environment.readForeign, 'access to other collections')(from, pipeline, new Map(literals), run);
}

/** Splits items so that the keys of each batch fit one request. */
export function* batchesByKeys<T>(items: readonly T[], keysOf: (item: T) => Value): Generator<T[]> {
  let [batch, bytes]: [T[], number] = [[], 0];
  for (const item of items) {
    batch.push(item);
    if ((bytes += heapSize(keysOf(item))) < KEY_BYTES) continue;
    yield batch;
    [batch, bytes] = [[], 0];
  }
  if (batch.length > 0) yield batch;
}

/** The stage that keeps documents whose field equals one of the keys. */
export function matchingKeys(path: Path, keys: readonly Value[], collation: Collation): Document {
  const test = (operator: string, operand: Value): Document =>
    new Map([[path.join('.'), new Map([[operator, operand]])]]);
  // `$in` would take these for patterns and operators.
  const isSpecial = (key: Value): boolean => key instanceof BSONRegExp || isOperatorDocument(key);
  const distinct = distinctValues(keys, collation);
  const listed = test(
    '$in',
    distinct.filter((key) => !isSpecial(key)),
  );
  const others = distinct.filter(isSpecial).map((key) => test('$eq', key));
  return documentOf({ $match: others.length > 0 ? documentOf({ $or: [listed, ...others] }) : listed });
}

/** Documents by the values of one field, as a filter would find them. */
export class DocumentIndex {
  private readonly positions = new Map<string, number[]>();
  private readonly documents: Document[] = [];

  private constructor(private readonly collation: Collation) {}

  static async build(input: Documents, path: Path, collation: Collation, run: Run, hold: Hold): Promise<DocumentIndex> {
    const index = new DocumentIndex(collation);
    await run.forEach(input, (document) => {
      hold.add(document);
      const position = index.documents.push(document) - 1;
      someAtPath(document, path, true, (value) => {
        const key = valueKey(value ?? null, collation);
        if (!index.positions.get(key)?.push(position)) index.positions.set(key, [position]);
        return false;
      });
    });
    return index;
  }

  /** In the order in which they were read. */
  find(keys: readonly Value[]): Document[] {
    const found = new Set(keys.flatMap((key) => this.positions.get(valueKey(key, this.collation)) ?? []));
    return [...found].sort((left, right) => left - right).map((position) => required(this.documents[position]));
  }
}
