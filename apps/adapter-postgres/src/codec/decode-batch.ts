import { required, TriviumError } from '@trivium/errors';
import {
  type Batch,
  type DataType,
  layoutOf,
  type Value,
  type Vector,
  type VectorData,
  vectorOf,
} from '@trivium/values';
import { HEADER_BYTES } from '../driver/channel';
import type { RowBlock } from '../driver/reply';
import { type Bytes, conform, decodeCell, isBsonKind, unixDays, unixMicros } from './decode-value';
import { numericText, smallUnscaled } from './numeric';
import { oids, textOids } from './oids';

/** One column of a block. A NULL has the length -1. */
interface Cells extends Bytes {
  readonly count: number;
  readonly starts: Int32Array;
  readonly lengths: Int32Array;
}

/** Shared by all blocks, as decoding never waits. */
let starts = new Int32Array(1024);
let lengths = new Int32Array(1024);

/** Points just before the first cell of each row. */
function locateRows({ data, length: count }: RowBlock): Cells {
  if (starts.length < count) [starts, lengths] = [new Int32Array(count), new Int32Array(count)];
  const view = new DataView(data.buffer, data.byteOffset, data.length);
  for (let row = 0, start = 0; row < count; row++, start += 1 + view.getInt32(start + 1)) {
    starts[row] = start + HEADER_BYTES + 2;
    lengths[row] = 0;
  }
  return { data, view, count, starts, lengths };
}

/** Moves every row on to its next cell, and gives that column's validity. */
function advance({ view, count, starts, lengths }: Cells): Uint8Array | undefined {
  let validity: Uint8Array | undefined;
  for (let row = 0; row < count; row++) {
    const prefix = (starts[row] ?? 0) + Math.max(lengths[row] ?? 0, 0);
    starts[row] = prefix + 4;
    if ((lengths[row] = view.getInt32(prefix)) >= 0) continue;
    validity ??= new Uint8Array((count + 7) >> 3).fill(0xff);
    validity[row >> 3] = (validity[row >> 3] ?? 0) & ~(1 << (row & 7));
  }
  return validity;
}

function booleans({ data, count, starts, lengths }: Cells): VectorData {
  const values = new Uint8Array((count + 7) >> 3);
  for (let row = 0; row < count; row++) {
    if (lengths[row] === 1 && data[starts[row] ?? 0] === 1)
      values[row >> 3] = (values[row >> 3] ?? 0) | (1 << (row & 7));
  }
  return { layout: 'bits', values };
}

function integers({ view, count, starts, lengths }: Cells, isDate: boolean): VectorData {
  const values = new Int32Array(count);
  for (let row = 0; row < count; row++) {
    const start = starts[row] ?? 0;
    if (lengths[row] === 4) values[row] = isDate ? unixDays(view.getInt32(start)) : view.getInt32(start);
    else if (lengths[row] === 2) values[row] = view.getInt16(start);
  }
  return { layout: 'int32', values };
}

function longs({ view, count, starts, lengths }: Cells, isTimestamp: boolean): VectorData {
  const values = new BigInt64Array(count);
  for (let row = 0; row < count; row++) {
    if (lengths[row] !== 8) continue;
    const start = starts[row] ?? 0;
    values[row] = isTimestamp ? unixMicros(view.getBigInt64(start)) : view.getBigInt64(start);
  }
  return { layout: 'int64', values };
}

function floats({ view, count, starts, lengths }: Cells): VectorData {
  const values = new Float64Array(count);
  for (let row = 0; row < count; row++) {
    if (lengths[row] === 8) values[row] = view.getFloat64(starts[row] ?? 0);
    else if (lengths[row] === 4) values[row] = view.getFloat32(starts[row] ?? 0);
  }
  return { layout: 'float64', values };
}

/** Below this length a loop is quicker than a call into native code. */
const SHORT_CELL = 48;

function strings({ data, count, starts, lengths }: Cells, layout: 'utf8' | 'bytes'): VectorData {
  const offsets = new Int32Array(count + 1);
  let size = 0;
  for (let row = 0; row < count; row++) offsets[row + 1] = size += Math.max(lengths[row] ?? 0, 0);
  const values = Buffer.allocUnsafe(size);
  for (let row = 0, to = 0; row < count; row++) {
    let from = starts[row] ?? 0;
    const end = from + (lengths[row] ?? 0);
    if (end - from > SHORT_CELL) to += data.copy(values, to, from, end);
    else while (from < end) values[to++] = data[from++] ?? 0;
  }
  return { layout, offsets, values };
}

/** Gives up on a block in which any value needs more than a double's 53 bits. */
function smallDecimals(
  cells: Cells,
  layout: 'int64' | 'int128',
  precision: number,
  scale: number,
): VectorData | undefined {
  const { view, count, starts, lengths } = cells;
  const stride = layout === 'int64' ? 2 : 4;
  const words = new Int32Array(count * stride);
  const bound = 10 ** precision;
  for (let row = 0, word = 0; row < count; row++, word += stride) {
    if (lengths[row] === -1) continue;
    const unscaled = smallUnscaled(view, starts[row] ?? 0, scale);
    if (!(Math.abs(unscaled) < bound)) return undefined;
    words[word] = unscaled;
    words[word + 1] = Math.floor(unscaled / 2 ** 32);
    if (stride === 4 && unscaled < 0) words[word + 2] = words[word + 3] = -1;
  }
  return { layout, values: new BigInt64Array(words.buffer) };
}

function decimalTexts({ view, count, starts, lengths }: Cells): VectorData {
  const offsets = new Int32Array(count + 1);
  let text = '';
  for (let row = 0; row < count; row++) {
    if (lengths[row] !== -1) text += numericText(view, starts[row] ?? 0);
    offsets[row + 1] = text.length;
  }
  return { layout: 'utf8', offsets, values: Buffer.from(text, 'latin1') };
}

/** The usual pairs of types go from bytes to buffers without an object for each cell. */
function decodeDirectly(cells: Cells, oid: number, type: DataType): VectorData | undefined {
  switch (type.kind) {
    case 'boolean':
      return oid === oids.bool ? booleans(cells) : undefined;
    case 'tinyint':
    case 'smallint':
    case 'integer':
      return oid === oids.int2 || (oid === oids.int4 && type.kind === 'integer') ? integers(cells, false) : undefined;
    case 'date':
      return oid === oids.date ? integers(cells, true) : undefined;
    case 'bigint':
    case 'time':
      return oid === (type.kind === 'time' ? oids.time : oids.int8) ? longs(cells, false) : undefined;
    case 'timestamp':
      return oid === oids.timestamp || oid === oids.timestamptz ? longs(cells, true) : undefined;
    case 'real':
    case 'double':
      return oid === oids.float4 || (oid === oids.float8 && type.kind === 'double') ? floats(cells) : undefined;
    case 'text':
      return textOids.has(oid) ? strings(cells, 'utf8') : undefined;
    case 'decimal': {
      if (oid !== oids.numeric) return undefined;
      const layout = layoutOf(type);
      if (layout !== 'int64' && layout !== 'int128') return decimalTexts(cells);
      return smallDecimals(cells, layout, required(type.precision), type.scale ?? 0);
    }
    default:
      return oid === oids.bytea && (type.kind === 'binary' || isBsonKind(type)) ? strings(cells, 'bytes') : undefined;
  }
}

const valuesOf = (cells: Cells, oid: number): Value[] =>
  Array.from({ length: cells.count }, (_, row) => {
    const length = cells.lengths[row] ?? -1;
    return length < 0 ? null : decodeCell(cells, oid, cells.starts[row] ?? 0, length);
  });

/** Decodes a column at a time, so that each loop sees one type and each buffer is allocated once, at its true size. */
export function decodeBatch(block: RowBlock, columnTypes: readonly number[], types: readonly DataType[]): Batch {
  if (columnTypes.length < types.length) throw new TriviumError('SCHEMA_CHANGED', 'A result has lost a column.');
  const cells = locateRows(block);
  const vectors = types.map((type, column): Vector => {
    const oid = required(columnTypes[column]);
    const validity = advance(cells);
    const data = decodeDirectly(cells, oid, type);
    if (data) return Object.assign(data, { type, validity });
    return vectorOf(
      type,
      valuesOf(cells, oid).map((value) => conform(value, type)),
    );
  });
  return { length: block.length, vectors };
}

export function decodeRows(block: RowBlock, columnTypes: readonly number[]): Value[][] {
  const cells = locateRows(block);
  const columns = columnTypes.map((oid) => (advance(cells), valuesOf(cells, oid)));
  return Array.from({ length: block.length }, (_, row) => columns.map((column) => column[row] ?? null));
}
