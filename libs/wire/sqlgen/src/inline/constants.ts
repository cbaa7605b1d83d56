import { castValue, type Expr, type Input } from '@trivium/algebra';
import { notSupported, TriviumError } from '@trivium/errors';
import { type DataType, formatType, isList, types, type Value, valueAt } from '@trivium/values';
import type { SlotValues } from '../dialect';
import { nth, raw, type Sql, sql } from '../sql';
import { withConstants } from './template';

/** How an engine writes values. They become text here and nowhere else. */
export interface Spelling {
  readonly product: string;
  /** Undefined for a value that the engine cannot hold. */
  literal(value: NonNullable<Value>, type: DataType): string | undefined;
  /** As CAST takes it. */
  typeName(type: DataType): string;
}

export function literalText(spelling: Spelling, value: Value, type: DataType): string {
  if (value === null) return type.kind === 'null' ? 'null' : `cast(null as ${spelling.typeName(type)})`;
  const text = spelling.literal(value, type);
  if (text !== undefined) return text;
  const shown = castValue(value, type, { ...types.text, length: 80 });
  throw notSupported(`The ${formatType(type)} ${typeof shown === 'string' ? shown : ''} at ${spelling.product}`, {
    hint: "With SET pushdown = 'off' the gateway computes with it.",
  });
}

export const constantSql = (spelling: Spelling, expr: Expr): Sql =>
  expr.kind === 'literal'
    ? raw(literalText(spelling, expr.value, expr.type))
    : withConstants([expr], (value) => literalText(spelling, value, expr.type));

/** The literals of each row of an input. */
export function inputLiterals(spelling: Spelling, { index, columns }: Input, { inputs = [] }: SlotValues): string[][] {
  return (inputs[index] ?? []).flatMap(({ length, vectors }) =>
    Array.from({ length }, (_, row) =>
      columns.map(({ type }, column) => {
        const value = valueAt(nth(vectors, column), row);
        return value === null ? 'null' : literalText(spelling, value, type);
      }),
    ),
  );
}

/** `subject = ANY (array)` of a constant array. An element that the engine cannot hold equals nothing there. */
export function membership(spelling: Spelling, subject: Sql, array: Expr, convert = (item: string) => item): Sql {
  const element = array.type.kind === 'array' ? array.type.element : array.type;
  return withConstants([array], (values) => {
    if (!isList(values)) return sql`(${subject} in (null))`;
    if (values.length === 0) return 'false';
    const items = values.flatMap((value) => (value === null ? 'null' : (spelling.literal(value, element) ?? [])));
    return items.length > 0
      ? sql`(${subject} in (${raw(items.map((item) => convert(item)).join(', '))}))`
      : sql`(${subject} <> ${subject})`;
  });
}

/** That of a LIMIT, an OFFSET or a frame. NULL is none. */
export function countOf(value: Value | undefined): bigint | undefined {
  if (typeof value !== 'number' && typeof value !== 'bigint') return undefined;
  if (value < 0) throw new TriviumError('INVALID_ARGUMENT', 'A count of rows cannot be negative.');
  return BigInt(value);
}
