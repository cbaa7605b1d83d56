import type { Cell, Row } from './api';
import type { Page } from '@trivium/door-kit';
import { type Batch, byteSize, isDocument, isList, jsonText, rowAt, type Value, withoutBson } from '@trivium/values';

const PAGE_ROWS = 1000;
const PAGE_BYTES = 4 * 2 ** 20;

function cellOf(original: Value): Cell {
  const value = withoutBson(original);
  if (value === null || typeof value === 'boolean' || typeof value === 'string') return value;
  if (isList(value)) return { items: value.map(cellOf) };
  if (isDocument(value)) return { fields: Array.from(value, ([name, field]) => [name, cellOf(field)]) };
  const json = jsonText(value);
  return json.startsWith('"') ? String(JSON.parse(json)) : { digits: json };
}

export class CellPage implements Page {
  readonly rows: Row[] = [];
  private bytes = 0;

  add(batch: Batch, start: number): number {
    const rowBytes = byteSize(batch) / batch.length;
    let row = start;
    for (; row < batch.length && this.rows.length < PAGE_ROWS && this.bytes < PAGE_BYTES; row++) {
      this.rows.push(rowAt(batch, row).map(cellOf));
      this.bytes += rowBytes;
    }
    return row - start;
  }
}
