import type { Span } from '@trivium/errors';

/** A whole Cypher statement. Its cells are what clients see: elements as documents, temporals as ISO text. */
export interface CypherOperation {
  readonly kind: 'cypher';
  readonly text: string;
  /** The name of each of the request's parameters. */
  readonly parameterNames: readonly string[];
  /** False where there is no RETURN: the result is then the number of changes, and a row for each of `graphChanges`. */
  readonly returnsRows: boolean;
  /** The rows have a further column, NULL but in an added last row, where it lists the counts of `graphChanges`. */
  readonly endsWithChanges?: boolean;
  /** An older gateway sends none. */
  readonly outline?: CypherOutline;
}

/** Where a condition can be added to a statement's text. */
export interface ConditionPlace {
  /** What the condition is about, as it is written. */
  readonly variable: string;
  /** The condition of a WHERE, or the empty span where one could stand. */
  readonly where: Span;
}

/** A call of `db.schema.nodeTypeProperties`. */
export interface NodeTypeCall {
  /** Up to the last column that it yields. */
  readonly call: Span;
  /** The offset of the first. */
  readonly firstColumn: number;
  /** What it yields them as, as that is written. */
  readonly variables: readonly string[];
}

/** What the parser found in a statement, so that an adapter can keep it from nodes of its own without reading it again. */
export interface CypherOutline {
  /** Every name in it, unquoted. */
  readonly names: readonly string[];
  /** One node of each pattern that could match a node with no relationship and none of the labels that it names. */
  readonly namedNodes: readonly ConditionPlace[];
  /** The same, for nodes without a variable: their labels, or the empty span where those would stand. */
  readonly anonymousNodes: readonly Span[];
  /** The expression of each `$(...)` among labels. */
  readonly computedLabels: readonly Span[];
  /** The names that procedures yield. */
  readonly listedNames: readonly ConditionPlace[];
  /** An older gateway sends none. */
  readonly nodeTypeCalls?: readonly NodeTypeCall[];
  /** It has a MERGE of a node with neither label nor property, which takes no condition. */
  readonly mergesAnyNode: boolean;
}

/** The kinds of change that a Cypher write counts. A property that is removed counts as set. */
export const graphChanges = [
  'nodesCreated',
  'nodesDeleted',
  'relationshipsCreated',
  'relationshipsDeleted',
  'propertiesSet',
  'labelsAdded',
  'labelsRemoved',
] as const;

export type GraphChanges = { readonly [Kind in (typeof graphChanges)[number]]?: number };

/** A Cypher value in the typed JSON that docs/stored-formats.md describes. */
export type GraphJson = string;

export type ElementKind = 'node' | 'relationship';

export interface ElementUpdate {
  readonly id: string;
  /** A map, merged into the properties that are not removed. */
  readonly set: GraphJson;
  readonly removed: readonly string[];
  readonly addedLabels: readonly string[];
  readonly removedLabels: readonly string[];
}

/** Applied in this order. Gives one BIGINT: how many relationships were deleted by detaching. */
export interface ChangeOperation {
  readonly kind: 'change';
  readonly deletedRelationships?: readonly string[];
  readonly deletedNodes?: readonly string[];
  /** Deleted nodes whose relationships go too. */
  readonly detachedNodes?: readonly string[];
  readonly updatedNodes?: readonly ElementUpdate[];
  readonly updatedRelationships?: readonly ElementUpdate[];
  readonly createdNodes?: readonly (readonly [id: string, labels: readonly string[], properties: GraphJson])[];
  readonly createdRelationships?: readonly (readonly [
    id: string,
    type: string,
    start: string,
    end: string,
    properties: GraphJson,
  ])[];
  /** Deleted nodes that must have no relationships left. */
  readonly isolatedNodes?: readonly string[];
}

/** What the gateway asks of a source that only keeps graphs. All but `change` give one column of GraphJson. */
export type StoredGraphOperation =
  | ChangeOperation
  /** A row for each unused id. */
  | { readonly kind: 'reserveIds'; readonly count: number }
  /** Keeps other writers off the elements until the transaction ends, and gives a row for each as it now is. */
  | { readonly kind: 'lock'; readonly of: ElementKind; readonly ids: readonly string[] }
  /** A row for each name in use, in order, for each GraphIndex as a map, or for each `[label, type, label]` that is linked. */
  | { readonly kind: 'list'; readonly of: 'labels' | 'types' | 'keys' | 'indexes' | 'links' };

export type GraphOperation = CypherOperation | StoredGraphOperation;

/** An index on the properties of one label or relationship type. A unique one is a constraint. */
export interface GraphIndex {
  readonly name: string;
  readonly of: ElementKind;
  readonly label: string;
  readonly keys: readonly string[];
  readonly unique: boolean;
}
