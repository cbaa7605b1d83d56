import type { Comparison } from '@trivium/algebra';
import { messageOf } from '@trivium/errors';
import { LRUCache } from 'lru-cache';
import { RE2JS } from 're2js';
import { argumentError, cypherError, typeError } from '../errors';
import { ANY_TYPE, itemOf, listOf, mustBe, type StaticType, typeOf, unionOf } from '../query/static-type';
import { addDuration } from '../temporal/arithmetic';
import { componentOf } from '../temporal/components';
import { Duration } from '../temporal/duration';
import { Instant } from '../temporal/instant';
import { compare, equals } from '../values/compare';
import {
  addNumbers,
  divideNumbers,
  multiplyNumbers,
  negate,
  remainder,
  subtractNumbers,
  toFloat,
} from '../values/numbers';
import { Point } from '../values/point';
import { textOf } from '../values/text';
import {
  alive,
  type CypherList,
  type CypherValue,
  isElement,
  isList,
  isMap,
  kindOf,
  type Numeric,
} from '../values/value';
import { type Functions, type Overload, overload, takes } from './overload';
import { normalized } from './strings';

const { any, nullable, boolean, integer, number, string, list, instant, duration, printable } = takes;

function ordered(holds: (sign: number) => boolean): (left: CypherValue, right: CypherValue) => boolean | null {
  return (left, right) => {
    const sign = compare(left, right);
    return sign === null ? null : holds(sign);
  };
}

export const comparisons: Record<Comparison, (left: CypherValue, right: CypherValue) => boolean | null> = {
  '=': equals,
  '<>': (left, right) => {
    const equal = equals(left, right);
    return equal === null ? null : !equal;
  },
  '<': ordered((sign) => sign < 0),
  '<=': ordered((sign) => sign <= 0),
  '>': ordered((sign) => sign > 0),
  '>=': ordered((sign) => sign >= 0),
};

export function propertyOf(subject: CypherValue, key: string): CypherValue {
  if (subject === null) return null;
  if (isElement(subject)) return alive(subject).property(key);
  if (isMap(subject)) return subject.get(key) ?? null;
  if (subject instanceof Instant) return componentOf(subject, key);
  if (subject instanceof Duration || subject instanceof Point) return subject.component(key);
  throw typeError(`A value of type ${kindOf(subject)} has no property "${key}".`);
}

function subscript(subject: CypherValue, index: CypherValue): CypherValue {
  if (isList(subject)) {
    if (typeof index === 'bigint') return subject.at(Number(index)) ?? null;
    throw typeError(`A list's index must be an integer, but is of type ${kindOf(index)}.`);
  }
  if (typeof index === 'string') return propertyOf(subject, index);
  if (!isElement(subject) && !isMap(subject)) throw typeError(`A value of type ${kindOf(subject)} cannot be indexed.`);
  throw cypherError(
    'TypeError',
    'MapElementAccessByNonString',
    `A key must be a string, but is of type ${kindOf(index)}.`,
  );
}

const LONG_LIST = 32;
const memberSets = new WeakMap<CypherList, ReadonlySet<CypherValue> | 'seen once' | 'mixed'>();

/** A long list of strings and integers that is searched again and again, such as a parameter, is searched as a set. */
function membersOf(items: CypherList): ReadonlySet<CypherValue> | undefined {
  if (items.length < LONG_LIST) return undefined;
  let members = memberSets.get(items);
  if (members === undefined) members = 'seen once';
  else if (members === 'seen once') members = items.every(isExact) ? new Set(items) : 'mixed';
  memberSets.set(items, members);
  return typeof members === 'string' ? undefined : members;
}

const isExact = (value: CypherValue): boolean => typeof value === 'string' || typeof value === 'bigint';

function isIn(value: CypherValue, items: CypherList): boolean | null {
  const members = isExact(value) ? membersOf(items) : undefined;
  if (members) return members.has(value);
  let result: boolean | null = false;
  for (const item of items) {
    const equal = equals(value, item);
    if (equal) return true;
    if (equal === null) result = null;
  }
  return result;
}

const patterns = new LRUCache<string, RE2JS>({ max: 256 });

function matches(text: string, pattern: string): boolean {
  let compiled = patterns.get(pattern);
  try {
    compiled ??= RE2JS.compile(pattern);
  } catch (error) {
    throw argumentError(`The regular expression is not valid: ${messageOf(error)}.`);
  }
  patterns.set(pattern, compiled);
  return compiled.matches(text);
}

/** On anything but two strings these give null. */
const onStrings = (test: (left: string, right: string) => boolean): Overload[] => [
  overload([any, any], 'boolean', ([left, right]) =>
    typeof left === 'string' && typeof right === 'string' ? test(left, right) : null,
  ),
];

function numericResult(args: readonly StaticType[]): StaticType {
  if (args.every((type) => mustBe(type, ['integer']))) return typeOf('integer');
  return args.some((type) => mustBe(type, ['float'])) ? typeOf('float') : typeOf('integer', 'float');
}

const onNumbers = (apply: (left: Numeric, right: Numeric) => Numeric): Overload =>
  overload([number, number], numericResult, ([left, right]) => apply(left, right));

const factor = (value: Numeric): bigint | number => (typeof value === 'bigint' ? value : toFloat(value));

/** Of a list joined to another, or to one more item. */
const joined = (args: readonly StaticType[]): StaticType =>
  listOf(
    unionOf(
      args.map((type) => (mustBe(type, ['list']) ? itemOf(type) : type.kinds.includes('list') ? ANY_TYPE : type)),
    ),
  );

const concatenations = [
  overload([string, string], 'string', ([left, right]) => left + right),
  overload([list, list], joined, ([left, right]) => left.concat(right)),
];

export const operators: Functions = {
  '+': [
    onNumbers(addNumbers),
    ...concatenations,
    overload([list, any], joined, ([items, item]) => [...items, item]),
    overload([any, list], joined, ([item, items]) => [item, ...items]),
    overload([string, printable], 'string', ([left, right]) => left + textOf(right)),
    overload([printable, string], 'string', ([left, right]) => textOf(left) + right),
    overload([instant, duration], typeOf(...instant.kinds), ([start, length]) => addDuration(start, length)),
    overload([duration, instant], typeOf(...instant.kinds), ([length, start]) => addDuration(start, length)),
    overload([duration, duration], 'duration', ([left, right]) => left.plus(right)),
    overload([number], numericResult, ([value]) => value),
    overload([duration], 'duration', ([value]) => value),
  ],
  '-': [
    onNumbers(subtractNumbers),
    overload([instant, duration], typeOf(...instant.kinds), ([start, length]) =>
      addDuration(start, length.scaled(-1n)),
    ),
    overload([duration, duration], 'duration', ([left, right]) => left.plus(right.scaled(-1n))),
    overload([number], numericResult, ([value]) => negate(value)),
    overload([duration], 'duration', ([value]) => value.scaled(-1n)),
  ],
  '*': [
    onNumbers(multiplyNumbers),
    overload([duration, number], 'duration', ([length, times]) => length.scaled(factor(times))),
    overload([number, duration], 'duration', ([times, length]) => length.scaled(factor(times))),
  ],
  '/': [
    onNumbers(divideNumbers),
    overload([duration, number], 'duration', ([length, parts]) => length.scaled(1n, factor(parts))),
  ],
  '%': [onNumbers(remainder)],
  '^': [overload([number, number], 'float', ([base, exponent]) => toFloat(base) ** toFloat(exponent))],
  '||': concatenations,
  NOT: [overload([boolean], 'boolean', ([value]) => !value)],
  XOR: [overload([boolean, boolean], 'boolean', ([left, right]) => left !== right)],
  'IS NULL': [overload([nullable], 'boolean', ([value]) => value === null)],
  /** The second argument lists the kinds that pass. */
  'IS TYPED': [overload([nullable, list], 'boolean', ([value, kinds]) => hasType(value, kinds))],
  'IS NORMALIZED': onStrings((text, form) => normalized(text, form) === text),
  IN: [overload([nullable, list], 'boolean', ([value, items]) => isIn(value, items))],
  'STARTS WITH': onStrings((text, start) => text.startsWith(start)),
  'ENDS WITH': onStrings((text, end) => text.endsWith(end)),
  CONTAINS: onStrings((text, part) => text.includes(part)),
  '=~': onStrings(matches),
  '[]': [
    overload(
      [any, any],
      ([subject]) => (subject && mustBe(subject, ['list']) ? itemOf(subject) : ANY_TYPE),
      ([subject, index]) => subscript(subject, index),
    ),
  ],
  '[..]': [
    overload(
      [list, integer, integer],
      ([items]) => listOf(itemOf(items)),
      ([items, from, to]) => items.slice(Number(from), Number(to)),
    ),
  ],
};

/** A list among the kinds stands for a list whose items are of its kinds. */
function hasType(value: CypherValue, kinds: CypherList): boolean {
  return kinds.some((kind) =>
    isList(kind) ? isList(value) && value.every((item) => hasType(item, kind)) : kind === kindOf(value),
  );
}
