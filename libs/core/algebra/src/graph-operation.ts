import type { Comparison } from './expr';

/** A whole Cypher statement. Its cells are what clients see: elements as documents, temporals as ISO text. */
export interface CypherOperation {
  readonly kind: 'cypher';
  readonly text: string;
  /** The name of each of the request's parameters. */
  readonly parameterNames: readonly string[];
  /** False where there is no RETURN: the result is then the number of changes, and a row for each of `graphChanges`. */
  readonly returnsRows: boolean;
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

/** `start`, `end` and every `element` below are positions in the pattern's `elements`. */
export type PatternElement =
  /** It has all the labels. */
  | { readonly kind: 'node'; readonly labels: readonly string[] }
  /** It has one of the types, if any are listed. One that is not directed matches both ways, but a loop only once. */
  | {
      readonly kind: 'relationship';
      readonly types: readonly string[];
      readonly start: number;
      readonly end: number;
      readonly directed: boolean;
    };

export type PatternTerm<V> =
  | { readonly kind: 'value'; readonly value: V }
  | { readonly kind: 'id' | 'elementId'; readonly element: number }
  | { readonly kind: 'property'; readonly element: number; readonly key: string }
  | {
      readonly kind: 'arithmetic';
      readonly operator: '+' | '-' | '*';
      readonly left: PatternTerm<V>;
      readonly right: PatternTerm<V>;
    };

/** These have Cypher's meaning: values of unlike types are unequal, and have no order. */
export type PatternCondition<V> =
  | {
      readonly kind: 'compare';
      readonly operator: Comparison | 'IN' | 'STARTS WITH' | 'ENDS WITH' | 'CONTAINS';
      readonly left: PatternTerm<V>;
      readonly right: PatternTerm<V>;
    }
  | { readonly kind: 'isNull'; readonly term: PatternTerm<V> }
  | { readonly kind: 'hasLabel'; readonly element: number; readonly label: string }
  | { readonly kind: 'not'; readonly condition: PatternCondition<V> }
  | { readonly kind: 'and' | 'or'; readonly conditions: readonly PatternCondition<V>[] };

export interface PatternAggregate<V> {
  readonly kind: 'aggregate';
  readonly name: 'count' | 'sum' | 'avg' | 'min' | 'max';
  /** Absent for `count(*)`. */
  readonly term?: PatternTerm<V>;
  readonly distinct: boolean;
}

export type PatternOutput<V> =
  | PatternTerm<V>
  | PatternAggregate<V>
  /** A node or relationship, with only the listed properties if there is a list. */
  | { readonly kind: 'element'; readonly element: number; readonly keys?: readonly string[] };

/** The matches of a connected pattern of fixed length, in which no relationship appears twice. `V` holds a constant. */
export interface PatternQuery<V> {
  readonly elements: readonly PatternElement[];
  readonly conditions: readonly PatternCondition<V>[];
  readonly outputs: readonly PatternOutput<V>[];
  /** Groups the matches by the outputs that are not aggregates. */
  readonly grouped?: boolean;
  readonly top?: {
    readonly order: readonly { readonly output: number; readonly descending: boolean }[];
    readonly count: number;
  };
}

/**
 * Gives one text column: each row is the JSON list of the outputs. A row is NULL instead where the source met values that
 * it cannot aggregate or order as Cypher does, and the whole result is then void.
 */
export interface MatchOperation {
  readonly kind: 'match';
  readonly query: PatternQuery<GraphJson>;
}

export type ElementKind = PatternElement['kind'];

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
  | MatchOperation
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
