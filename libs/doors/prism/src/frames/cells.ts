import { tags, type ValueCase, type ValueWriter } from '@trivium/prism-wire';
import { bitAt, floorDivide, untyped, valueAt, type Vector } from '@trivium/values';

/** Writes one row's cell of a column. */
export type CellWriter = (row: number) => void;

/** The case of ProtoValue that a column takes, and how to fill it from the column's buffers. */
type Direct = readonly [valueCase: ValueCase, fill: CellWriter];

/** Beyond this high word, a 64-bit integer may not fit a number. */
const SAFE_HIGH_WORD = 2 ** 20;

/** Common types go straight from their buffers to the frame; the rest become objects on the way. */
export function cellWriter(out: ValueWriter, vector: Vector): CellWriter {
  const direct = directWriter(out, vector);
  if (!direct) return (row) => out.value(tags.row.value, untyped(valueAt(vector, row), vector.type));
  const [valueCase, fill] = direct;
  const header = out.headerOf(valueCase);
  const nullHeader = out.headerOf('null');
  const { validity } = vector;
  return (row) => {
    const isPresent = validity === undefined || bitAt(validity, row);
    const value = out.begin(tags.row.value);
    const contents = out.beginCase(isPresent ? header : nullHeader);
    if (isPresent) fill(row);
    out.end(contents);
    out.end(value);
  };
}

function directWriter(out: ValueWriter, vector: Vector): Direct | undefined {
  const { kind } = vector.type;
  switch (vector.layout) {
    case 'bits':
      return ['boolean', (row) => out.integer(tags.sole.varint, bitAt(vector.values, row) ? 1 : 0)];
    case 'int32': {
      const { values } = vector;
      return [kind === 'date' ? 'date' : 'integer', (row) => out.integer(tags.sole.varint, values[row] ?? 0)];
    }
    case 'float64': {
      const { values } = vector;
      if (kind === 'real') return ['float', (row) => out.float(tags.sole.float, values[row] ?? 0)];
      return ['double', (row) => out.double(tags.sole.double, values[row] ?? 0)];
    }
    case 'int64':
      return int64Writer(out, vector, vector.values);
    case 'int128':
      return undefined;
    case 'utf8':
    case 'bytes': {
      if (kind !== 'text' && kind !== 'binary') return undefined;
      const { values, offsets } = vector;
      const copy: CellWriter = (row) => out.bytes(tags.sole.bytes, values, offsets[row], offsets[row + 1]);
      return [kind === 'text' ? 'string' : 'binary', copy];
    }
  }
}

/** Reads the column as pairs of words, so that no bigint is made. */
function int64Writer(out: ValueWriter, { type }: Vector, values: BigInt64Array): Direct | undefined {
  const words = new Int32Array(values.buffer, values.byteOffset, values.length * 2);
  const low = (row: number): number => words[2 * row] ?? 0;
  const high = (row: number): number => words[2 * row + 1] ?? 0;
  if (type.kind === 'bigint') return ['long', (row) => out.words(tags.sole.varint, low(row), high(row))];
  if (type.kind === 'timestamp') {
    const writeMillis: CellWriter = (row) => {
      if (Math.abs(high(row)) < SAFE_HIGH_WORD) {
        out.integer(tags.sole.varint, Math.floor((high(row) * 2 ** 32 + (low(row) >>> 0)) / 1000));
      } else {
        out.bigint(tags.sole.varint, floorDivide(values[row] ?? 0n, 1000n));
      }
    };
    return ['timestamp', writeMillis];
  }
  // The gRPC form wants each decimal's own precision.
  if (type.kind !== 'decimal' || out.dialect.name === 'grpc') return undefined;
  const scale = type.scale ?? 0;
  const writeDecimal: CellWriter = (row) => {
    out.integer(tags.decimal.scale, scale);
    out.twosComplement(tags.decimal.unscaled, low(row), high(row));
  };
  return ['decimal', writeDecimal];
}
