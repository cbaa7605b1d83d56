import type { DataType } from '@trivium/values';
import type { Expr } from './expr';
import type { GraphIndex } from './graph-operation';
import type { Deferral, ForeignKey } from './schema';

export interface ColumnDefinition {
  readonly name: string;
  readonly type: DataType;
  /** Here and in a check, a parameter is the time of the write: a TIMESTAMP in UTC. */
  readonly default?: Expr;
  readonly identity?: Identity;
}

/** The source numbers the rows. With `always`, it takes no other value unless an INSERT overrides that. */
export interface Identity {
  readonly always: boolean;
  readonly start?: number;
  readonly increment?: number;
}

export type Constraint = { readonly name?: string; readonly deferral?: Deferral } & (
  | { readonly kind: 'primaryKey' | 'unique'; readonly fields: readonly string[] }
  | ({ readonly kind: 'foreignKey' } & Omit<ForeignKey, 'name'>)
  /** A column's id in the condition is its position in `fields`. */
  | { readonly kind: 'check'; readonly fields: readonly ColumnDefinition[]; readonly condition: Expr }
);

export interface IndexDefinition {
  readonly name?: string;
  readonly fields: readonly { readonly name: string; readonly descending?: boolean }[];
  readonly unique: boolean;
  readonly method?: string;
}

export interface ColumnPosition {
  readonly side: 'before' | 'after';
  readonly column: string;
}

export type Alteration =
  | { readonly kind: 'rename'; readonly to: string; readonly orReplace?: boolean }
  | { readonly kind: 'renameColumn'; readonly column: string; readonly to: string }
  | {
      readonly kind: 'addColumn';
      readonly column: ColumnDefinition;
      readonly position?: ColumnPosition;
      readonly constraints?: readonly Constraint[];
      readonly ifNotExists?: boolean;
    }
  | { readonly kind: 'dropColumn'; readonly column: string }
  | { readonly kind: 'moveColumn'; readonly column: string; readonly position: ColumnPosition }
  | { readonly kind: 'setNullable'; readonly column: string; readonly nullable: boolean }
  | { readonly kind: 'setType'; readonly column: string; readonly type: DataType }
  | { readonly kind: 'setDefault'; readonly column: string; readonly default?: Expr }
  | { readonly kind: 'addConstraint'; readonly constraint: Constraint }
  | { readonly kind: 'dropConstraint'; readonly name: string; readonly ifExists?: boolean }
  | { readonly kind: 'dropPrimaryKey' }
  | { readonly kind: 'addIndex'; readonly index: IndexDefinition; readonly ifNotExists?: boolean }
  | { readonly kind: 'dropIndex'; readonly name: string; readonly ifExists?: boolean };

interface Removal {
  readonly entity: string;
  /** More tables, which go in the same statement because their keys may refer to one another. */
  readonly alongside?: readonly string[];
  readonly cascade?: boolean;
}

/** DDL within one namespace, as its source carries it out. Names are exact. */
export type SchemaChange =
  | { readonly kind: 'createNamespace' }
  /** Drops the contents too. */
  | { readonly kind: 'dropNamespace' }
  | {
      readonly kind: 'createTable';
      readonly entity: string;
      readonly columns: readonly ColumnDefinition[];
      readonly constraints: readonly Constraint[];
      readonly ifNotExists?: boolean;
      readonly orReplace?: boolean;
    }
  | (Removal & { readonly kind: 'dropEntity'; readonly ifExists?: boolean })
  | { readonly kind: 'createGraphIndex'; readonly index: GraphIndex; readonly ifNotExists?: boolean }
  | { readonly kind: 'dropGraphIndex'; readonly name: string; readonly unique: boolean; readonly ifExists?: boolean }
  | (Removal & { readonly kind: 'truncate'; readonly restartsIdentity?: boolean })
  | { readonly kind: 'alterEntity'; readonly entity: string; readonly alteration: Alteration };
