import { TriviumError } from '@trivium/errors';
import {
  BSONRegExp,
  BsonTimestamp,
  type Document,
  isDocument,
  isList,
  TimestampValue,
  type Value,
} from '@trivium/values';
import type { Environment } from '../environment';
import { malformed } from '../errors';
import { parseElementMatch, parseField } from '../match/condition';
import { compileCondition } from '../match/matcher';
import { compileValueOrder } from '../sort-order';
import { compare, distinctValues } from '../values/compare';
import { asChoice, asDocument, asInteger, asList, asNumber, asOptions, mismatch, optional } from '../values/expect';
import { valueKey } from '../values/key';
import { add, isInt, isIntegral, multiply, narrowest, type Numeric, truncated } from '../values/numbers';
import type { Maybe } from '../values/types';

/** Gives a field's new value. It is missing to remove the field, or to leave a missing one alone. */
export type Modify = (current: Maybe, isInsert: boolean) => Maybe;

type Modifier = (operand: Value, environment: Environment) => Modify;

const arithmetic =
  (apply: (left: Numeric, right: Numeric) => Numeric, ifMissing: (operand: Numeric) => Numeric): Modifier =>
  (operand) => {
    const right = asNumber(operand);
    return (current) => {
      if (current === undefined) return ifMissing(right);
      const result = apply(asNumber(current), right);
      if (isIntegral(result) || !isIntegral(current) || !isIntegral(right)) return result;
      throw new TriviumError('NUMERIC_OVERFLOW', 'The result does not fit a long.');
    };
  };

const extreme =
  (direction: number): Modifier =>
  (operand, { collation }) =>
  (current) =>
    current === undefined || direction * compare(operand, current, collation) > 0 ? operand : current;

const removing =
  (isRemoved: (item: Value) => boolean): Modify =>
  (current) =>
    optional(current, asList)?.filter((item) => !isRemoved(item));

const itemsOf = (current: Maybe): readonly Value[] => optional(current, asList) ?? [];

/** The options of `{$each: [...]}`, which a lone value is short for. */
const eachOf = (operand: Value, allowed: readonly string[]): Document =>
  isDocument(operand) && operand.has('$each')
    ? asOptions(operand, ['$each'], allowed)
    : new Map([['$each', [operand]]]);

const bitwise = {
  and: (left: bigint, right: bigint) => left & right,
  or: (left: bigint, right: bigint) => left | right,
  xor: (left: bigint, right: bigint) => left ^ right,
};

function asBits(value: Maybe): bigint {
  if (!isIntegral(value)) throw mismatch('an int or a long', value);
  return truncated(asNumber(value));
}

export const modifiers: Readonly<Record<string, Modifier>> = {
  $set: (operand) => () => operand,
  $setOnInsert: (operand) => (current, isInsert) => (isInsert ? operand : current),
  $unset: () => () => undefined,
  $inc: arithmetic(add, (operand) => operand),
  $mul: arithmetic(multiply, (operand) => multiply(operand, 0)),
  $min: extreme(-1),
  $max: extreme(1),

  $currentDate(operand, { constants }) {
    const written = typeof operand === 'boolean' ? 'date' : asOptions(operand, ['$type']).get('$type');
    const [type, now] = [asChoice(written, ['date', 'timestamp']), constants.get('NOW')];
    if (type === 'date' || !(now instanceof TimestampValue)) return () => now;
    return () => new BsonTimestamp({ t: Number(now.millis / 1000n), i: 1 });
  },

  $bit(operand) {
    const steps = Array.from(asDocument(operand), ([name, mask]) => ({
      apply: bitwise[asChoice(name, ['and', 'or', 'xor'])],
      bits: asBits(mask),
      isLong: !isInt(mask),
    }));
    if (steps.length === 0) throw malformed('At least one of and, or and xor is required.');
    return (current = 0) =>
      narrowest(
        steps.reduce((value, { apply, bits }) => apply(value, bits), asBits(current)),
        isInt(current) && !steps.some(({ isLong }) => isLong),
      );
  },

  $push(operand, { collation }) {
    const options = eachOf(operand, ['$position', '$sort', '$slice']);
    const added = asList(options.get('$each'));
    const position = optional(options.get('$position'), asInteger) ?? Infinity;
    const slice = optional(options.get('$slice'), asInteger) ?? Infinity;
    const order = optional(options.get('$sort'), (sort) => compileValueOrder(sort, collation));
    return (current) => {
      const items = [...itemsOf(current).slice(0, position), ...added, ...itemsOf(current).slice(position)];
      if (order) items.sort(order);
      return slice < 0 ? items.slice(slice) : items.slice(0, slice);
    };
  },

  $addToSet(operand, { collation }) {
    const added = distinctValues(asList(eachOf(operand, []).get('$each')), collation);
    return (current) => {
      const present = new Set(itemsOf(current).map((item) => valueKey(item, collation)));
      return [...itemsOf(current), ...added.filter((item) => !present.has(valueKey(item, collation)))];
    };
  },

  $pop(operand) {
    const end = asInteger(operand);
    if (Math.abs(end) !== 1) throw malformed('Expected 1 or -1.');
    return (current) => optional(current, asList)?.slice(end === 1 ? 0 : 1, end === 1 ? -1 : undefined);
  },

  $pull(operand, environment) {
    const element = isDocument(operand) ? parseElementMatch([], operand) : undefined;
    if (element && !element.onValue) {
      const matches = compileCondition(element.condition, environment);
      return removing((item) => isDocument(item) && matches(item));
    }
    // A condition, unlike a plain value, also looks inside an element that is itself an array.
    const matches = compileCondition(parseField(['item'], operand), environment);
    const isCondition = element !== undefined || operand instanceof BSONRegExp;
    return removing((item) =>
      isCondition || !isList(item)
        ? matches(new Map([['item', item]]))
        : compare(item, operand, environment.collation) === 0,
    );
  },

  $pullAll(operand, { collation }) {
    const removed = new Set(asList(operand).map((item) => valueKey(item, collation)));
    return removing((item) => removed.has(valueKey(item, collation)));
  },
};
