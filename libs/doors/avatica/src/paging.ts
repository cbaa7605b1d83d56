import type { Page, Statement } from '@trivium/door-kit';
import { TriviumError } from '@trivium/errors';
import { type Batch, byteSize, type Row, rowAt } from '@trivium/values';
import type { Frame } from './messages';

/** Where a statement's result stands. */
export interface Progress {
  readonly sql?: string;
  /** The cap on the whole result. */
  readonly maxRows: number;
  /** The rows read so far. */
  position: number;
  /** Kept until the next fetch, in case its answer was lost. */
  lastFetched?: Frame;
}

export const progressOf = (sql: string | undefined, maxRows = 0): Progress => ({
  sql,
  maxRows: maxRows > 0 ? maxRows : Infinity,
  position: 0,
});

const DEFAULT_FRAME_ROWS = 1000;
const MAX_FRAME_ROWS = 10_000;
const FRAME_BYTES = 4 * 2 ** 20;

/** Takes up to a number of rows, and fewer if they are large. */
class RowPage implements Page {
  readonly rows: Row[] = [];
  private bytes = 0;

  constructor(
    private readonly maxRows: number,
    private readonly maxBytes: number,
  ) {}

  add(batch: Batch, start: number): number {
    const rowBytes = byteSize(batch) / batch.length;
    let row = start;
    for (; row < batch.length && this.rows.length < this.maxRows && this.bytes < this.maxBytes; row++) {
      this.rows.push(rowAt(batch, row));
      this.bytes += rowBytes;
    }
    return row - start;
  }
}

export async function readFrame(statement: Statement<Progress>, rows: number, maxBytes = Infinity): Promise<Frame> {
  const { columns } = statement.requireShape();
  const { state } = statement;
  const offset = state.position;
  const page = new RowPage(Math.min(rows, state.maxRows - offset), maxBytes);
  const isLast = await statement.read(page);
  state.position += page.rows.length;
  const done = isLast || state.position >= state.maxRows;
  if (done) await statement.finish();
  return { offset, done, columns, rows: page.rows };
}

/** The size that a client asks for is only a wish. */
export const nextFrame = (statement: Statement<Progress>, wish: number): Promise<Frame> =>
  readFrame(statement, wish > 0 ? Math.min(wish, MAX_FRAME_ROWS) : DEFAULT_FRAME_ROWS, FRAME_BYTES);

/** Tells whether rows remain. */
export async function skipTo(statement: Statement<Progress>, offset: number): Promise<boolean> {
  const { state } = statement;
  for (;;) {
    const rows = Math.min(Math.max(offset - state.position, 0), MAX_FRAME_ROWS);
    if ((await readFrame(statement, rows, FRAME_BYTES)).done) return false;
    if (state.position >= offset) return true;
  }
}

export async function fetchFrame(statement: Statement<Progress>, offset: number, wish: number): Promise<Frame> {
  const { state } = statement;
  // Go sends 0 with every fetch, and means "go on".
  if (offset > 0 && offset < state.position) {
    if (offset === state.lastFetched?.offset) return state.lastFetched;
    throw new TriviumError(
      'INVALID_ARGUMENT',
      `The result is at row ${state.position}, and cannot go back to ${offset}.`,
    );
  }
  if (offset > state.position) await skipTo(statement, offset);
  state.lastFetched = await nextFrame(statement, wish);
  return state.lastFetched;
}
