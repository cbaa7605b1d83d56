import { Decimal, type Value } from '@trivium/values';
import { cypherError } from '../errors';
import { Duration } from '../temporal/duration';
import { Instant, instantKinds } from '../temporal/instant';
import { Point } from './point';

/** A `bigint` is an integer and a `number` a float. A Decimal comes from a table or a document: a float that stays exact. */
export type CypherValue =
  | null
  | boolean
  | bigint
  | number
  | Decimal
  | string
  | Uint8Array
  | Instant
  | Duration
  | Point
  | Node
  | Relationship
  | Path
  | CypherList
  | CypherMap;

export type CypherList = readonly CypherValue[];
export type CypherMap = ReadonlyMap<string, CypherValue>;
export type Numeric = bigint | number | Decimal;

/** In a statement that only reads, an element may hold just the properties that the statement names. */
abstract class GraphElement {
  deleted = false;

  constructor(
    /** Tells it from every other element of its kind. That of a new row or document is settled when it is written. */
    public id: string,
    public properties: Map<string, CypherValue>,
  ) {}

  get shownId(): string {
    return this.id;
  }

  property(name: string): CypherValue {
    return this.properties.get(name) ?? null;
  }
}

export class Node extends GraphElement {
  constructor(
    id: string,
    public labels: readonly string[],
    properties: Map<string, CypherValue>,
  ) {
    super(id, properties);
  }

  /** Takes on what the store holds of it now. */
  become(current: Node): void {
    [this.id, this.labels, this.properties] = [current.id, current.labels, current.properties];
  }
}

/** A document's `_id`. */
export interface DocumentKey {
  readonly stored: Value;
  readonly value: CypherValue;
  readonly text: string;
}

/** Its `_id` is the id that users see. It is not listed among the properties, but can be read as one. */
export class DocumentNode extends Node {
  constructor(
    id: string,
    labels: readonly string[],
    properties: Map<string, CypherValue>,
    public key: DocumentKey,
  ) {
    super(id, labels, properties);
  }

  override get shownId(): string {
    return this.key.text;
  }

  override property(name: string): CypherValue {
    return name === '_id' ? (super.property(name) ?? this.key.value) : super.property(name);
  }

  override become(current: Node): void {
    super.become(current);
    if (current instanceof DocumentNode) this.key = current.key;
  }
}

export class Relationship extends GraphElement {
  constructor(
    id: string,
    readonly type: string,
    public start: string,
    public end: string,
    properties: Map<string, CypherValue>,
  ) {
    super(id, properties);
  }
}

export type Element = Node | Relationship;

export class Path {
  constructor(
    readonly nodes: readonly Node[],
    readonly relationships: readonly Relationship[],
  ) {}

  /** Joins nodes, relationships and paths. A path repeats the nodes on either side of it. */
  static join(parts: CypherList): Path {
    const nodes: Node[] = [];
    const relationships: Relationship[] = [];
    for (const part of parts) {
      if (part instanceof Relationship) relationships.push(part);
      else if (part instanceof Node) nodes[relationships.length] = part;
      else if (part instanceof Path) {
        part.nodes.forEach((node, index) => (nodes[relationships.length + index] = node));
        for (const relationship of part.relationships) relationships.push(relationship);
      }
    }
    return new Path(nodes, relationships);
  }

  /** Nodes and relationships in turn. */
  get elements(): Element[] {
    return this.nodes.flatMap((node, index) => [node, ...this.relationships.slice(index, index + 1)]);
  }
}

/** In the order in which ORDER BY puts them, except that integers and floats mix. */
export const valueKinds = [
  'map',
  'node',
  'relationship',
  'list',
  'path',
  'bytes',
  'point',
  ...instantKinds,
  'duration',
  'string',
  'boolean',
  'integer',
  'float',
  'null',
] as const;

export type ValueKind = (typeof valueKinds)[number];

export const isList = (value: CypherValue | undefined): value is CypherList => Array.isArray(value);
export const isMap = (value: CypherValue | undefined): value is CypherMap => value instanceof Map;
export const isElement = (value: CypherValue | undefined): value is Element => value instanceof GraphElement;

export const isNumeric = (value: CypherValue | undefined): value is Numeric =>
  typeof value === 'bigint' || typeof value === 'number' || value instanceof Decimal;

export function kindOf(value: CypherValue): ValueKind {
  if (value === null) return 'null';
  if (typeof value === 'string') return 'string';
  if (typeof value === 'bigint') return 'integer';
  if (typeof value === 'boolean') return 'boolean';
  if (isNumeric(value)) return 'float';
  if (isList(value)) return 'list';
  if (value instanceof Node) return 'node';
  if (value instanceof Relationship) return 'relationship';
  if (value instanceof Path) return 'path';
  if (value instanceof Instant) return value.kind;
  if (value instanceof Duration) return 'duration';
  if (value instanceof Point) return 'point';
  return value instanceof Uint8Array ? 'bytes' : 'map';
}

export function alive<T extends Element>(element: T): T {
  if (!element.deleted) return element;
  throw cypherError('EntityNotFound', 'DeletedEntityAccess', `The ${kindOf(element)} ${element.id} has been deleted.`);
}

export const propertiesOf = (value: Element | CypherMap): CypherMap =>
  isElement(value) ? alive(value).properties : value;
