import type {
  EntityKind,
  EntityName,
  Freshness,
  NamespaceRef,
  PolicyCommand,
  PolicyCondition,
  Privilege,
  SourceOptions,
  ViewDefinition,
} from '@trivium/algebra';

/** The source that holds `public`, and namespaces made without ON STORE. It is configured, not stored. */
export const DEFAULT_STORE = 'store';
export const FIRST_USER = 'pa';
/** The role that every user has. */
export const PUBLIC_ROLE = 'public';

export interface SourceRecord {
  readonly name: string;
  /** New whenever the definition changes, because DAS servers refuse another definition under an old id. */
  readonly id: string;
  readonly type: string;
  readonly address?: string;
  readonly options: SourceOptions;
  /** The options whose values are in files, each with the name of its file. */
  readonly secrets?: SourceOptions;
}

export interface ViewRecord {
  readonly namespace: string;
  readonly name: string;
  readonly definition: ViewDefinition;
  /** Who last made or renamed it. The first release did not keep that. */
  readonly author?: string;
  /** Timed refreshes run with the owner's grants. */
  readonly materialized?: { readonly freshness: Freshness; readonly owner: string };
}

/** By namespace. */
export type Grants = ReadonlyMap<string, ReadonlySet<Privilege>>;

/** `all` includes those that are added later. */
export type Columns = 'all' | ReadonlySet<string>;

/** By namespace, then by entity. */
export type EntityGrants = ReadonlyMap<string, ReadonlyMap<string, ReadonlyMap<Privilege, Columns>>>;

export interface EntityGrant extends EntityName {
  readonly privilege: Privilege;
  readonly columns?: readonly string[];
}

export interface PolicyRecord extends EntityName {
  readonly name: string;
  /** What the entity was when the policy was made. */
  readonly entityKind: EntityKind;
  readonly command: PolicyCommand;
  readonly isPermissive: boolean;
  readonly grantees: readonly Pick<Grantee, 'kind' | 'name'>[];
  readonly using?: PolicyCondition;
  readonly check?: PolicyCondition;
}

/** A user or a role. */
export interface Grantee {
  readonly kind: 'user' | 'role';
  readonly name: string;
  /** Those that were given to it by name. */
  readonly ownGrants: Grants;
  readonly ownEntityGrants: EntityGrants;
  readonly ownRoles: readonly string[];
  /** With those that its roles have in turn, and for a user PUBLIC. */
  readonly roles: readonly string[];
  /** With those of all its roles. */
  readonly grants: Grants;
  readonly entityGrants: EntityGrants;
}

export interface RoleLimits {
  readonly statementMillis?: number;
  readonly queryMemoryBytes?: number;
  readonly concurrentStatements?: number;
}

export interface RoleRecord extends Grantee {
  readonly limits: RoleLimits;
}

export interface HistoryEntry {
  readonly startedAt: number;
  readonly event: 'login' | 'refusal' | 'administration' | 'statement';
  readonly user?: string;
  readonly door?: string;
  readonly address?: string;
  readonly language?: string;
  readonly statement?: string;
  readonly entities?: readonly string[];
  readonly rows?: number;
  readonly milliseconds: number;
  readonly outcome: string;
}

export interface UserRecord extends Grantee {
  /** New with the user and with each password. A connection lasts only while the one that it logged in under does. */
  readonly identity: string;
  /** Absent while the password is empty. */
  readonly passwordHash?: string;
  readonly administrator: boolean;
  /** The roles that limit it. None do an administrator, who could otherwise be locked out. */
  readonly limitedBy: readonly RoleRecord[];
}

/** The whole catalog at one version. It is small, because entities are described by their sources. */
export interface CatalogState {
  readonly version: number;
  readonly sources: readonly SourceRecord[];
  /** Those made by CREATE NAMESPACE. A source's own are discovered. */
  readonly namespaces: readonly NamespaceRef[];
  /** The source of each discovered namespace that has had a grant. No other source's schema can take that name. */
  readonly owners: ReadonlyMap<string, string>;
  readonly views: readonly ViewRecord[];
  readonly users: ReadonlyMap<string, UserRecord>;
  readonly roles: ReadonlyMap<string, RoleRecord>;
  readonly policies: readonly PolicyRecord[];
  readonly policiesIn: (namespace: string) => readonly PolicyRecord[];
}
