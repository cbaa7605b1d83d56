import type { Sort } from '@trivium/algebra';
import { required } from '@trivium/errors';
import { Binary, ObjectId } from '@trivium/values';
import { type Clause, UUID_RANGE } from './code';
import { termOf } from './expression';
import type { PlanContext } from './join';
import { isStored, type Relation } from './relation';

const [FIRST_UUID, LAST_UUID] = UUID_RANGE;
const OBJECT_IDS = { $gte: new ObjectId('0'.repeat(24)) };
const BINARIES = { $gte: new Binary(new Uint8Array()) };
const NAN = { $eq: NaN };
const NULL = { $eq: null };

// Together the runs are every value but an array.
/** Within each of these, an index has SQL's order. */
const ORDERED_RUNS: readonly (readonly Clause[])[] = [
  [{ $not: OBJECT_IDS }, { $not: BINARIES }, { $ne: null }, { $ne: NaN }],
  [OBJECT_IDS],
  [{ $gte: FIRST_UUID, $lte: LAST_UUID }],
];
const TIED_RUNS = [NULL, NAN];
const UNORDERED_RUNS = [{ $lt: FIRST_UUID }, { $gt: LAST_UUID }];

/**
 * The input of a top-N, cut down through an index to the rows that can be among the first. An index orders NULL, NaN,
 * ObjectIds and UUIDs otherwise than SQL does, so each such run gives its own first rows, and SQL's sort then picks.
 */
export function leadingRows({ keys }: Sort, input: Relation, count: number, context: PlanContext): Relation {
  const [key] = keys;
  const term = key && termOf(key.expr, input.terms, context);
  const path = (term?.narrower ?? term)?.path?.join('.');
  if (!key || !path || !isStored(input) || context.inTransaction) return input;
  if (!context.access.get(input.collection)?.indexed.includes(path)) return input;
  if (path !== '_id' && !context.isFreeOfArrays(input.collection, path)) return input;

  const rowsOf = (tests: readonly Clause[]): Clause[] => [
    ...input.stages,
    { $match: { $and: tests.map((test) => ({ [path]: test })) } },
  ];
  // With further keys, any row that ties with the last one may belong.
  const needsTies = keys.length > 1;
  const withTies = [
    { $group: { _id: `$${path}` } },
    { $lookup: { from: input.collection, localField: '_id', foreignField: path, pipeline: input.stages, as: 'row' } },
    { $unwind: '$row' },
    { $replaceWith: '$row' },
  ];
  const first = [{ $sort: { [path]: key.descending ? -1 : 1 } }, { $limit: count }];
  const [head, ...others] = [
    ...ORDERED_RUNS.map((tests) => [...rowsOf(tests), ...first, ...(needsTies ? withTies : [])]),
    ...TIED_RUNS.map((test) => [...rowsOf([test]), ...(needsTies ? [] : [{ $limit: count }])]),
    ...UNORDERED_RUNS.map((test) => rowsOf([test])),
  ];
  const unions = others.map((pipeline) => ({ $unionWith: { coll: input.collection, pipeline } }));
  return { ...input, stages: [...required(head), ...unions] };
}
