import { type Document, isNumber, TimestampValue } from '@trivium/values';
import { addUnits, unitOf } from '../calendar/units';
import { millisOf, UTC } from '../calendar/zone';
import { malformed } from '../errors';
import type { SortField } from '../sort-order';
import { BY_CODE_POINT } from '../values/collation';
import { compare } from '../values/compare';
import { asInteger, asList, asNumber, asOptions, mismatch, optional } from '../values/expect';
import { add } from '../values/numbers';
import { valueAtPath } from '../values/paths';
import { isDate, type Maybe } from '../values/types';

/** The documents of one partition, in order. */
export type Partition = readonly Document[];

/** For each document, the positions from `start` up to but not including `end`. */
export type Frame = (partition: Partition) => (position: number) => { start: number; end: number };

/** The values of the one field that a partition is sorted by. */
export function axisOf(sortBy: readonly SortField[]): (partition: Partition) => Maybe[] {
  const [field, second] = sortBy;
  if (!field || second) throw malformed('A sortBy of exactly one field is required.');
  return (partition) => partition.map((document) => valueAtPath(document, field.path));
}

/** Undefined where the bound is open. */
function boundsOf<T>(bounds: Maybe, convert: (offset: Maybe) => T): (T | undefined)[] {
  if (asList(bounds).length !== 2) throw malformed('A window has a lower and an upper bound.');
  return asList(bounds).map((bound) => (bound === 'unbounded' ? undefined : convert(bound === 'current' ? 0 : bound)));
}

function rangeFrame(window: Document, sortBy: readonly SortField[]): Frame {
  const unit = optional(window.get('unit'), unitOf);
  const [lower, upper] = boundsOf(window.get('range'), (offset) =>
    unit
      ? (value: Maybe) => TimestampValue.ofMillis(addUnits(millisOf(value), unit, asInteger(offset), UTC))
      : (value: Maybe) => add(asNumber(value), asNumber(offset)),
  );
  const valuesOf = axisOf(sortBy);
  if (sortBy[0]?.direction === -1) throw malformed('A range needs an ascending sortBy.');
  return (partition) => {
    const values = valuesOf(partition);
    // Both bounds only ever move forwards.
    let [start, end] = [0, upper ? 0 : values.length];
    return (position) => {
      const value = values[position];
      if (!(unit ? isDate(value) : isNumber(value)))
        throw mismatch(unit ? 'a date to sort by' : 'a number to sort by', value);
      while (lower && start < values.length && compare(values[start], lower(value), BY_CODE_POINT) < 0) start++;
      while (upper && end < values.length && compare(values[end], upper(value), BY_CODE_POINT) <= 0) end++;
      return { start, end };
    };
  };
}

export function compileFrame(specification: Maybe, sortBy: readonly SortField[]): Frame {
  const window = asOptions(specification ?? new Map(), [], ['documents', 'range', 'unit']);
  if (window.has('documents') && window.size > 1) throw malformed('A window of documents has no range or unit.');
  if (window.has('range')) return rangeFrame(window, sortBy);
  const [lower = -Infinity, upper = Infinity] = boundsOf(
    window.get('documents') ?? ['unbounded', 'unbounded'],
    asInteger,
  );
  if (lower > upper) throw malformed('The lower bound may not exceed the upper bound.');
  if (sortBy.length === 0 && [lower, upper].some(Number.isFinite)) throw malformed('A bounded window needs a sortBy.');
  return ({ length }) =>
    (position) => ({
      start: Math.min(length, Math.max(0, position + lower)),
      end: Math.min(length, Math.max(0, position + upper + 1)),
    });
}
