import { castValue, type Expr, literal } from '@trivium/algebra';
import { type Span, toTriviumError, TriviumError } from '@trivium/errors';
import { convert, type DataType, Decimal, Interval, MICROS_PER_DAY, typeOfValue, types } from '@trivium/values';
import type { Literal } from '../syntax/expression';

export const NULL = literal(null, types.null);

export const textLiteral = (text: string): Expr => literal(text, types.text);

const LONGEST_NUMBER = 1000;

export function bindLiteral({ form, text, span }: Literal): Expr {
  switch (form) {
    case 'null':
      return NULL;
    case 'boolean':
      return literal(text === 'TRUE', types.boolean);
    case 'string':
      return textLiteral(text);
    case 'number':
      return numberLiteral(text, span);
    case 'binary':
      if (text.length % 2 === 0 && !/[^\da-f]/i.test(text)) return literal(Buffer.from(text, 'hex'), types.binary);
      throw new TriviumError('SYNTAX_ERROR', 'A binary string holds pairs of hexadecimal digits.', { span });
  }
}

/** The narrowest of INTEGER, BIGINT and DECIMAL; with an exponent, DOUBLE. */
export function numberLiteral(text: string, span: Span): Expr {
  if (/^-?\d{1,9}$/.test(text)) return literal(Number(text) | 0, types.integer);
  if (!/^-?[\d.]+(E[+-]?\d+)?$/.test(text)) throw new TriviumError('SYNTAX_ERROR', 'This is not a number.', { span });
  const isApproximate = text.includes('E');
  if (text.length > LONGEST_NUMBER || (isApproximate && !Number.isFinite(Number(text)))) {
    throw new TriviumError('NUMERIC_OVERFLOW', 'The number is out of range.', { span });
  }
  if (isApproximate) return literal(Number(text), types.double);
  const decimal = Decimal.parse(text);
  for (const type of text.includes('.') ? [] : [types.integer, types.bigint]) {
    const whole = convert(decimal.unscaled, type);
    if (whole !== undefined) return literal(whole, type);
  }
  return literal(decimal, typeOfValue(decimal));
}

export function typedLiteral(text: string, type: DataType, span: Span): Expr {
  const target = type.kind === 'text' && type.declared === 'CHAR' ? types.text : type;
  try {
    const value = castValue(text, types.text, target);
    return literal(value, type.kind === 'decimal' ? typeOfValue(value) : target);
  } catch (error) {
    throw toTriviumError(error).within({ span });
  }
}

interface IntervalField {
  readonly length: Interval;
  /** For a field that can follow another: which, the mark between them, and the value that it stays below. */
  readonly follows?: readonly [field: string, separator: string, bound: number];
}

const clockField = (micros: bigint, follows?: IntervalField['follows']): IntervalField => ({
  length: new Interval(0, micros),
  follows,
});

const intervalFields = new Map<string, IntervalField>([
  ['YEAR', { length: new Interval(12, 0n) }],
  ['QUARTER', { length: new Interval(3, 0n) }],
  ['MONTH', { length: new Interval(1, 0n), follows: ['YEAR', '-', 12] }],
  ['WEEK', clockField(7n * MICROS_PER_DAY)],
  ['DAY', clockField(MICROS_PER_DAY)],
  ['HOUR', clockField(3_600_000_000n, ['DAY', ' ', 24])],
  ['MINUTE', clockField(60_000_000n, ['HOUR', ':', 60])],
  ['SECOND', clockField(1_000_000n, ['MINUTE', ':', 60])],
  ['MILLISECOND', clockField(1000n)],
  ['MICROSECOND', clockField(1n)],
]);

/** `'1 02:03'` as DAY TO MINUTE, and the like. */
export function intervalLiteral(text: string, from: string, to: string | undefined, span: Span): Expr {
  const invalid = (): TriviumError =>
    new TriviumError('INVALID_VALUE', `"${text}" is not a valid INTERVAL ${from}${to ? ` TO ${to}` : ''}.`, { span });
  let rest = text.trim().replace(/^[+-]/, '');
  let [months, days, micros] = [0, 0, 0n];
  // From the last field back to the first, which alone has no bound.
  for (let name: string | undefined = to ?? from; name !== undefined;) {
    const field: IntervalField | undefined = intervalFields.get(name);
    const follows: IntervalField['follows'] = name === from ? undefined : field?.follows;
    const cut: number = follows ? rest.lastIndexOf(follows[1]) : -1;
    const digits = rest.slice(cut + 1);
    const syntax = name === 'SECOND' ? /^\d{1,18}(\.\d{1,18})?$/ : /^\d{1,18}$/;
    if (!field || !syntax.test(digits) || (name !== from && (cut < 0 || Number(digits) >= (follows?.[2] ?? 0))))
      throw invalid();
    const { unscaled, scale } = Decimal.parse(digits);
    months += Number(digits) * field.length.months;
    days += Number(digits) * field.length.days;
    micros += new Decimal(unscaled * field.length.micros, scale).withScale(0).unscaled;
    [rest, name] = [rest.slice(0, cut), follows?.[0]];
  }
  if (months >= 2 ** 31 || micros >= 2n ** 63n)
    throw new TriviumError('NUMERIC_OVERFLOW', 'The interval is out of range.', { span });
  const sign = text.trim().startsWith('-') ? -1 : 1;
  return literal(new Interval((months * sign) | 0, micros * BigInt(sign), days * sign + 0), types.interval);
}
