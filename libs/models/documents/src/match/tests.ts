import { BSONRegExp, isList, isNumber, MaxKey, MinKey, type Value } from '@trivium/values';
import { malformed } from '../errors';
import type { Collation } from '../values/collation';
import { compare, equal } from '../values/compare';
import { asInteger, asList, asNumber, mismatch } from '../values/expect';
import { briefly } from '../values/format';
import { valueKey } from '../values/key';
import { exactInteger, fitsLong, isFiniteValue, isNaNValue, truncated } from '../values/numbers';
import { allowingLastNewline, compileRegex } from '../values/regex';
import { bsonTypeOf, bsonTypes, bytesOf, type Maybe, rankOf } from '../values/types';

/** Tests one of the values that a path reaches. */
export type Test = (value: Maybe) => boolean;

type CompileTest = (operand: Value, collation: Collation) => Test;

/** Only values of the operand's own kind are compared, and NaN only equals itself. */
const comparison =
  (accept: (order: number) => boolean): CompileTest =>
  (operand, collation) => {
    if (operand instanceof BSONRegExp && accept(1) !== accept(-1)) throw mismatch('a value to compare with', operand);
    const [rank, isNaN] = [rankOf(operand), isNaNValue(operand)];
    const isBound = operand instanceof MinKey || operand instanceof MaxKey;
    return (found) => {
      const value = found ?? null;
      const isComparable = isBound || (rankOf(value) === rank && isNaNValue(value) === isNaN);
      return isComparable && accept(compare(value, operand, collation));
    };
  };

/** Types that BSON has deprecated. They can be asked for, and are never found. */
const RETIRED_TYPES = { undefined: 6, dbPointer: 12, symbol: 14, javascriptWithScope: 15 };

function typeNames(type: Value): string[] {
  if (type === 'number') return ['int', 'long', 'double', 'decimal'];
  const codes = Object.entries(bsonTypes).map(([name, { code }]) => [name, code] as const);
  const known = [...Object.entries(RETIRED_TYPES), ...codes.filter(([name]) => name !== 'missing')];
  const found = known.find(([name, code]) => (typeof type === 'string' ? name === type : code === asInteger(type)));
  if (!found) throw malformed(`Unknown type ${briefly(type)}.`);
  return [found[0]];
}

export function typeTest(types: Value): Test {
  const names = new Set((isList(types) ? types : [types]).flatMap(typeNames));
  return (value) => names.has(bsonTypeOf(value));
}

const littleEndian = (bytes: Uint8Array): bigint => BigInt(`0x0${Buffer.from(bytes).reverse().toString('hex')}`);

function bitPositions(mask: Value): bigint[] {
  if (isList(mask)) return mask.map((position) => BigInt(asInteger(position, 0)));
  const bytes = bytesOf(mask);
  if (!bytes) asInteger(mask, 0);
  const digits = [...(bytes ? littleEndian(bytes) : truncated(asNumber(mask))).toString(2)].reverse();
  return digits.flatMap((digit, position) => (digit === '1' ? [BigInt(position)] : []));
}

const bitTest =
  (quantifier: 'every' | 'some', bit: bigint): CompileTest =>
  (mask) => {
    const positions = bitPositions(mask);
    return (value) => {
      const bytes = bytesOf(value);
      const bits = bytes ? littleEndian(bytes) : isNumber(value) ? exactInteger(value) : undefined;
      if (bits === undefined || !(bytes ?? fitsLong(bits))) return false;
      return positions[quantifier]((position) => ((bits >> position) & 1n) === bit);
    };
  };

export const fieldTests: Readonly<Record<string, CompileTest>> = {
  $eq: comparison((order) => order === 0),
  $lt: comparison((order) => order < 0),
  $lte: comparison((order) => order <= 0),
  $gt: comparison((order) => order > 0),
  $gte: comparison((order) => order >= 0),
  $exists: () => (value) => value !== undefined,
  $type: typeTest,
  $bitsAllSet: bitTest('every', 1n),
  $bitsAnySet: bitTest('some', 1n),
  $bitsAllClear: bitTest('every', 0n),
  $bitsAnyClear: bitTest('some', 0n),

  $in(values, collation) {
    const keys = new Set(asList(values).map((value) => valueKey(value, collation)));
    return (value) => keys.has(valueKey(value ?? null, collation));
  },

  $size(operand) {
    const size = asInteger(operand, 0);
    return (value) => isList(value) && value.length === size;
  },

  $regex(operand, collation) {
    if (!(operand instanceof BSONRegExp)) throw mismatch('a regular expression', operand);
    const regex = compileRegex(allowingLastNewline(operand.pattern, operand.options), operand.options);
    return (value) => (typeof value === 'string' ? regex.test(value) : equal(value, operand, collation));
  },

  $mod(operand) {
    const [divisor, rest, extra] = asList(operand).map(asNumber).filter(isFiniteValue).map(truncated);
    if (!divisor || rest === undefined || extra !== undefined) {
      throw malformed('Expected a divisor that is not zero, and a remainder.');
    }
    return (value) =>
      isNumber(value) && isFiniteValue(value) && fitsLong(truncated(value)) && truncated(value) % divisor === rest;
  },
};
