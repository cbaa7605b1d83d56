import type { Cursor, ResultColumn } from '@trivium/contracts';
import { type Batch, batchOf, type Row, type Vector } from '@trivium/values';
import type { Format } from '../protocol/requests';
import type { Field } from '../protocol/responses';
import type { Writer } from '../protocol/writer';
import type { CellWriter } from '../types/direct-output';
import { cellWriter } from '../types/output';
import { fieldOf } from '../types/pg-types';

/** A result on its way to a client. */
export interface Rows {
  readonly fields: readonly Field[];
  readonly cursor: Cursor;
  writerFor(out: Writer, vector: Vector, column: number, format: Format): CellWriter;
}

/** `fields` are what the client has been, or will be, told. */
export const rowsFrom = (cursor: Cursor, fields: readonly Field[]): Rows => ({
  fields,
  cursor,
  writerFor: (out, vector, column, format) => cellWriter(out, vector, fields[column]?.typeOid ?? 0, format),
});

export function cursorOver(batch: Batch): Cursor {
  let start = 0;
  return {
    peek: async () => (start < batch.length ? { batch, start } : undefined),
    advance: (rows) => void (start += rows),
    close: async () => void (start = batch.length),
  };
}

export function listedRows(columns: readonly ResultColumn[], rows: readonly Row[]): Rows {
  const columnTypes = columns.map(({ type }) => type);
  return rowsFrom(cursorOver(batchOf(columnTypes, rows)), columns.map(fieldOf));
}
