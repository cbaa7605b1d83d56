import type { DataType, Document, Value } from '@trivium/values';
import type { Facet } from './facets';

export type Model = 'relational' | 'document' | 'graph';

export interface NamespaceRef {
  /** The name that users write. Grants are on this. */
  readonly name: string;
  readonly source: string;
  /** The schema or database that holds it at the source. */
  readonly container: string;
  readonly model: Model;
}

export type EntityKind = 'table' | 'collection' | 'label' | 'relationship';

export interface EntityRef {
  readonly namespace: NamespaceRef;
  readonly name: string;
  readonly kind: EntityKind;
}

export interface EntitySummary {
  readonly name: string;
  readonly kind: EntityKind;
  readonly view?: 'plain' | 'materialized';
}

export interface Field {
  readonly name: string;
  readonly type: DataType;
  /**
   * Set where the column is not a stored field: a collection's whole document (`d`), or a graph element's `_id`,
   * `_start`, `_end`, `properties` and `labels`.
   */
  readonly role?: 'document' | 'id' | 'start' | 'end' | 'properties' | 'labels';
  /** Set where the column is one that only MQL's and Cypher's plans read. */
  readonly facet?: Facet;
  /** Left out of `*`. */
  readonly hidden?: boolean;
  /** It is `hidden` only because the user may write it, and not read it. */
  readonly writeOnly?: boolean;
  /** The type is a hint from a sample. A value that does not fit fails the fragment with `sampledTypeMismatch`. */
  readonly sampled?: boolean;
  /** Text that is always read in lower case, as a UUID is: a constant equals it in any case. */
  readonly lowerCase?: boolean;
  /** A sampled DOUBLE or DECIMAL that also holds whole numbers, which are read as that type. */
  readonly mixedNumbers?: boolean;
  /** The names that the sample saw inside its documents, at any depth. */
  readonly nestedNames?: readonly string[];
  /** In a write of values of other types: what the sample saw. */
  readonly sampledType?: DataType;
  /** The source only returns it, and evaluates nothing on a scan that reads it. */
  readonly scanOnly?: boolean;
  /** Its source can give rows in this field's order. See `Capabilities.sortableFieldsOnly`. */
  readonly sortable?: boolean;
  /** The source's own name for the type, which only its adapter reads. */
  readonly nativeType?: string;
  /** How the source writes the equality of that type. Absent where the role may not name the type. */
  readonly nativeEquals?: string;
  /** As text, for metadata; the source applies it. */
  readonly default?: string;
  /** An identity column, `always` or `byDefault`, or one that its source computes from the `expression` in `default`. */
  readonly generated?: 'always' | 'byDefault' | 'expression';
  readonly comment?: string;
  readonly statistics?: FieldStatistics;
}

export interface FieldStatistics {
  readonly distinctValues?: number;
  readonly nullFraction?: number;
  readonly averageBytes?: number;
  readonly min?: Value;
  readonly max?: Value;
  /** Of the fields inside a document, or inside an array's documents. */
  readonly nested?: readonly (FieldStatistics & { readonly name: string })[];
}

export type ReferentialAction = 'restrict' | 'none' | 'cascade' | 'setNull' | 'setDefault';

/** When a DEFERRABLE constraint is checked: after each statement, or at the commit. */
export type Deferral = 'immediate' | 'deferred';

export interface ForeignKey {
  readonly name: string;
  readonly fields: readonly string[];
  readonly referenced: { readonly container: string; readonly entity: string; readonly fields: readonly string[] };
  readonly onUpdate: ReferentialAction;
  readonly onDelete: ReferentialAction;
  readonly deferral?: Deferral;
}

export interface Index {
  readonly name: string;
  readonly fields: readonly string[];
  readonly unique: boolean;
  /** Made by a constraint, not by a user. */
  readonly automatic: boolean;
  readonly rowsPerLookup?: number;
}

/** What an adapter knows of an entity. */
export interface EntityDescription extends EntitySummary {
  readonly fields: readonly Field[];
  /** From a source that only keeps collections or graphs: each path at which a sample showed one type. */
  readonly exactFields?: readonly Field[];
  readonly primaryKey?: readonly string[];
  /** For want of a primary key: fields that no statement can name, by which a keyed write finds an unchanged row again. */
  readonly rowLocator?: readonly Field[];
  readonly foreignKeys: readonly ForeignKey[];
  readonly indexes: readonly Index[];
  /** As text, for metadata; the source enforces them. */
  readonly checks?: readonly { readonly name: string; readonly condition: string }[];
  readonly estimatedRows?: number;
  readonly comment?: string;
  /** A collection's default collation, as MongoDB writes it. It holds for MQL, and never for SQL. */
  readonly collation?: Document;
}

export interface Entity extends EntityDescription, EntityRef {}

export interface FunctionDescription {
  readonly name: string;
  readonly description?: string;
  readonly parameters: readonly { readonly name: string; readonly type: DataType; readonly default?: Value }[];
  /** An array of rows, or of documents, can stand in FROM. */
  readonly returns: DataType;
}

export const refOf = ({ namespace, name, kind }: EntityRef): EntityRef => ({ namespace, name, kind });
