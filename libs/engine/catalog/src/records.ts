import type { Freshness, NamespaceRef, Privilege, SourceOptions, ViewDefinition } from '@trivium/algebra';

/** The source that holds `public`, and namespaces made without ON STORE. It is configured, not stored. */
export const DEFAULT_STORE = 'store';
export const FIRST_USER = 'pa';

export interface SourceRecord {
  readonly name: string;
  /** New whenever the definition changes, because DAS servers refuse another definition under an old id. */
  readonly id: string;
  readonly type: string;
  readonly address?: string;
  readonly options: SourceOptions;
}

export interface ViewRecord {
  readonly namespace: string;
  readonly name: string;
  readonly definition: ViewDefinition;
  /** Timed refreshes run with the owner's grants. */
  readonly materialized?: { readonly freshness: Freshness; readonly owner: string };
}

export interface UserRecord {
  readonly name: string;
  /** New with the user and with each password. A connection lasts only while the one that it logged in under does. */
  readonly identity: string;
  /** Absent while the password is empty. */
  readonly passwordHash?: string;
  readonly administrator: boolean;
  /** By namespace. */
  readonly grants: ReadonlyMap<string, ReadonlySet<Privilege>>;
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
}
