import { notSupported, required } from '@trivium/errors';
import { asBuffer, concatenate } from '@trivium/values';
import { BSON, type RunCommandCursor } from 'mongodb';

const { BSONType: tags } = BSON;

/** Documents as BSON, at their places in one buffer. */
export interface RawDocuments {
  readonly bytes: Buffer;
  readonly starts: Int32Array;
}

export const int32At = (bytes: Uint8Array, at: number): number =>
  (bytes[at] ?? 0) | ((bytes[at + 1] ?? 0) << 8) | ((bytes[at + 2] ?? 0) << 16) | ((bytes[at + 3] ?? 0) << 24);

/** The place after the zero that ends a name. */
export function afterName(bytes: Uint8Array, start: number): number {
  let at = start;
  while (bytes[at]) at++;
  return at + 1;
}

/** The length of an element's value. The library finds it too, but makes an array for each element. */
export function valueLength(bytes: Uint8Array, tag: number, start: number): number {
  switch (tag) {
    case tags.int:
      return 4;
    case tags.double:
    case tags.date:
    case tags.long:
    case tags.timestamp:
      return 8;
    case tags.string:
    case tags.javascript:
    case tags.symbol:
      return int32At(bytes, start) + 4;
    case tags.object:
    case tags.array:
    case tags.javascriptWithScope:
      return int32At(bytes, start);
    case tags.objectId:
      return 12;
    case tags.bool:
      return 1;
    case tags.decimal:
      return 16;
    case tags.binData:
      return int32At(bytes, start) + 5;
    case tags.regex:
      return afterName(bytes, afterName(bytes, start)) - start;
    case tags.dbPointer:
      return int32At(bytes, start) + 16;
    case tags.null:
    case tags.undefined:
    case tags.maxKey:
    case tags.minKey & 0xff:
      return 0;
    default:
      throw notSupported(`The BSON type ${tag}`);
  }
}

export const eachDocument = ({ bytes, starts }: RawDocuments): Buffer[] =>
  Array.from(starts, (start) => bytes.subarray(start, start + int32At(bytes, start)));

function startOfField(bytes: Buffer, document: number, names: readonly string[]): number {
  const found = [...BSON.onDemand.parseToElements(bytes, document)].find(([, name, length]) =>
    names.includes(bytes.toString('latin1', name, name + length)),
  );
  return required(found, names.join(' or '))[3];
}

function batchOfReply(bytes: Buffer, count: number): RawDocuments {
  const starts = new Int32Array(count);
  let at = startOfField(bytes, startOfField(bytes, 0, ['cursor']), ['firstBatch', 'nextBatch']) + 4;
  for (let index = 0; index < count; index++) {
    at = afterName(bytes, at + 1);
    starts[index] = at;
    at += int32At(bytes, at);
  }
  return { bytes, starts };
}

interface Reply {
  toBytes(): Uint8Array;
  clear(): void;
}

const isReply = (value: unknown): value is Reply =>
  value instanceof Object && ['toBytes', 'clear'].every((name) => typeof Reflect.get(value, name) === 'function');

/**
 * Takes the batch that a cursor has just received. Even for raw documents, the driver's public way builds several objects
 * for each, which takes longer than the server does. So this reads the reply that the cursor holds, if it is as expected.
 */
export function takeBatch(cursor: RunCommandCursor): RawDocuments {
  const reply: unknown = Reflect.get(cursor, 'documents');
  if (isReply(reply)) {
    const batch = batchOfReply(asBuffer(reply.toBytes()), cursor.bufferedCount());
    reply.clear();
    return batch;
  }
  const documents: unknown[] = cursor.readBufferedDocuments();
  const { values, offsets } = concatenate(documents.filter((raw) => raw instanceof Uint8Array));
  return { bytes: values, starts: offsets.subarray(0, -1) };
}
