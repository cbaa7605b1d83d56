import type { EntityRef } from '@trivium/algebra';
import { TriviumError } from '@trivium/errors';
import { decodeDocument, decodeValue, type Document, encodeValue, isList, toBson, type Value } from '@trivium/values';
import type { Runner } from '../driver/runner';
import { BY_CODE_POINT, type Clause } from '../pipeline/code';

// A part is a range of `_id`, which no update changes, so no document moves from one part to another. Its name is its
// two ends, either of which may be open.

const SAMPLES_PER_PART = 32;
/** Those whose values a query can bound. */
const KEY_TYPES = ['objectId', 'int', 'long', 'string', 'binData', 'date'];

export async function cutCollection({ namespace, name }: EntityRef, count: number, runner: Runner): Promise<string[]> {
  const pipeline = [
    { $sample: { size: count * SAMPLES_PER_PART } },
    { $group: { _id: '$_id' } },
    { $match: { _id: { $type: KEY_TYPES } } },
    { $sort: { _id: 1 } },
    { $set: { type: { $type: '$_id' } } },
  ];
  const sample: Document[] = [];
  for await (const batch of runner.cursor(namespace.container, { aggregate: name, pipeline, collation: BY_CODE_POINT }))
    sample.push(...batch.map((raw) => decodeDocument(raw)));
  const usualType = sample[sample.length >> 1]?.get('type');
  const ids = sample.filter((each) => each.get('type') === usualType).map((each) => each.get('_id'));
  if (ids.length < count) return [];
  const startOf = (part: number): Value => (part === 0 ? null : (ids[Math.floor((ids.length * part) / count)] ?? null));
  return Array.from({ length: count }, (_, part) =>
    Buffer.from(encodeValue([startOf(part), startOf(part + 1)])).toString('base64url'),
  );
}

/** A query compares only within one type, so the first part also takes the `_id`s of every other. */
export function partFilter(name: string): Clause {
  const ends = decodeValue(Buffer.from(name, 'base64url'));
  if (!isList(ends)) throw new TriviumError('PROTOCOL_ERROR', 'That is not the name of a part.');
  const [from = null, to = null] = ends;
  if (from === null) return { _id: { $not: { $gte: toBson(to) } } };
  return { _id: { $gte: toBson(from), ...(to !== null && { $lt: toBson(to) }) } };
}
