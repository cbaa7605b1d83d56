import { messageOf, TriviumError } from '@trivium/errors';
import type { Batch } from '../batch';
import { asBuffer } from '../bson-codec';
import type { DataType } from '../data-type';
import { bitAt, type Layout, type Vector, type VectorData } from '../vector';
import {
  END_OF_STREAM,
  malformed,
  messageEnd,
  padded,
  readRecordBatch,
  recordHeaderSize,
  writeRecordHeader,
} from './message';
import { arrowTypesIn, layoutFor, schemaMessage } from './schema';

const NO_BYTES = new Uint8Array(0);

const bitsPerRow = { bits: 1, int32: 32, int64: 64, float64: 64, int128: 128 };

const bytesFor = (bits: number): number => Math.ceil(bits / 8);

const leadingBytes = (view: ArrayBufferView, bits: number): Uint8Array =>
  new Uint8Array(view.buffer, view.byteOffset, bytesFor(bits));

/** A vector may be a view of larger buffers; only the part that its rows use is sent. */
function buffersOf(vector: Vector, rows: number): Uint8Array[] {
  const validity = vector.validity ? leadingBytes(vector.validity, rows) : NO_BYTES;
  if (!('offsets' in vector)) return [validity, leadingBytes(vector.values, rows * bitsPerRow[vector.layout])];
  const first = vector.offsets[0] ?? 0;
  const offsets = first === 0 ? vector.offsets : vector.offsets.subarray(0, rows + 1).map((offset) => offset - first);
  return [validity, leadingBytes(offsets, (rows + 1) * 32), vector.values.subarray(first, vector.offsets[rows])];
}

function countNulls({ validity }: Vector, rows: number): number {
  let nulls = 0;
  if (validity) for (let row = 0; row < rows; row++) if (!bitAt(validity, row)) nulls++;
  return nulls;
}

/** The batch as a whole Arrow IPC stream: a schema, one record batch and the end marker. */
export function encodeBatch({ length, vectors }: Batch): Buffer {
  const schema = schemaMessage(vectors);
  const buffers: Uint8Array[] = [];
  for (const vector of vectors) buffers.push(...buffersOf(vector, length));
  const body = schema.length + recordHeaderSize(vectors.length, buffers.length);
  const bytes = Buffer.allocUnsafe(buffers.reduce((size, each) => size + padded(each.length), body + 8));

  bytes.set(schema);
  const header = new Int32Array(bytes.buffer, bytes.byteOffset + schema.length, (body - schema.length) / 4).fill(0);
  const nullCounts = vectors.map((vector) => countNulls(vector, length));
  writeRecordHeader(header, length, nullCounts, buffers);
  let at = body;
  for (const buffer of buffers) {
    bytes.set(buffer, at);
    for (at += buffer.length; at % 8 !== 0; at++) bytes[at] = 0;
  }
  bytes.set(END_OF_STREAM, at);
  return bytes;
}

/** Reads one batch of these types. Its vectors are views of `stream`, which is copied only if it is not aligned. */
export function decodeBatch(stream: Uint8Array, types: readonly DataType[]): Batch {
  const bytes = asBuffer(stream.byteOffset % 8 === 0 ? stream : new Uint8Array(stream));
  try {
    const schemaEnd = messageEnd(bytes, 0);
    const sent = arrowTypesIn(bytes.subarray(0, schemaEnd));
    const { rows, buffers } = readRecordBatch(bytes, schemaEnd);
    let next = 0;
    const take = (bits: number): Buffer => {
      const buffer = buffers[next++];
      if (!buffer || buffer.length < bytesFor(bits)) throw malformed('a buffer is too short');
      return buffer;
    };
    const vectors = types.map((type, column): Vector => {
      const arrowType = sent[column];
      if (!arrowType || sent.length !== types.length)
        throw malformed(`it has ${sent.length} of ${types.length} columns`);
      const validity = take(buffers[next]?.length ? rows : 0);
      const data = dataOf(layoutFor(type, arrowType), rows, take);
      return Object.assign(data, { type, validity: validity.length > 0 ? validity : undefined });
    });
    return { length: rows, vectors };
  } catch (error) {
    throw error instanceof TriviumError ? error : malformed(messageOf(error));
  }
}

function dataOf(layout: Layout, rows: number, take: (bits: number) => Buffer): VectorData {
  if (layout === 'utf8' || layout === 'bytes') {
    const { buffer, byteOffset } = take((rows + 1) * 32);
    const offsets = new Int32Array(buffer, byteOffset, rows + 1);
    return { layout, offsets, values: take((offsets[rows] ?? 0) * 8) };
  }
  const values = take(rows * bitsPerRow[layout]);
  switch (layout) {
    case 'bits':
      return { layout, values };
    case 'int32':
      return { layout, values: new Int32Array(values.buffer, values.byteOffset, rows) };
    case 'float64':
      return { layout, values: new Float64Array(values.buffer, values.byteOffset, rows) };
    case 'int64':
      return { layout, values: new BigInt64Array(values.buffer, values.byteOffset, rows) };
    case 'int128':
      return { layout, values: new BigInt64Array(values.buffer, values.byteOffset, 2 * rows) };
  }
}
