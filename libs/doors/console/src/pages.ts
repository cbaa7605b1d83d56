import type { Row } from './api';
import type { Page } from '@trivium/door-kit';
import { type Batch, byteSize, type NamedType, rowAt } from '@trivium/values';
import type { CellWriter } from './cells';

const PAGE_ROWS = 1000;
const PAGE_BYTES = 4 * 2 ** 20;

export class CellPage implements Page {
  readonly rows: Row[] = [];
  private bytes = 0;

  constructor(
    private readonly columns: readonly NamedType[],
    private readonly cellOf: CellWriter,
  ) {}

  add(batch: Batch, start: number): number {
    const rowBytes = byteSize(batch) / batch.length;
    let row = start;
    for (; row < batch.length && this.rows.length < PAGE_ROWS && this.bytes < PAGE_BYTES; row++) {
      const values = rowAt(batch, row);
      this.rows.push(this.columns.map(({ type }, index) => this.cellOf(values[index] ?? null, type)));
      this.bytes += rowBytes;
    }
    return row - start;
  }
}
