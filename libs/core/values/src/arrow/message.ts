import { TriviumError } from '@trivium/errors';

/** Every Arrow IPC message starts with a marker and the size of the FlatBuffer that describes it. */
const PREFIX_BYTES = 8;
const RECORD_BATCH = 3;
const VERSION_5 = 4;

export const END_OF_STREAM = Uint8Array.of(255, 255, 255, 255, 0, 0, 0, 0);

export const padded = (size: number): number => Math.ceil(size / 8) * 8;

export const malformed = (fault: string): TriviumError =>
  new TriviumError('PROTOCOL_ERROR', `An Arrow batch is malformed: ${fault}.`);

export const messageEnd = (bytes: Buffer, start: number): number => start + PREFIX_BYTES + bytes.readInt32LE(start + 4);

const shorts = (low: number, high: number): number => low | (high << 16);

export const recordHeaderSize = (columns: number, buffers: number): number => 88 + 16 * (columns + buffers);

/**
 * Writes a record batch's header into zeroed words. Its FlatBuffer always has the same outline, so no builder is needed.
 * Each 64-bit number takes two words, of which the high one stays 0.
 */
export function writeRecordHeader(
  words: Int32Array,
  rows: number,
  nullCounts: readonly number[],
  buffers: readonly Uint8Array[],
): void {
  const columns = nullCounts.length;
  const bodySize = buffers.reduce((size, buffer) => size + padded(buffer.length), 0);
  // prettier-ignore
  words.set([
    -1, words.byteLength - PREFIX_BYTES,
    16,                                             // the way to Message
    shorts(12, 20), shorts(16, 18), shorts(4, 8),   // its vtable
    12, 28, bodySize, 0, shorts(VERSION_5, RECORD_BATCH),
    shorts(10, 20), shorts(8, 4), 16,               // RecordBatch's vtable
    12, 16, rows, 0, 12 + 16 * columns,             // RecordBatch, with the ways to its nodes and buffers
    columns,
  ]);
  let at = 20;
  for (const nulls of nullCounts) {
    words[at] = rows;
    words[at + 2] = nulls;
    at += 4;
  }
  words[at + 1] = buffers.length;
  at += 2;
  let offset = 0;
  for (const { length } of buffers) {
    words[at] = offset;
    words[at + 2] = length;
    offset += padded(length);
    at += 4;
  }
}

/** Where a FlatBuffer table keeps a field; 0 if the writer left it at its default. */
function fieldAt(bytes: Buffer, table: number, field: number): number {
  const vtable = table - bytes.readInt32LE(table);
  const slot = 4 + 2 * field;
  const offset = slot < bytes.readUInt16LE(vtable) ? bytes.readUInt16LE(vtable + slot) : 0;
  return offset && table + offset;
}

const follow = (bytes: Buffer, at: number): number => at + bytes.readUInt32LE(at);

/** Reads the record batch at `start`, whoever wrote it. The buffers are views of `bytes`. */
export function readRecordBatch(bytes: Buffer, start: number): { rows: number; buffers: Buffer[] } {
  const message = follow(bytes, start + PREFIX_BYTES);
  if (bytes[fieldAt(bytes, message, 1)] !== RECORD_BATCH) throw malformed('no record batch follows the schema');
  const header = follow(bytes, fieldAt(bytes, message, 2));
  if (fieldAt(bytes, header, 3)) throw malformed('it is compressed');

  const [rowsAt, listAt] = [fieldAt(bytes, header, 0), fieldAt(bytes, header, 2)];
  const list = listAt && follow(bytes, listAt);
  const body = messageEnd(bytes, start);
  const buffers: Buffer[] = [];
  let end = body;
  for (let index = 0, count = list && bytes.readUInt32LE(list); index < count; index++) {
    const offset = body + bytes.readUInt32LE(list + 4 + 16 * index);
    const length = bytes.readUInt32LE(list + 12 + 16 * index);
    buffers.push(bytes.subarray(offset, offset + length));
    end = Math.max(end, offset + length);
  }
  if (end > bytes.length) throw malformed('it is cut short');
  if (bytes.length > padded(end) + END_OF_STREAM.length) throw malformed('more than one batch was sent in one stream');
  return { rows: rowsAt && bytes.readUInt32LE(rowsAt), buffers };
}
