import { DateValue, Decimal, TimestampValue, TimeValue, type Value } from '@trivium/values';
import type { FileOptions } from '../options';
import { dateReader, readTime } from './dates';
import { numberReader } from './numbers';

/** One way to understand a column. */
export interface Reading {
  /** The option and value that choose it, where another reading could give the same text another meaning. */
  readonly choice?: { readonly option: 'decimal' | 'date_order'; readonly value: string };
  /** Undefined if the cell is not of this kind. */
  read(cell: Value): Value | undefined;
}

const isNumber = (cell: Value): boolean =>
  typeof cell === 'number' || typeof cell === 'bigint' || cell instanceof Decimal;
const isDate = (cell: Value): boolean => cell instanceof DateValue || cell instanceof TimestampValue;

function readTruth(text: string): boolean | undefined {
  // As PostgreSQL's COPY writes them.
  if (text === 't' || text === 'f') return text === 't';
  return /^(true|false)$/i.test(text) ? text.length === 4 : undefined;
}

const reading = (
  isNative: (cell: Value) => boolean,
  parse: ((text: string) => Value | undefined) | undefined,
  choice?: Reading['choice'],
): Reading => ({
  choice,
  read: (cell) => (typeof cell === 'string' ? parse?.(cell) : isNative(cell) ? cell : undefined),
});

/** @param isUntyped whether text can stand for a number or a truth value. In JSON it can only stand for a date or a time. */
export function readingsFor({ decimal, date_order: dateOrder }: FileOptions, isUntyped: boolean): Reading[] {
  const marks = decimal === undefined && isUntyped ? (['point', 'comma'] as const) : [decimal ?? 'point'];
  const orders = dateOrder === undefined ? (['dmy', 'mdy'] as const) : [dateOrder];
  return [
    ...marks.map((value) =>
      reading(isNumber, isUntyped ? numberReader(value === 'point' ? '.' : ',') : undefined, {
        option: 'decimal',
        value,
      }),
    ),
    ...orders.map((value) =>
      reading(isDate, dateReader(value, dateOrder !== undefined), { option: 'date_order', value }),
    ),
    reading((cell) => cell instanceof TimeValue, readTime),
    reading((cell) => typeof cell === 'boolean', isUntyped ? readTruth : undefined),
  ];
}

const everyReading = readingsFor({}, true);

/** One letter is as likely to name a column. */
export const looksTyped = (cell: Value): boolean =>
  cell !== 't' && cell !== 'f' && everyReading.some((each) => each.read(cell) !== undefined);
