import type { Model } from '@trivium/algebra';
import type { ResultShape } from '@trivium/contracts';
import type { Page } from '@trivium/door-kit';
import { required } from '@trivium/errors';
import { type Dialect, tags, ValueWriter } from '@trivium/prism-wire';
import { type Batch, isDocument, valueAt } from '@trivium/values';
import { cellWriter } from './cells';
import { encodeColumns } from './column-meta';
import { writeElements } from './graph';

export interface FrameBounds {
  readonly rows: number;
  /** Only a frame of one row can be larger. */
  readonly bytes: number;
}

/** Encodes one Frame as its rows arrive. */
export class FramePage implements Page {
  private readonly out: ValueWriter;
  private readonly model: Model;
  private readonly start: number;
  private rows = 0;

  constructor(
    private readonly shape: ResultShape,
    dialect: Dialect,
    private readonly bounds: FrameBounds,
  ) {
    this.out = new ValueWriter(dialect);
    // Only API 2.x has graph frames.
    this.model = shape.model === 'graph' && dialect.name !== 'v2' ? 'relational' : shape.model;
    this.start = this.out.begin(tags.frame[this.model]);
    if (this.model === 'relational') this.out.raw(encodeColumns(shape.columns, dialect));
  }

  add(batch: Batch, start: number): number {
    const { out, bounds } = this;
    const writeRow = this.rowWriter(batch);
    let row = start;
    for (; row < batch.length && this.rows < bounds.rows; row++) {
      const before = out.position;
      writeRow(row);
      if (out.position > bounds.bytes && this.rows > 0) {
        out.position = before;
        break;
      }
      // A graph row of NULLs writes nothing. Counting it could end in an empty frame, which clients take for the last.
      if (out.position > before) this.rows++;
    }
    return row - start;
  }

  finish(isLast: boolean): Buffer {
    this.out.end(this.start);
    if (isLast) this.out.integer(tags.frame.isLast, 1);
    return this.out.finish();
  }

  private rowWriter({ vectors }: Batch): (row: number) => void {
    const { out } = this;
    switch (this.model) {
      case 'relational': {
        const cells = vectors.map((vector) => cellWriter(out, vector));
        return (row) => {
          const start = out.begin(tags.relationalFrame.row);
          for (const writeCell of cells) writeCell(row);
          out.end(start);
        };
      }
      case 'document':
        return (row) => {
          const document = valueAt(required(vectors[0]), row);
          const start = out.begin(tags.documentFrame.document);
          if (isDocument(document)) out.entries(tags.sole.bytes, document);
          out.end(start);
        };
      case 'graph':
        return (row) =>
          this.shape.columns.forEach(({ name }, column) =>
            writeElements(out, name, valueAt(required(vectors[column]), row)),
          );
    }
  }
}
