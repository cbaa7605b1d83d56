import { call, cast, type Expr, foldConstant, literal } from '@trivium/algebra';
import type { ErrorCode } from '@trivium/errors';
import { type DataType, Decimal, typeOfValue, types, type Value } from '@trivium/values';

/** A bare number is an INTEGER, or a DOUBLE if it has a fraction; a string is a VARCHAR. */
export type Operand = Expr | number | bigint | string | boolean;

export class Failure {
  constructor(readonly code: ErrorCode) {}
}

/** The operands, then the result as CAST to text shows it. A number is compared to 12 digits. */
export type Case = readonly [...Operand[], string | number | boolean | null | Failure];

export const exprOf = (operand: Operand): Expr =>
  typeof operand === 'object' ? operand : literal(operand, typeOfValue(operand));

const keywords = new WeakSet<Expr>();

/** An argument that must stay a literal, such as a time unit. */
export function word(value: Operand): Expr {
  const expr = exprOf(value);
  keywords.add(expr);
  return expr;
}

export const isWord = (expr: Expr) => keywords.has(expr);

const of = (type: DataType) => (text: string) => cast(literal(text, types.text), type);

export const [date, time, timestamp, interval] = [types.date, types.time, types.timestamp, types.interval].map(of);
export const [double, real, smallint, bytes] = [types.double, types.real, types.smallint, types.binary].map(of);
export const decimal = (text: string) => literal(Decimal.parse(text), typeOfValue(Decimal.parse(text)));
export const numeric = of(types.decimal());
export const charType = (length: number): DataType => ({ ...types.text, declared: 'CHAR', length });
export const char = (text: string, length: number) => of(charType(length))(text);
export const any = (value: Value) => literal(value, types.any);
export const array = (...items: Operand[]) => foldConstant(call('array', items.map(exprOf)));
export const row = (...items: Operand[]) => call('row', items.map(exprOf));
export const document = of(types.document);
export const none = (type: DataType) => literal(null, type);
export const [noInt, noText, noBool, noDouble, noDate] = [
  types.integer,
  types.text,
  types.boolean,
  types.double,
  types.date,
].map(none);

export const OVERFLOW = new Failure('NUMERIC_OVERFLOW');
export const BY_ZERO = new Failure('DIVISION_BY_ZERO');
export const BAD_ARGUMENT = new Failure('INVALID_ARGUMENT');
export const BAD_VALUE = new Failure('INVALID_VALUE');
export const MISMATCH = new Failure('TYPE_MISMATCH');
export const TOO_MANY = new Failure('CARDINALITY_VIOLATION');
