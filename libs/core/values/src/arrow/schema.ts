import { TriviumError } from '@trivium/errors';
import * as arrow from '@uwdata/flechette';
import { LRUCache } from 'lru-cache';
import { type DataType, formatType } from '../data-type';
import { type Layout, layoutOf, type Vector } from '../vector';
import { END_OF_STREAM } from './message';

/** Schemas repeat, so each is encoded or parsed once. That is what makes a batch of one row cheap. */
const written = new LRUCache<string, Uint8Array>({ max: 512 });
const parsed = new LRUCache<string, readonly arrow.DataType[]>({ max: 512 });

const scaleOf = (type: DataType): number => (type.kind === 'decimal' ? (type.scale ?? 0) : 0);

function arrowTypeOf(type: DataType, layout: Layout): arrow.DataType {
  switch (layout) {
    case 'bits':
      return arrow.bool();
    case 'int32':
      return type.kind === 'date' ? arrow.dateDay() : arrow.int32();
    case 'int64':
      if (type.kind === 'decimal') return arrow.decimal64(18, scaleOf(type));
      if (type.kind === 'time') return arrow.timeMicrosecond();
      return type.kind === 'timestamp' ? arrow.timestamp(arrow.TimeUnit.MICROSECOND) : arrow.int64();
    case 'int128':
      return arrow.decimal128(38, scaleOf(type));
    case 'float64':
      return arrow.float64();
    case 'utf8':
      return arrow.utf8();
    case 'bytes':
      return arrow.binary();
  }
}

/** The schema message for these vectors. Its fields are named by position. */
export function schemaMessage(vectors: readonly Vector[]): Uint8Array {
  const key = vectors.reduce((text, { type, layout }) => text + type.kind + layout + scaleOf(type), '');
  let message = written.get(key);
  if (!message) {
    const fields = vectors.map(({ type, layout }, index) => arrow.field(String(index), arrowTypeOf(type, layout)));
    const stream = arrow.tableToIPC(new arrow.Table({ fields }, []), { format: 'stream' }) ?? END_OF_STREAM;
    message = stream.slice(0, -END_OF_STREAM.length);
    written.set(key, message);
  }
  return message;
}

export function arrowTypesIn(message: Buffer): readonly arrow.DataType[] {
  const key = message.toString('latin1');
  let types = parsed.get(key);
  if (!types) {
    types = arrow.tableFromIPC(Buffer.concat([message, END_OF_STREAM])).schema.fields.map((field) => field.type);
    parsed.set(key, types);
  }
  return types;
}

/** What decides how a column's bytes are read. */
const traits = ['typeId', 'bitWidth', 'signed', 'unit', 'scale'];

const readAlike = (left: arrow.DataType, right: arrow.DataType): boolean =>
  traits.every((trait) => Reflect.get(left, trait) === Reflect.get(right, trait)) &&
  (left.typeId !== arrow.Type.Float || left.precision === Reflect.get(right, 'precision'));

/** The layout of a column that was sent as `sent`. Bytes of another type are refused, never reinterpreted. */
export function layoutFor(type: DataType, sent: arrow.DataType): Layout {
  const layouts: readonly Layout[] = type.kind === 'decimal' ? ['int64', 'int128', 'utf8'] : [layoutOf(type)];
  const layout = layouts.find((each) => readAlike(arrowTypeOf(type, each), sent));
  if (layout) return layout;
  throw new TriviumError('PROTOCOL_ERROR', `A column of type ${formatType(type)} was sent as another Arrow type.`);
}
