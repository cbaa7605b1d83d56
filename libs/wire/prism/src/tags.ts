/** A protobuf tag is a field's number and its wire type. */
const varintTag = (field: number): number => field << 3;
const doubleTag = (field: number): number => (field << 3) | 1;
export const bytesTag = (field: number): number => (field << 3) | 2;
const floatTag = (field: number): number => (field << 3) | 5;

/**
 * The messages of proto/org/polypheny/prism that hold values. They are coded by hand, because their encoding depends on
 * the connection and because rows are the bulk of all traffic. Every other message goes through the generated code.
 */
export const tags = {
  request: {
    id: varintTag(1),
    executeIndexed: bytesTag(27),
    executeIndexedBatch: bytesTag(28),
    executeNamed: bytesTag(30),
  },
  execute: { statementId: varintTag(1), parameters: bytesTag(2), fetchSize: varintTag(3) },
  parameters: { item: bytesTag(1) },
  response: {
    id: varintTag(1),
    last: varintTag(2),
    statementResponse: bytesTag(15),
    statementResult: bytesTag(17),
    frame: bytesTag(19),
    error: bytesTag(256),
  },
  statementResponse: { statementId: varintTag(1), result: bytesTag(2) },
  statementResult: { scalar: varintTag(1), frame: bytesTag(2), scriptStep: bytesTag(1000) },
  frame: { isLast: varintTag(1), relational: bytesTag(2), graph: bytesTag(3), document: bytesTag(4) },
  relationalFrame: { columnMeta: bytesTag(1), row: bytesTag(2) },
  row: { value: bytesTag(1) },
  documentFrame: { document: bytesTag(1) },
  graphFrame: { element: bytesTag(1) },
  graphElement: { node: bytesTag(1), edge: bytesTag(2) },
  /** Nodes and edges share the first four. */
  element: {
    id: bytesTag(1),
    name: bytesTag(2),
    property: bytesTag(3),
    label: bytesTag(4),
    left: bytesTag(5),
    right: bytesTag(6),
    direction: varintTag(7),
  },
  entry: { key: bytesTag(1), value: bytesTag(2) },
  decimal: { scale: varintTag(1), precision: varintTag(2), unscaled: bytesTag(3) },
  interval: { millis: varintTag(1), months: varintTag(2) },
  /** The field of ProtoInteger, ProtoString, ProtoList and the other messages that have only one. */
  sole: { varint: varintTag(1), double: doubleTag(1), bytes: bytesTag(1), float: floatTag(1) },
  grpc: { valueType: varintTag(1), timeUnit: varintTag(2) },
} as const;
