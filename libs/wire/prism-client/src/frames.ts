import { type Dialect, Reader, tags, ValueReader } from '@trivium/prism-wire';
import { ColumnMeta, ProtoPolyType } from '@trivium/protocol/prism';
import type { Document, Value } from '@trivium/values';
import { withJson } from './json';
import type { Column, GraphElement, Result } from './result';

/** A frame of which only the outside has been read, so that the next can be asked for before this one is decoded. */
export interface Page {
  readonly isLast: boolean;
  readonly bytes: number;
  readonly rows: number;
  decode(): Result;
}

/** Decodes the results of one statement. It remembers their columns, which every frame repeats. */
export class FrameDecoder {
  private known: { readonly encoded: Buffer; readonly columns: readonly Column[] } | undefined;

  constructor(private readonly dialect: Dialect) {}

  statementResult(message: Buffer): Page {
    const reader = new Reader(message);
    if (reader.seek(tags.statementResult.frame, message.length)) return this.frame(reader.bytes(message.length));
    const count = reader.find(tags.statementResult.scalar, 0, message.length) ? Number(reader.int64()) : 0;
    return { isLast: true, bytes: 0, rows: 0, decode: () => ({ kind: 'count', count }) };
  }

  frame(message: Buffer): Page {
    const outer = new Reader(message);
    const isLast = outer.seek(tags.frame.isLast, message.length) && outer.uint32() !== 0;
    const has = (tag: number): boolean => outer.find(tag, 0, message.length);
    const kind = has(tags.frame.graph) ? 'graph' : has(tags.frame.document) ? 'document' : 'relational';
    const body = has(tags.frame[kind]) ? outer.bytes(message.length) : Buffer.alloc(0);
    const itemTag = kind === 'relational' ? tags.relationalFrame.row : tags.sole.bytes;
    const decode = (): Result => {
      const reader = new ValueReader(body, { dialect: this.dialect, nestingDepth: Infinity, double: (value) => value });
      if (kind === 'relational') return readRows(reader, this.columns(reader));
      return kind === 'document' ? { kind, documents: readDocuments(reader) } : { kind, elements: readGraph(reader) };
    };
    return { isLast, bytes: message.length, rows: isLast ? 0 : countFields(body, itemTag), decode };
  }

  /** The columns come first in a frame, as they have the lower field number. */
  private columns(reader: Reader): readonly Column[] {
    const { buffer } = reader;
    const metas: Buffer[] = [];
    while (buffer[reader.position] === tags.relationalFrame.columnMeta) {
      reader.position++;
      metas.push(reader.bytes(buffer.length));
    }
    const encoded = buffer.subarray(0, reader.position);
    if (!this.known?.encoded.equals(encoded))
      this.known = { encoded: Buffer.from(encoded), columns: metas.map(columnOf) };
    return this.known.columns;
  }
}

function countFields(message: Buffer, tag: number): number {
  const reader = new Reader(message);
  let count = 0;
  for (; reader.seek(tag, message.length); count++) reader.skip(tag, message.length);
  return count;
}

function columnOf(encoded: Buffer): Column {
  const { columnLabel, typeMeta, isNullable, precision, scale } = ColumnMeta.decode(encoded);
  const type = ProtoPolyType[typeMeta?.protoValueType ?? ProtoPolyType.ANY];
  return { name: columnLabel, type, nullable: isNullable, precision, scale };
}

function readRows(reader: ValueReader, columns: readonly Column[]): Result {
  const end = reader.buffer.length;
  const rows: Value[][] = [];
  while (reader.seek(tags.relationalFrame.row, end)) rows.push(withJson(reader.row(reader.enter(end), columns.length)));
  return { kind: 'relational', columns, rows };
}

function readDocuments(reader: ValueReader): Document[] {
  const end = reader.buffer.length;
  const documents: Document[] = [];
  while (reader.seek(tags.documentFrame.document, end))
    documents.push(withJson(reader.entries(tags.sole.bytes, reader.enter(end))));
  return documents;
}

function readGraph(reader: ValueReader): GraphElement[] {
  const end = reader.buffer.length;
  const elements: GraphElement[] = [];
  while (reader.seek(tags.graphFrame.element, end)) {
    const stop = reader.enter(end);
    const isEdge = reader.uint32() === tags.graphElement.edge;
    elements.push(readElement(reader, reader.enter(stop), isEdge));
    reader.position = stop;
  }
  return elements;
}

function readElement(reader: ValueReader, end: number, isEdge: boolean): GraphElement {
  const start = reader.position;
  const properties = withJson(reader.entries(tags.element.property, end));
  const text = (tag: number): string => (reader.find(tag, start, end) ? reader.string(end) : '');
  const common = { id: text(tags.element.id), variable: text(tags.element.name), properties };
  if (isEdge) {
    const { label, left, right } = tags.element;
    return { kind: 'edge', ...common, type: text(label), start: text(left), end: text(right) };
  }
  const labels: string[] = [];
  for (reader.position = start; reader.seek(tags.element.label, end);) labels.push(reader.string(end));
  return { kind: 'node', ...common, labels };
}
