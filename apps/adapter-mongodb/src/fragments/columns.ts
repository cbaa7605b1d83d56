import { evaluateCall } from '@trivium/algebra';
import { required } from '@trivium/errors';
import {
  type Batch,
  convert,
  type DataType,
  decodeElement,
  isInteger,
  isList,
  TimestampValue,
  typeOfValue,
  types,
  type Value,
  type Vector,
  type VectorData,
  vectorOf,
} from '@trivium/values';
import { BSON } from 'mongodb';
import type { RawDocuments } from '../driver/raw-documents';
import { typeMismatchAt } from '../pipeline/faults';
import { takesWholeNumbers, type Term } from '../pipeline/term';
import { Cells } from './cells';

const { BSONType: tags } = BSON;

function int64s({ bytes, rows, starts, tags: found }: Cells, scale: bigint): BigInt64Array {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const values = new BigInt64Array(rows);
  for (let row = 0; row < rows; row++) {
    const start = starts[row] ?? 0;
    if (found[row] === tags.int) values[row] = BigInt(view.getInt32(start, true));
    else if (found[row]) values[row] = BigInt.asIntN(64, view.getBigInt64(start, true) * scale);
  }
  return values;
}

function numbers<T extends Int32Array | Float64Array>({ bytes, rows, starts, tags: found }: Cells, values: T): T {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  for (let row = 0; row < rows; row++) {
    const start = starts[row] ?? 0;
    if (found[row]) values[row] = found[row] === tags.int ? view.getInt32(start, true) : view.getFloat64(start, true);
  }
  return values;
}

/** As `encodeValue` writes one: a document's size, the tag and an empty name, the value, and the document's end. */
function loneValues(cells: Cells): VectorData {
  const { offsets, values } = cells.copied([0, 0], [6, 1]);
  for (let row = 0; row < cells.rows; row++) {
    const tag = cells.tags[row];
    if (tag) values[values.writeInt32LE((cells.lengths[row] ?? 0) + 7, offsets[row])] = tag;
  }
  return { layout: 'bytes', offsets, values };
}

/** Straight from BSON to a column's buffers. Undefined if any value needs a closer look. */
function transcribe(cells: Cells, term: Term): VectorData | undefined {
  const { kind } = term.type;
  if (kind === 'any') return loneValues(cells);
  if (kind === 'boolean' && cells.areAll(tags.bool)) return { layout: 'bits', values: cells.bits(true) };
  if (kind === 'integer' && cells.areAll(tags.int))
    return { layout: 'int32', values: numbers(cells, new Int32Array(cells.rows)) };
  if (kind === 'double' && cells.areAll(tags.double, takesWholeNumbers(term) ? tags.int : undefined))
    return { layout: 'float64', values: numbers(cells, new Float64Array(cells.rows)) };
  if (kind === 'bigint' && cells.areAll(tags.long, tags.int)) return { layout: 'int64', values: int64s(cells, 1n) };
  if (kind === 'timestamp' && cells.areAll(tags.date)) return { layout: 'int64', values: int64s(cells, 1000n) };
  if (kind === 'text' && cells.areAll(tags.string)) return { layout: 'utf8', ...cells.copied([4, 1]) };
  if (kind === 'text' && cells.areAll(tags.objectId)) {
    const { offsets, values } = cells.copied([0, 0]);
    return {
      layout: 'utf8',
      offsets: offsets.map((offset) => offset * 2),
      values: Buffer.from(values.toString('hex')),
    };
  }
  if (kind === 'document' && cells.areAll(tags.object)) return { layout: 'bytes', ...cells.copied([0, 0]) };
  return undefined;
}

/** Whether a stored value behaves in a column of the type as it would in an ANY column. */
function fits(value: Value, type: DataType): boolean {
  if (value === null || type.kind === 'any') return true;
  if (type.kind === 'array') return isList(value) && value.every((item) => fits(item, type.element));

  const { kind } = typeOfValue(value);
  return kind === type.kind || (kind === 'integer' && type.kind === 'bigint');
}

function typed(value: Value, term: Term): Value {
  const { type, origin } = term;
  if (value === null) return null;
  const fraction = takesWholeNumbers(term) && isInteger(typeOfValue(value)) ? convert(value, type) : undefined;
  if (fraction !== undefined) return fraction;
  if (origin && !fits(value, type)) throw typeMismatchAt(origin, typeOfValue(value));
  return type.kind === 'date' && value instanceof TimestampValue ? value.date : (convert(value, type) ?? value);
}

function valuesOf({ bytes, starts, lengths, tags: found }: Cells): Value[] {
  return Array.from(found, (tag, row) => (tag ? decodeElement(bytes, tag, starts[row] ?? 0, lengths[row] ?? 0) : null));
}

function vectorFrom(cells: Cells, term: Term): Vector {
  const data = transcribe(cells, term);
  if (data) return { ...data, type: term.type, validity: cells.tags.includes(0) ? cells.bits() : undefined };
  return vectorOf(
    term.type,
    valuesOf(cells).map((value) => typed(value, term)),
  );
}

const fieldIn = (owner: Value, name: string): Value =>
  evaluateCall({ operator: 'field', args: [{ type: types.any }, { type: types.text }], type: types.any }, [
    owner,
    name,
  ]);

/** Reads the terms whose paths have led to `owner` in `depth` steps. */
function readInto(vectors: Map<Term, Vector>, terms: readonly Term[], owner: Cells, depth: number): void {
  const byName = new Map<string, Term[]>();
  for (const term of terms) {
    const name = term.path?.[depth];
    if (name === undefined) vectors.set(term, vectorFrom(owner, term));
    else byName.set(name, [...(byName.get(name) ?? []), term]);
  }
  if (byName.size === 0) return;
  if (!owner.tags.includes(tags.array)) {
    const fields = owner.fields([...byName.keys()]);
    [...byName.values()].forEach((inner, index) => readInto(vectors, inner, required(fields[index]), depth + 1));
    return;
  }
  // A path through an array gives an array, which has to be built.
  const owners = valuesOf(owner);
  for (const term of [...byName.values()].flat()) {
    const values = owners.map((value) => typed(required(term.path).slice(depth).reduce(fieldIn, value), term));
    vectors.set(term, vectorOf(term.type, values));
  }
}

/** Reads a pipeline's outputs from the documents that it gave. */
export function batchFrom(documents: RawDocuments, outputs: readonly Term[]): Batch {
  const { length } = documents.starts;
  const read = new Map<Term, Vector>();
  const varying = outputs.filter(({ constant }) => constant === undefined);
  readInto(read, varying, Cells.ofDocuments(documents), 0);
  const vectors = outputs.map(
    (term) => read.get(term) ?? vectorOf(term.type, new Array<Value>(length).fill(term.constant ?? null)),
  );
  return { length, vectors };
}
