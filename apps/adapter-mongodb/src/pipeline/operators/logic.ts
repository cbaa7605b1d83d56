import type { Comparison, OperatorSupport } from '@trivium/algebra';
import { required } from '@trivium/errors';
import { types, untyped, type Value } from '@trivium/values';
import {
  asPrinted,
  bind,
  bindAll,
  type Code,
  firstOf,
  hasType,
  isNotANumber,
  isNull,
  isUuid,
  mapArray,
  orNull,
  sqlView,
  when,
} from '../code';
import { type Bound, boundsOf, spellingsOf, typesLike } from '../constants';
import { checked, comparable, elementOf, literalCode, type Term } from '../term';
import { anyArguments, type Application, computed, propagating, type Rendering, type Renderings } from './rendering';

export const comparisonCodes = { '=': '$eq', '<>': '$ne', '<': '$lt', '<=': '$lte', '>': '$gt', '>=': '$gte' };

export const mirrored = { '=': '=', '<>': '<>', '<': '>', '<=': '>=', '>': '<', '>=': '<=' } as const;

/** The kinds that MongoDB holds, and orders as SQL does. */
export const ordered = [
  ...(['null', 'boolean', 'tinyint', 'smallint', 'integer', 'bigint', 'double', 'decimal'] as const),
  ...(['text', 'binary', 'date', 'timestamp', 'any'] as const),
];

const comparing: readonly OperatorSupport[] = [{ args: [ordered] }];

export const bare = (term: Term): Term => term.narrower ?? term;

/** The constant, if it is one that a query can name. */
export function scalarOf({ constant, type }: Term): Value | undefined {
  return constant === undefined || !(constant === null || typesLike(constant)) ? undefined : untyped(constant, type);
}

/** For two values of one rank. Any text is greater than every number, and so can stand in for NaN. */
function ordering(operator: Comparison, a: Code, b: Code): Code {
  const lifted = (value: Code): Code =>
    operator === '=' || operator === '<>' ? value : when(isNotANumber(value), '', value);
  return { [comparisonCodes[operator]]: [lifted(a), lifted(b)] };
}

/** For two values that are not NULL. Unlike types are unequal, and have no order. */
function compareVarying(operator: Comparison, a: Code, b: Code): Code {
  const asNumbers = bindAll([asPrinted(a), asPrinted(b)], (x, y) => ordering(operator, x, y));
  const isText = (value: Code): Code => ({ $or: [hasType(value, 'string'), isUuid(value)] });
  const isUuidBesideBytes = { $ne: [isUuid(a), isUuid(b)] };
  const unlike = operator === '=' ? false : operator === '<>' ? true : null;
  return firstOf(
    [
      [{ $eq: [{ $type: a }, { $type: b }] }, when(isUuidBesideBytes, unlike, ordering(operator, a, b))],
      [{ $and: [{ $isNumber: a }, { $isNumber: b }] }, asNumbers],
      [{ $and: [isText(a), isText(b)] }, ordering(operator, { $toString: a }, { $toString: b })],
    ],
    unlike,
  );
}

function compare(operator: Comparison, left: Term, right: Term): Code {
  if (left.constant !== undefined && right.constant === undefined) return compare(mirrored[operator], right, left);
  const scalar = scalarOf(right);
  if (scalar === null) return null;
  if (scalar === undefined) {
    return bindAll([comparable(left), comparable(right)], (a, b) =>
      when({ $in: [null, [a, b]] }, null, compareVarying(operator, a, b)),
    );
  }
  if (operator === '=' || operator === '<>') {
    return bind(orNull(left.code), (value) =>
      when({ $eq: [value, null] }, null, {
        $eq: [{ $in: [value, literalCode(spellingsOf(scalar))] }, operator === '='],
      }),
    );
  }
  const [bound, , ofUuids] = boundsOf(operator, scalar);
  return bind(comparable(left), (value) => {
    const holds = ({ operator, value: limit }: Bound): Code => ordering(operator, value, literalCode(limit));
    const alike = when(hasType(value, ...required(typesLike(scalar))), holds(required(bound)), null);
    if (!ofUuids && !(scalar instanceof Uint8Array)) return alike;
    return when(isUuid(value), ofUuids ? holds(ofUuids) : null, alike);
  });
}

/** `decisive` settles the result: FALSE for AND, and TRUE for OR. */
const connect = (verdicts: Code, decisive: boolean): Code =>
  bind(verdicts, (all) =>
    firstOf(
      [
        [{ $in: [decisive, all] }, decisive],
        [{ $in: [null, all] }, null],
      ],
      !decisive,
    ),
  );

function isAmong({ code }: Term, values: readonly Value[]): Code {
  if (values.length === 0) return false;
  const spellings = literalCode(values.filter((value) => value !== null).flatMap(spellingsOf));
  return bind(orNull(code), (value) =>
    firstOf(
      [
        [{ $eq: [value, null] }, null],
        [{ $in: [value, spellings] }, true],
      ],
      values.includes(null) ? null : false,
    ),
  );
}

/** The items of IN or of `= ANY`, if all are scalar constants. */
export function listedScalars(operator: string, items: readonly Term[]): readonly Value[] | undefined {
  const values = operator === 'in' ? items.map(scalarOf) : items[0]?.constant;
  if (!Array.isArray(values)) return undefined;
  const isScalar = (value: Value | undefined): value is Value =>
    value === null || (value !== undefined && typesLike(value) !== undefined);
  return values.every(isScalar) ? values : undefined;
}

function isInList({ args: [subject, ...items] }: Application): Code {
  const scalars = listedScalars('in', items);
  if (scalars) return isAmong(bare(subject), scalars);
  return connect(
    items.map((item) => compare('=', bare(subject), bare(item))),
    true,
  );
}

function isInArray({ args: [subject, array = subject] }: Application): Code {
  const scalars = listedScalars('in_array', [array]);
  if (scalars) return isAmong(bare(subject), scalars);
  const equalsSubject = (element: Code): Code => compare('=', bare(subject), elementOf(array, element, types.any));
  return bind(bare(array).code, (list) =>
    when({ $isArray: [list] }, connect(mapArray(list, equalsSubject), true), null),
  );
}

const comparison = (operator: Comparison): Rendering =>
  computed(comparing, ({ args: [left, right = left] }) => compare(operator, bare(left), bare(right)));

const connective = (decisive: boolean): Rendering =>
  computed(anyArguments, ({ args, faults }) =>
    connect(
      args.map((arg) => checked(arg, faults)),
      decisive,
    ),
  );

export type Extreme = '$min' | '$max';

/**
 * The least or greatest of some values, in SQL's order.
 * @param pick gives MongoDB's own least or greatest, of the values as `view` shows them
 */
export function extremeOf(extreme: Extreme, pick: (extreme: Extreme, view: (value: Code) => Code) => Code): Code {
  const withoutNaN = (value: Code): Code => when(isNotANumber(value), null, value);
  const asItIs = (value: Code): Code => value;
  return bindAll([pick('$min', asItIs), pick(extreme, extreme === '$min' ? withoutNaN : asItIs)], (least, picked) =>
    when({ $and: [isNotANumber(least), { $eq: [{ $isNumber: picked }, extreme === '$max'] }] }, least, picked),
  );
}

const extreme = (which: Extreme): Rendering =>
  computed([{ args: [ordered.filter((kind) => kind !== 'any')] }], ({ args, faults }) =>
    bind(
      args.map((arg) => sqlView(checked(arg, faults))),
      (values) => extremeOf(which, (operator, view) => ({ [operator]: mapArray(values, view) })),
    ),
  );

const choosing: readonly OperatorSupport[] = [{ result: [...ordered, 'document', 'array'] }];

export const logicRenderings: Renderings = {
  '=': comparison('='),
  '<>': comparison('<>'),
  '<': comparison('<'),
  '<=': comparison('<='),
  '>': comparison('>'),
  '>=': comparison('>='),
  is_null: computed(anyArguments, ({ args: [arg] }) => isNull(bare(arg).code)),
  is_not_null: computed(anyArguments, ({ args: [arg] }) => ({ $not: [isNull(bare(arg).code)] })),
  is_distinct_from: computed(comparing, ({ args: [left, right = left] }) => {
    const areNull = {
      $and: [left, right].map((arg) => (arg.constant === undefined ? isNull(bare(arg).code) : arg.constant === null)),
    };
    return { $not: [{ $or: [compare('=', bare(left), bare(right)), areNull] }] };
  }),
  in: computed(comparing, isInList),
  in_array: computed([{ args: [ordered, ['array']] }], isInArray),
  may_match: computed(anyArguments, () => true),
  and: connective(false),
  or: connective(true),
  not: propagating(anyArguments, (_, value) => ({ $not: [value] })),
  is_true: computed(anyArguments, ({ args: [arg] }) => ({ $eq: [arg.code, true] })),
  is_false: computed(anyArguments, ({ args: [arg] }) => ({ $eq: [arg.code, false] })),
  case: computed(choosing, ({ args, faults }) => {
    const codes = args.map((arg) => checked(arg, faults));
    const tests = codes.slice(0, -1).filter((_, index) => index % 2 === 0);
    return firstOf(
      tests.map((test, branch) => [test, codes[2 * branch + 1] ?? null]),
      codes.at(-1) ?? null,
    );
  }),
  coalesce: computed(choosing, ({ args, faults }) => ({ $ifNull: [...args.map((arg) => checked(arg, faults)), null] })),
  greatest: extreme('$max'),
  least: extreme('$min'),
};
