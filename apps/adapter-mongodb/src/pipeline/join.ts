import type { Expr, Join, Unnest } from '@trivium/algebra';
import { notSupported } from '@trivium/errors';
import { MinKey, types } from '@trivium/values';
import {
  asPrinted,
  bind,
  type Clause,
  type Code,
  firstOf,
  hasType,
  isNull,
  isUuid,
  mapArray,
  uuidAsText,
  when,
  withVariable,
} from './code';
import { termOf } from './expression';
import { queryOf } from './query';
import { isStored, materialize, type Relation, rowOf, slotOf, termsIn, withStages } from './relation';
import { checked, comparable, type Context, elementOf, type Term, type Terms } from './term';

/** What the choice between two ways to join needs to know of a collection. */
export interface Access {
  readonly rows: number;
  /** The fields that lead an index. */
  readonly indexed: readonly string[];
  /** The fields that lead an index in the collection's own collation, if it has one. */
  readonly collated: readonly string[];
}

export interface PlanContext extends Context {
  readonly access: ReadonlyMap<string, Access>;
  /** MongoDB refuses `$unionWith` there. */
  readonly inTransaction: boolean;
  /** Whether an index shows that no document has an array at the path. An index files an array under its elements. */
  isFreeOfArrays(collection: string, path: string): boolean;
}

/** An index lookup costs about as much as sorting this many rows. */
const ROWS_PER_LOOKUP = 4;

interface KeyPair {
  readonly left: Term;
  readonly right: Term;
}

/**
 * Every join first gives each left row the array `matches`, of the right rows that may match it. This then applies the
 * conditions with SQL's meaning, whatever way the candidates were found.
 */
function finish({ type, conjuncts }: Join, left: Relation, right: Terms, context: Context): Relation {
  const terms = new Map([...left.terms, ...termsIn(right, { path: ['matches'] })]);
  if (type === 'inner') {
    return { ...withStages(left, { $unwind: '$matches' }, { $match: queryOf(conjuncts, terms, context) }), terms };
  }
  const matches = withVariable((name) => {
    const pair = new Map([...left.terms, ...termsIn(right, { variable: `$$${name}` })]);
    const cond = { $and: conjuncts.map((conjunct) => ({ $eq: [termOf(conjunct, pair, context).code, true] })) };
    return { $filter: { input: { $ifNull: ['$matches', []] }, as: name, cond } };
  });
  if (type === 'full') throw notSupported('A full join in MongoDB');
  if (type !== 'left')
    return withStages(left, { $match: { $expr: { [type === 'semi' ? '$ne' : '$eq']: [matches, []] } } });
  const unwind = { $unwind: { path: '$matches', preserveNullAndEmptyArrays: true } };
  return { ...withStages(left, { $set: { matches } }, unwind), terms };
}

/** The rows of an UNNEST, as an array. */
export function unnested(
  { array, element, ordinality }: Unnest,
  terms: Terms,
  context: Context,
): { rows: Code; terms: Terms } {
  const source = termOf(array, terms, context);
  const columns = new Map([[element.id, { code: null, type: element.type }]]);
  const list = { $ifNull: [checked(source, context.faults), []] };
  if (!ordinality) return { rows: mapArray(list, (item) => ({ [slotOf(element.id)]: item })), terms: columns };
  const rows = bind(list, (items) =>
    mapArray({ $range: [0, { $size: items }] }, (index) => ({
      [slotOf(element.id)]: { $arrayElemAt: [items, index] },
      [slotOf(ordinality.id)]: { $add: [index, 1] },
    })),
  );
  return { rows, terms: columns.set(ordinality.id, { code: null, type: ordinality.type }) };
}

/** Builds no row for each element, and leaves the check of an element's type to those who need it. */
function unwound({ conjuncts }: Join, left: Relation, { array, element }: Unnest, context: Context): Relation {
  const source = termOf(array, left.terms, context);
  const list = checked({ ...source, type: types.array(types.any) }, context.faults);
  const rows = withStages(materialize(left, { element: list }), { $unwind: '$element' });
  const terms = new Map(rows.terms).set(element.id, {
    ...elementOf(source, '$element', element.type),
    path: ['element'],
  });
  const filters = conjuncts.length > 0 ? [{ $match: queryOf(conjuncts, terms, context) }] : [];
  return { ...withStages(rows, ...filters), terms };
}

export function joinUnnest(join: Join, left: Relation, right: Unnest, context: Context): Relation {
  if (join.type === 'inner' && !right.ordinality) return unwound(join, left, right, context);
  const { rows, terms } = unnested(right, left.terms, context);
  return finish(join, materialize(left, { matches: rows }), terms, context);
}

function keyPairs(conjuncts: readonly Expr[], left: Terms, right: Terms): KeyPair[] {
  return conjuncts.flatMap((conjunct) => {
    if (conjunct.kind !== 'call' || conjunct.operator !== '=') return [];
    const termIn = (terms: Terms): Term | undefined =>
      conjunct.args.map((arg) => (arg.kind === 'column' ? terms.get(arg.id) : undefined)).find(Boolean);
    const [leftKey, rightKey] = [termIn(left), termIn(right)];
    return leftKey && rightKey ? [{ left: leftKey.narrower ?? leftKey, right: rightKey.narrower ?? rightKey }] : [];
  });
}

/** The stored values that equal a key. `$lookup` would match NULL with every document that lacks the field. */
const spellings = ({ code }: Term): Code =>
  bind(code, (key) =>
    firstOf(
      [
        [hasType(key, 'objectId'), [key, { $toString: key }]],
        [
          hasType(key, 'string'),
          [
            key,
            { $convert: { input: key, to: 'objectId', onError: key } },
            { $convert: { input: key, to: { type: 'binData', subtype: 4 }, format: 'uuid', onError: key } },
          ],
        ],
        [isUuid(key), [key, { $toString: key }]],
        [hasType(key, 'double'), [key, asPrinted(key)]],
        [hasType(key, 'decimal'), [key, { $convert: { input: key, to: 'double', onError: key } }]],
      ],
      [when(isNull(key), { $literal: new MinKey() }, key)],
    ),
  );

function byLookup(left: Relation, right: Relation, key: KeyPair | undefined): Relation {
  const pipeline = [...right.stages, { $replaceWith: rowOf(right.terms) }];
  const fields = key && { localField: 'keys', foreignField: key.right.path?.join('.') };
  const lookup = { $lookup: { from: right.collection, ...fields, pipeline, as: 'matches' } };
  return withStages(materialize(left, key && { keys: spellings(key.left) }), lookup);
}

/** Without an index `$lookup` scans the right side for every left row. This sorts the two together once. */
function bySorting(left: Relation, right: Relation, keys: readonly KeyPair[]): Relation {
  const joinKey = (side: keyof KeyPair): Code => ({
    values: keys.map((pair) => asPrinted(uuidAsText(comparable(pair[side])))),
  });
  const groups: Clause[] = [
    { $group: { _id: joinKey('right'), rows: { $push: rowOf(right.terms) } } },
    { $match: { $expr: { $not: [{ $in: [null, '$_id.values'] }] } } },
  ];
  return withStages(
    materialize(left, { _id: joinKey('left') }),
    { $unionWith: { coll: right.collection, pipeline: [...right.stages, ...groups] } },
    { $setWindowFields: { partitionBy: '$_id', output: { matches: { $max: '$rows' } } } },
    { $match: { rows: { $exists: false } } },
  );
}

/** A guess, by which each filter or other step keeps a tenth. */
const rowsOf = ({ collection, stages }: Relation, { access }: PlanContext): number =>
  (access.get(collection)?.rows ?? 0) / 10 ** stages.filter((stage) => !('$replaceWith' in stage)).length;

function candidates(join: Join, left: Relation, right: Relation, context: PlanContext): Relation {
  const keys = keyPairs(join.conjuncts, left.terms, right.terms);
  const stored = isStored(right) ? keys.filter((key) => key.right.path?.length) : [];
  const access = context.access.get(right.collection);
  const indexed = stored.find((key) => access?.indexed.includes(key.right.path?.join('.') ?? ''));
  const isSelective = indexed && rowsOf(left, context) * ROWS_PER_LOOKUP <= (access?.rows ?? 0);
  return isSelective || context.inTransaction
    ? byLookup(left, right, indexed ?? stored[0])
    : bySorting(left, right, keys);
}

export function joinRelations(join: Join, left: Relation, right: Relation, context: PlanContext): Relation {
  // The smaller side drives the lookups, if the other has an index for them. Otherwise it is the one that is grouped.
  const [small, large] = rowsOf(left, context) <= rowsOf(right, context) ? [left, right] : [right, left];
  const usesLookups = '$lookup' in (candidates(join, small, large, context).stages.at(-1) ?? {});
  const [outer, inner] = join.type !== 'inner' ? [left, right] : usesLookups ? [small, large] : [large, small];
  return finish(join, candidates(join, outer, inner, context), inner.terms, context);
}
