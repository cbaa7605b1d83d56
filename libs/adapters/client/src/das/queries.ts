import { fromDasValue, toDasValue } from '@trivium/adapter-protocol';
import type { Field } from '@trivium/algebra';
import { required } from '@trivium/errors';
import * as das from '@trivium/protocol/das';
import { fitValue, type RowFilter, type RowOrder, type RowScan } from '@trivium/adapter-sdk/row-source';
import { type DataType, DateValue, type Row, TimestampValue, type Value } from '@trivium/values';

/** A longer list could pass the 4 MB that servers accept. */
const MAX_LISTED_BYTES = 2 << 20;

const operators = {
  '=': das.Operator.EQUALS,
  '<>': das.Operator.NOT_EQUALS,
  '<': das.Operator.LESS_THAN,
  '<=': das.Operator.LESS_THAN_OR_EQUAL,
  '>': das.Operator.GREATER_THAN,
  '>=': das.Operator.GREATER_THAN_OR_EQUAL,
  like: das.Operator.LIKE,
  in: das.Operator.EQUALS,
  is_null: das.Operator.EQUALS,
  is_not_null: das.Operator.NOT_EQUALS,
};

/** DAS does not say how the others compare. */
export const isScalar = ({ kind }: DataType): boolean =>
  !['any', 'array', 'row', 'document', 'interval'].includes(kind);

/** Values that every server reads, and compares as we do. */
function isPortable(value: Value): boolean {
  if (value instanceof TimestampValue) return isPortable(value.date);
  if (value instanceof DateValue) return /^(?!0000)\d{4}-/.test(value.toString());
  return typeof value !== 'number' || Number.isFinite(value);
}

/** Rows that a server drops cannot be checked again, so a filter that it may read differently is not sent. */
function qualOf(filter: RowFilter, type: DataType): das.Qual['qual'] {
  const operator = operators[filter.operator];
  if (!('value' in filter) && !('values' in filter))
    return { $case: 'simpleQual', value: { operator, value: toDasValue(null, type) } };
  const dependsOnCollation = type.kind === 'text' && /^[<>]=?$/.test(filter.operator);

  if (dependsOnCollation || !isScalar(type) || !('values' in filter ? filter.values : [filter.value]).every(isPortable))
    return undefined;
  if ('value' in filter) return { $case: 'simpleQual', value: { operator, value: toDasValue(filter.value, type) } };
  const list = { operator, values: filter.values.map((value) => toDasValue(value, type)) };
  return das.IsAnyQual.encode(list).finish().length > MAX_LISTED_BYTES
    ? undefined
    : { $case: 'isAnyQual', value: list };
}

export function sortKeyOf({ column, descending }: RowOrder, fields: readonly Field[]): das.SortKey {
  const index = fields.findIndex(({ name }) => name === column);
  const collate = fields[index]?.type.kind === 'text' ? 'C' : '';
  return { name: column, pos: index + 1, isReversed: descending, nullsFirst: descending, collate };
}

/** @param declared all of the table's fields */
export function queryOf({ fields, filters, order, limit }: RowScan, declared: readonly Field[]): das.Query {
  const quals = filters.flatMap((filter) => {
    const qual = qualOf(filter, required(fields.find(({ name }) => name === filter.column)).type);
    return qual ? [{ name: filter.column, qual }] : [];
  });
  // Servers disagree on what no columns mean.
  const columns = (fields.length > 0 ? fields : declared.slice(0, 1)).map(({ name }) => name);
  return {
    quals,
    columns: [...new Set(columns)],
    sortKeys: order ? [sortKeyOf(order, declared)] : [],
    limit: limit === undefined ? undefined : BigInt(limit),
  };
}

/** Cells are matched by name, as servers add, reorder and omit them. */
export function rowReader({ table, fields }: RowScan): (row: das.Row) => Row {
  const places = fields.map(({ name }) => `The column "${name}" of "${table}"`);
  return ({ columns }) =>
    fields.map(({ name, type }, index) => {
      const cell = columns[index]?.name === name ? columns[index] : columns.find((column) => column.name === name);
      return fitValue(fromDasValue(cell?.data), type, required(places[index]));
    });
}
