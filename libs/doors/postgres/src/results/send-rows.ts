import { type Batch, bitAt } from '@trivium/values';
import { type Channel, SEND_BYTES } from '../protocol/channel';
import { type Format, formatAt } from '../protocol/requests';
import { responses } from '../protocol/responses';
import type { Writer } from '../protocol/writer';
import type { Rows } from './rows';

/** Gives the function that writes a row of the batch as one message. */
export type RowEncoder = (batch: Batch) => (row: number) => void;

/** A count of cells, and each after its length: the form of DataRow, and of a binary COPY. */
export function lengthPrefixed(
  out: Writer,
  rows: Rows,
  formats: readonly Format[],
  type: string = responses.dataRow,
  prefix?: Buffer,
): RowEncoder {
  return ({ vectors }) => {
    const columns = vectors.map((vector, column) => ({
      validity: vector.validity,
      write: rows.writerFor(out, vector, column, formatAt(formats, column)),
    }));
    return (row) => {
      const message = out.begin(type);
      if (prefix) out.bytes(prefix);
      out.int16(columns.length);
      for (const { validity, write } of columns) {
        if (validity === undefined || bitAt(validity, row)) {
          const cell = out.beginCell();
          write(row);
          out.endCell(cell);
        } else {
          out.int32(-1);
        }
      }
      out.end(message);
    };
  };
}

/** Sends up to `limit` rows, no faster than the client reads, and gives their number. */
export async function sendRows(
  channel: Channel,
  { cursor }: Rows,
  encoder: RowEncoder,
  limit: number,
  signal: AbortSignal,
): Promise<number> {
  const { out } = channel;
  let count = 0;
  while (count < limit) {
    const unread = await cursor.peek();
    if (!unread) break;
    const { batch, start } = unread;
    const end = Math.min(batch.length, start + limit - count);
    const writeRow = encoder(batch);
    let row = start;
    let rowStart = out.position;
    try {
      for (; row < end && out.size < SEND_BYTES; row++) {
        rowStart = out.position;
        writeRow(row);
      }
    } catch (error) {
      // The error must not land in the middle of a message.
      out.position = rowStart;
      throw error;
    }
    cursor.advance(row - start);
    count += row - start;
    if (out.size >= SEND_BYTES) await channel.flush();
    signal.throwIfAborted();
  }
  return count;
}
