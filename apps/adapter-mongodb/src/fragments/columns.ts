import { required } from '@trivium/errors';
import {
  type Batch,
  concatenate,
  convert,
  type DataType,
  decodeDocument,
  decodeElement,
  isInteger,
  isList,
  TimestampValue,
  typeOfValue,
  type Value,
  type Vector,
  type VectorData,
  vectorOf,
} from '@trivium/values';
import { BSON } from 'mongodb';
import { typeMismatchAt } from '../pipeline/faults';
import { takesWholeNumbers, type Term } from '../pipeline/term';

const { BSONType: tags } = BSON;

/** Where one field lies in each document of a batch. The tag 0 stands for NULL. */
class Cells {
  readonly tags: Uint8Array;
  readonly starts: Int32Array;
  readonly lengths: Int32Array;

  constructor(
    readonly name: Buffer,
    readonly documents: readonly Buffer[],
  ) {
    this.tags = new Uint8Array(documents.length);
    this.starts = new Int32Array(documents.length);
    this.lengths = new Int32Array(documents.length);
  }

  isNamedAt(document: Buffer, start: number, length: number): boolean {
    if (length !== this.name.length) return false;
    for (let at = 0; at < length; at++) if (document[start + at] !== this.name[at]) return false;
    return true;
  }

  /** Visits the cells that are not NULL. */
  forEach(visit: (row: number, document: Buffer, start: number, length: number, tag: number) => void): void {
    this.documents.forEach((document, row) => {
      const tag = this.tags[row];
      if (tag) visit(row, document, this.starts[row] ?? 0, this.lengths[row] ?? 0, tag);
    });
  }

  areAll(...wanted: readonly number[]): boolean {
    return this.tags.every((tag) => tag === 0 || wanted.includes(tag));
  }

  validity(): Uint8Array | undefined {
    if (!this.tags.includes(0)) return undefined;
    const bits = new Uint8Array((this.tags.length + 7) >> 3);
    this.forEach((row) => (bits[row >> 3] = (bits[row >> 3] ?? 0) | (1 << (row & 7))));
    return bits;
  }

  /** Copies each cell but for some bytes at its ends, with room for others before and after it. */
  copied([head, tail]: readonly [number, number], [before, after] = [0, 0]): { offsets: Int32Array; values: Buffer } {
    const offsets = new Int32Array(this.tags.length + 1);
    this.tags.forEach((tag, row) => {
      offsets[row + 1] = (offsets[row] ?? 0) + (tag && (this.lengths[row] ?? 0) - head - tail + before + after);
    });
    const values = Buffer.alloc(offsets.at(-1) ?? 0);
    this.forEach((row, document, start, length) => {
      let to = (offsets[row] ?? 0) + before;
      const end = start + length - tail;
      // A call into native code costs more than copying a short cell by hand.
      if (length > 64) document.copy(values, to, start + head, end);
      else for (let from = start + head; from < end; from++) values[to++] = document[from] ?? 0;
    });
    return { offsets, values };
  }
}

function locate(names: readonly string[], documents: readonly Buffer[]): Map<string, Cells> {
  const fields = names.map((name) => new Cells(Buffer.from(name), documents));
  // Documents mostly keep their fields in one order, so the search starts after the last find.
  let next = 0;
  documents.forEach((document, row) => {
    for (const [tag, nameStart, nameLength, start, length] of BSON.onDemand.parseToElements(document)) {
      for (let tried = 0; tried < fields.length; tried++) {
        const cells = fields[next];
        next = (next + 1) % fields.length;
        if (!cells?.isNamedAt(document, nameStart, nameLength)) continue;
        cells.tags[row] = tag === tags.null || tag === tags.undefined ? 0 : tag;
        cells.starts[row] = start;
        cells.lengths[row] = length;
        break;
      }
    }
  });
  return new Map(names.map((name, index) => [name, required(fields[index])]));
}

/** Straight from BSON to a column's buffers. Undefined if any value needs a closer look. */
function transcribe(cells: Cells, { kind }: DataType): VectorData | undefined {
  const rows = cells.tags.length;
  if (kind === 'integer' && cells.areAll(tags.int)) {
    const values = new Int32Array(rows);
    cells.forEach((row, document, start) => (values[row] = document.readInt32LE(start)));
    return { layout: 'int32', values };
  }
  if (kind === 'double' && cells.areAll(tags.double)) {
    const values = new Float64Array(rows);
    cells.forEach((row, document, start) => (values[row] = document.readDoubleLE(start)));
    return { layout: 'float64', values };
  }
  if ((kind === 'bigint' && cells.areAll(tags.long)) || (kind === 'timestamp' && cells.areAll(tags.date))) {
    const [values, scale] = [new BigInt64Array(rows), kind === 'timestamp' ? 1000n : 1n];
    cells.forEach((row, document, start) => (values[row] = document.readBigInt64LE(start) * scale));
    return { layout: 'int64', values };
  }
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
  if (kind !== 'any') return undefined;
  // As `encodeValue` writes it: a document's size, the tag and an empty name, the value, and the document's end.
  const { offsets, values } = cells.copied([0, 0], [6, 1]);
  cells.forEach((row, _document, _start, length, tag) => {
    values[values.writeInt32LE(length + 7, offsets[row])] = tag;
  });
  return { layout: 'bytes', offsets, values };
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
  const fraction = takesWholeNumbers(term) && isInteger(typeOfValue(value)) ? convert(value, type) : undefined;
  if (fraction !== undefined) return fraction;
  if (origin && !fits(value, type)) throw typeMismatchAt(origin, typeOfValue(value));
  return type.kind === 'date' && value instanceof TimestampValue ? value.date : (convert(value, type) ?? value);
}

function vectorFrom(cells: Cells, term: Term): Vector {
  const data = transcribe(cells, term.type);
  if (data) return { ...data, type: term.type, validity: cells.validity() };
  const values = new Array<Value>(cells.tags.length).fill(null);
  cells.forEach((row, document, start, length, tag) => {
    values[row] = typed(decodeElement(document, tag, start, length), term);
  });
  return vectorOf(term.type, values);
}

export const documentVector = (documents: readonly Buffer[], type: DataType): Vector =>
  type.kind === 'document'
    ? { layout: 'bytes', ...concatenate(documents), type, validity: undefined }
    : vectorOf(
        type,
        documents.map((document) => decodeDocument(document)),
      );

/** Reads a pipeline's outputs from the documents that it gave. */
export function batchFrom(documents: readonly Buffer[], outputs: readonly Term[]): Batch {
  const fields = locate([...new Set(outputs.flatMap(({ path = [] }) => path))], documents);
  const vectors = outputs.map((term) => {
    const { constant, type, path: [name] = [] } = term;
    if (constant !== undefined) return vectorOf(type, new Array<Value>(documents.length).fill(constant));
    return name === undefined ? documentVector(documents, type) : vectorFrom(required(fields.get(name)), term);
  });
  return { length: documents.length, vectors };
}
