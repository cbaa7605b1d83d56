import type { NamedType } from '@trivium/values';
import type { Privilege } from './fragment';
import type { Plan } from './plan';
import type { Entity, Field, Model, NamespaceRef } from './schema';
import type { SchemaChange } from './schema-change';
import type { Insert } from './write';

export type SourceOptions = Readonly<Record<string, string>>;

/** Chooses only where one spelling of SQL has two meanings. */
export type SqlDialect = 'polypheny' | 'postgres';

export interface ViewDefinition {
  /** A query, compiled again wherever the view is used. */
  readonly text: string;
  readonly language: 'sql' | 'mongo';
  /** The one that it was written in; `polypheny` if absent. */
  readonly dialect?: SqlDialect;
  /** Where its unqualified names resolve. */
  readonly defaultNamespace: string;
  /** Names for the query's columns, by position. Empty for a `mongo` view. */
  readonly columns: readonly string[];
  /** SECURITY DEFINER: its query runs with the rights of the user who made it. */
  readonly lendsRights?: boolean;
}

/** A name as a statement wrote it. */
export interface EntityName {
  readonly namespace: string;
  readonly entity: string;
}

/** SQL that is compiled again wherever it is used. */
export interface PolicyCondition {
  readonly text: string;
  readonly dialect: SqlDialect;
  readonly defaultNamespace: string;
  /** What the text calls its entity, which may have been renamed since. */
  readonly alias: string;
}

export type PolicyCommand = Exclude<Privilege, 'create'> | 'all';

/** What CREATE POLICY may say and ALTER POLICY may change. */
export interface PolicyClauses {
  readonly grantees?: readonly string[];
  readonly using?: PolicyCondition;
  readonly check?: PolicyCondition;
}

export type Freshness =
  | { readonly kind: 'manual' }
  /** Every nth committed transaction that wrote to a table that the view reads refreshes it. */
  | { readonly kind: 'update'; readonly commits: number }
  | { readonly kind: 'interval'; readonly milliseconds: number };

/** Polypheny calls its default store `hsqldb`, and its programs say so. */
export const storeNamed = (name: string): string => (name.toLowerCase() === 'hsqldb' ? 'store' : name);

export interface SettingChange {
  readonly setting: string;
  /** Absent for the value that the connection started with. */
  readonly value?: string;
}

/** A file below the files root. */
export interface CopyFile {
  readonly path: string;
  readonly format: 'csv' | 'jsonl' | 'parquet';
  /** Absent where the statement does not say. */
  readonly header?: boolean;
  readonly delimiter: string;
  readonly nullText: string;
  readonly encoding?: string;
}

interface ViewName {
  readonly namespace: NamespaceRef;
  readonly name: string;
}

/** A statement that the gateway carries out itself. Sources, namespaces, views and users are matched by name when it runs. */
export type Command =
  | {
      readonly kind: 'createSource';
      readonly name: string;
      readonly type: string;
      readonly address?: string;
      readonly options: SourceOptions;
      /** The options whose values are in files, each with the name of its file. */
      readonly secrets?: SourceOptions;
      readonly ifNotExists?: boolean;
    }
  /** The options given replace those of the same name. */
  | {
      readonly kind: 'alterSource';
      readonly name: string;
      readonly options: SourceOptions;
      readonly secrets?: SourceOptions;
    }
  | { readonly kind: 'refreshSource'; readonly name: string }
  | { readonly kind: 'dropSource'; readonly name: string; readonly ifExists?: boolean }
  | {
      readonly kind: 'createNamespace';
      readonly name: string;
      readonly model: Model;
      readonly store?: string;
      readonly ifNotExists?: boolean;
    }
  | { readonly kind: 'renameNamespace'; readonly name: string; readonly to: string }
  | { readonly kind: 'dropNamespace'; readonly name: string; readonly ifExists?: boolean }
  | { readonly kind: 'useNamespace'; readonly name: string }
  | { readonly kind: 'changeSchema'; readonly namespace: NamespaceRef; readonly change: SchemaChange }
  /** If the insert fails, the table is dropped again. */
  | {
      readonly kind: 'createTableAs';
      readonly create: Extract<SchemaChange, { kind: 'createTable' }>;
      readonly insert: Insert;
      readonly withNoData?: boolean;
    }
  | (ViewName & {
      readonly kind: 'createView';
      readonly definition: ViewDefinition;
      readonly orReplace?: boolean;
      readonly ifNotExists?: boolean;
      /** A materialized view is a table of the same name, with the plan's columns. */
      readonly materialized?: { readonly freshness: Freshness; readonly plan: Plan };
    })
  | (ViewName & { readonly kind: 'renameView'; readonly to: string })
  | (ViewName & { readonly kind: 'renameViewColumn'; readonly column: string; readonly to: string })
  | (ViewName & { readonly kind: 'refreshView' })
  | (ViewName & {
      readonly kind: 'dropView';
      readonly materialized: boolean;
      readonly ifExists?: boolean;
      readonly cascade?: boolean;
    })
  | {
      readonly kind: 'createUser' | 'alterUser';
      readonly name: string;
      readonly password?: string;
      readonly administrator?: boolean;
      readonly ifNotExists?: boolean;
    }
  | { readonly kind: 'dropUser'; readonly name: string; readonly ifExists?: boolean }
  | {
      readonly kind: 'grant' | 'revoke';
      readonly privileges: readonly Privilege[];
      readonly namespace: string;
      /** Users and roles. */
      readonly grantees: readonly string[];
    }
  | {
      readonly kind: 'grantOnEntities' | 'revokeOnEntities';
      /** Without `columns`, on all that there are and will be. */
      readonly privileges: readonly { readonly privilege: Privilege; readonly columns?: readonly string[] }[];
      readonly entities: readonly EntityName[];
      readonly grantees: readonly string[];
    }
  | (EntityName &
      PolicyClauses & {
        readonly kind: 'createPolicy';
        readonly name: string;
        readonly command: PolicyCommand;
        readonly isPermissive: boolean;
      })
  | (EntityName & PolicyClauses & { readonly kind: 'alterPolicy'; readonly name: string })
  | (EntityName & { readonly kind: 'dropPolicy'; readonly name: string; readonly ifExists?: boolean })
  | {
      readonly kind: 'createRole' | 'alterRole';
      readonly name: string;
      readonly limits: Readonly<Record<string, string>>;
      readonly ifNotExists?: boolean;
    }
  | { readonly kind: 'dropRole'; readonly name: string; readonly ifExists?: boolean }
  | {
      readonly kind: 'grantRole' | 'revokeRole';
      readonly roles: readonly string[];
      readonly members: readonly string[];
    }
  /** With `local`, until the transaction ends. */
  | { readonly kind: 'set'; readonly changes: readonly SettingChange[]; readonly local?: boolean }
  | { readonly kind: 'resetAll' }
  | {
      readonly kind: 'copyTo';
      readonly plan: Plan;
      readonly columns: readonly NamedType[];
      readonly file: CopyFile;
      /** The one column holds whole documents, and each is a line of JSON. */
      readonly isDocuments?: boolean;
    }
  /** Without `fields`, the file's own names or the table's order decide. */
  | { readonly kind: 'copyFrom'; readonly entity: Entity; readonly fields?: readonly Field[]; readonly file: CopyFile }
  | { readonly kind: 'killQuery'; readonly id: string }
  /** Its modes, such as READ ONLY, are settings that hold until the transaction ends. */
  | { readonly kind: 'begin'; readonly modes: readonly SettingChange[] }
  | { readonly kind: 'commit' | 'rollback' }
  | { readonly kind: 'savepoint' | 'releaseSavepoint' | 'rollbackToSavepoint'; readonly name: string }
  /** DDL with nothing to do, such as an IF EXISTS that found nothing. */
  | { readonly kind: 'nothing'; readonly warning?: string };
