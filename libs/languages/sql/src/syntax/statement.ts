import type { Deferral, Freshness, Identity, Model, SettingChange } from '@trivium/algebra';
import type { DataType } from '@trivium/values';
import type { Expression, Identifier, Name, Node } from './expression';
import type { FromItem, Query, SelectItem, Table } from './query';

export type Statement = Query | Modification | Explain | Definition | Administration | Show | Copy;

export type Modification = (Insert | Update | Delete | Merge) &
  Pick<Query, 'commonTables' | 'recursive'> & { readonly returning: readonly SelectItem[] };

export interface Explain extends Node {
  readonly kind: 'explain';
  readonly analyze: boolean;
  readonly json: boolean;
  readonly statement: Query | Modification;
}

export interface Insert extends Node {
  readonly kind: 'insert';
  readonly target: Table;
  readonly columns: readonly Identifier[];
  readonly overridesIdentity: boolean;
  /** Absent for DEFAULT VALUES. */
  readonly query?: Query;
  readonly onConflict?: OnConflict;
}

export interface OnConflict extends Node {
  readonly key: readonly Identifier[];
  readonly constraint?: Identifier;
  /** None for DO NOTHING. */
  readonly assignments: readonly Assignment[];
  readonly where?: Expression;
}

export interface Assignment {
  readonly column: Name;
  readonly value: Expression;
}

export interface Update extends Node {
  readonly kind: 'update';
  readonly target: Table;
  readonly assignments: readonly Assignment[];
  readonly from: readonly FromItem[];
  readonly where?: Expression;
}

export interface Delete extends Node {
  readonly kind: 'delete';
  readonly target: Table;
  /** USING. */
  readonly from: readonly FromItem[];
  readonly where?: Expression;
}

export type MergeAction =
  | { readonly action: 'update'; readonly assignments: readonly Assignment[] }
  | { readonly action: 'delete' }
  | { readonly action: 'nothing' }
  | { readonly action: 'insert'; readonly columns: readonly Identifier[]; readonly values: readonly Expression[] };

export type MergeClause = Node &
  MergeAction & { readonly when: 'MATCHED' | 'NOT MATCHED' | 'NOT MATCHED BY SOURCE'; readonly condition?: Expression };

export interface Merge extends Node {
  readonly kind: 'merge';
  readonly target: Table;
  readonly using: FromItem;
  readonly on: Expression;
  readonly clauses: readonly MergeClause[];
}

export interface ColumnDefinition {
  readonly name: Identifier;
  readonly type: DataType;
  readonly default?: Expression;
  readonly identity?: Identity;
}

export const referentialActions = ['RESTRICT', 'NONE', 'NO ACTION', 'CASCADE', 'SET NULL', 'SET DEFAULT'] as const;

export interface References {
  readonly table: Name;
  readonly columns: readonly Identifier[];
  readonly onUpdate?: (typeof referentialActions)[number];
  readonly onDelete?: (typeof referentialActions)[number];
}

export type ConstraintBody =
  | { readonly kind: 'PRIMARY KEY' | 'UNIQUE'; readonly columns: readonly Identifier[] }
  | { readonly kind: 'FOREIGN KEY'; readonly columns: readonly Identifier[]; readonly references: References }
  | { readonly kind: 'CHECK'; readonly condition: Expression };

/** One written beside a column is moved to its table. */
export type Constraint = Node & ConstraintBody & { readonly name?: Identifier; readonly deferral?: Deferral };

export interface IndexDefinition {
  readonly name?: Identifier;
  readonly unique: boolean;
  readonly ifNotExists: boolean;
  readonly columns: readonly { readonly name: Identifier; readonly descending: boolean }[];
  readonly method?: Identifier;
  readonly store?: Identifier;
}

export interface ColumnPosition {
  readonly side: 'BEFORE' | 'AFTER';
  readonly column: Identifier;
}

export type Rename =
  | { readonly kind: 'rename'; readonly to: Identifier }
  | { readonly kind: 'renameColumn'; readonly column: Identifier; readonly to: Identifier };

export type Alteration =
  | Rename
  | {
      readonly kind: 'addColumn';
      readonly column: ColumnDefinition;
      readonly constraints: readonly Constraint[];
      readonly position?: ColumnPosition;
      readonly ifNotExists: boolean;
    }
  | { readonly kind: 'dropColumn'; readonly column: Identifier; readonly ifExists: boolean }
  | { readonly kind: 'moveColumn'; readonly column: Identifier; readonly position: ColumnPosition }
  | { readonly kind: 'setNullable'; readonly column: Identifier; readonly nullable: boolean }
  | { readonly kind: 'setType'; readonly column: Identifier; readonly type: DataType }
  | { readonly kind: 'setDefault'; readonly column: Identifier; readonly default?: Expression }
  | { readonly kind: 'addConstraint'; readonly constraint: Constraint }
  | { readonly kind: 'dropConstraint' | 'dropIndex'; readonly name: Identifier; readonly ifExists: boolean }
  | { readonly kind: 'dropPrimaryKey' }
  | { readonly kind: 'addIndex'; readonly index: IndexDefinition }
  | { readonly kind: 'refresh' };

interface Named extends Node {
  readonly name: Name;
}

interface Creation extends Named {
  readonly orReplace: boolean;
  readonly ifNotExists: boolean;
  readonly store?: Identifier;
}

export interface CreateTable extends Creation {
  readonly kind: 'createTable';
  readonly columns: readonly ColumnDefinition[];
  readonly constraints: readonly Constraint[];
}

export interface CreateTableAs extends Creation {
  readonly kind: 'createTableAs';
  readonly withNoData: boolean;
  readonly columns: readonly Identifier[];
  readonly query: Query;
}

export interface CreateView extends Creation {
  readonly kind: 'createView';
  readonly columns: readonly Identifier[];
  readonly query: Query;
  /** SECURITY DEFINER. */
  readonly lendsRights: boolean;
  /** Set for a materialized view. */
  readonly freshness?: Freshness;
}

export type EntityClass = 'TABLE' | 'VIEW' | 'MATERIALIZED VIEW';

export interface Alter extends Named {
  readonly kind: 'alter';
  readonly what: EntityClass;
  readonly ifExists?: boolean;
  readonly alteration: Alteration;
}

export interface Truncate extends Node {
  readonly kind: 'truncate';
  readonly names: readonly Name[];
  readonly restartsIdentity: boolean;
  readonly cascade: boolean;
}

export interface Drop extends Node {
  readonly kind: 'drop';
  readonly what: EntityClass | 'INDEX';
  readonly names: readonly Name[];
  readonly ifExists: boolean;
  readonly cascade: boolean;
}

/** DDL within a namespace. CREATE INDEX and REFRESH MATERIALIZED VIEW are alterations. */
export type Definition = CreateTable | CreateTableAs | CreateView | Alter | Drop | Truncate;

export type Options = readonly (readonly [key: string, value: string, isSecret?: boolean])[];

export const privileges = ['SELECT', 'INSERT', 'UPDATE', 'DELETE', 'CREATE'] as const;

export interface PrivilegeOnColumns {
  readonly privilege: (typeof privileges)[number];
  /** Empty for all. */
  readonly columns: readonly Identifier[];
}

interface PolicyClauses {
  readonly name: Identifier;
  readonly on: Name;
  /** Empty without TO. */
  readonly grantees: readonly Identifier[];
  readonly using?: Expression;
  readonly check?: Expression;
}

export type AdministrationBody =
  | {
      readonly kind: 'createSource';
      readonly name: Identifier;
      readonly ifNotExists: boolean;
      readonly type: string;
      readonly address?: string;
      readonly options: Options;
    }
  | { readonly kind: 'alterSource'; readonly name: Identifier; readonly options: Options }
  | {
      readonly kind: 'createNamespace';
      readonly name: Identifier;
      readonly ifNotExists: boolean;
      readonly model: Model;
      readonly store?: Identifier;
    }
  | { readonly kind: 'renameNamespace'; readonly name: Identifier; readonly to: Identifier }
  | { readonly kind: 'refreshSource' | 'useNamespace'; readonly name: Identifier }
  | {
      readonly kind: 'dropSource' | 'dropNamespace' | 'dropUser';
      readonly name: Identifier;
      readonly ifExists: boolean;
    }
  | {
      readonly kind: 'createUser' | 'alterUser';
      readonly name: Identifier;
      readonly password?: string;
      readonly administrator?: boolean;
      readonly ifNotExists: boolean;
    }
  | {
      readonly kind: 'grant' | 'revoke';
      readonly privileges: readonly (typeof privileges)[number][];
      readonly namespace: Identifier;
      readonly grantees: readonly Identifier[];
    }
  | {
      readonly kind: 'grantOnEntities' | 'revokeOnEntities';
      readonly privileges: readonly PrivilegeOnColumns[];
      readonly entities: readonly Name[];
      readonly grantees: readonly Identifier[];
    }
  | (PolicyClauses & {
      readonly kind: 'createPolicy';
      readonly command: 'ALL' | 'SELECT' | 'INSERT' | 'UPDATE' | 'DELETE';
      readonly isPermissive: boolean;
    })
  | (PolicyClauses & { readonly kind: 'alterPolicy' })
  | { readonly kind: 'dropPolicy'; readonly name: Identifier; readonly on: Name; readonly ifExists: boolean }
  | {
      readonly kind: 'createRole' | 'alterRole';
      readonly name: Identifier;
      readonly limits: Options;
      readonly ifNotExists: boolean;
    }
  | { readonly kind: 'dropRole'; readonly name: Identifier; readonly ifExists: boolean }
  | {
      readonly kind: 'grantRole' | 'revokeRole';
      readonly roles: readonly Identifier[];
      readonly members: readonly Identifier[];
    }
  | { readonly kind: 'set'; readonly changes: readonly SettingChange[]; readonly local?: boolean }
  | { readonly kind: 'alterConfig'; readonly key: string; readonly value: string }
  | { readonly kind: 'killQuery'; readonly id: string }
  | { readonly kind: 'begin'; readonly modes: readonly SettingChange[] }
  | { readonly kind: 'commit' | 'rollback' | 'resetAll' }
  | { readonly kind: 'savepoint' | 'releaseSavepoint' | 'rollbackToSavepoint'; readonly name: Identifier };

export type Administration = Node & { readonly kind: 'administration'; readonly body: AdministrationBody };

export type ShowBody =
  | { readonly kind: 'setting'; readonly name: string }
  | { readonly kind: 'settings' }
  | { readonly kind: 'grants'; readonly grantee?: Identifier }
  | { readonly kind: 'namespaces'; readonly pattern?: string }
  | { readonly kind: 'tables'; readonly namespace?: Identifier; readonly pattern?: string }
  | { readonly kind: 'columns' | 'definition'; readonly name: Name };

export type Show = Node & { readonly kind: 'show'; readonly body: ShowBody };

export interface Copy extends Node {
  readonly kind: 'copy';
  readonly direction: 'TO' | 'FROM';
  readonly subject: Table | Query;
  readonly columns: readonly Identifier[];
  readonly path: string;
  /** Their names are in upper case. One without a value is `true`. */
  readonly options: Options;
}
