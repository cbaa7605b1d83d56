import type { Model, Privilege, SourceOptions, ViewDefinition } from '@trivium/algebra';
import type { Outcome } from '@trivium/contracts';
import type { Generated, JSONColumnType, Kysely } from 'kysely';
import type { HistoryEntry, PolicyRecord, RoleLimits, ViewRecord } from './records';

export const SCHEMA = 'trivium_catalog';

/** The catalog's tables, as the last migration leaves them. The driver gives a bigint as text. */
export interface Tables {
  format: { version: number };
  installation: { id: Generated<string>; version: Generated<string> };
  sources: {
    name: string;
    id: string;
    type: string;
    address: string | null;
    sealed_options: string;
    secrets: JSONColumnType<SourceOptions>;
  };
  namespaces: { name: string; source: string; container: string; model: Model };
  owners: { namespace: string; source: string };
  users: { name: string; identity: string; password_hash: string | null; administrator: boolean };
  grants: { grantee: string; namespace: string; privilege: Privilege };
  roles: { name: string; limits: JSONColumnType<RoleLimits> };
  role_grants: Tables['grants'];
  /** An empty `field` stands for all of them. */
  entity_grants: Tables['grants'] & { entity: string; field: string };
  role_entity_grants: Tables['entity_grants'];
  policies: {
    namespace: string;
    entity: string;
    name: string;
    definition: JSONColumnType<Omit<PolicyRecord, 'namespace' | 'entity' | 'name'>>;
  };
  user_roles: { member: string; role: string };
  role_roles: Tables['user_roles'];
  history: { id: Generated<string>; started_at: Date; entry: JSONColumnType<HistoryEntry> };
  views: {
    namespace: string;
    name: string;
    definition: JSONColumnType<ViewDefinition>;
    materialized: JSONColumnType<NonNullable<ViewRecord['materialized']> | null, string | null, string | null>;
    author: string | null;
    refreshed_at: Generated<Date>;
    /** For FRESHNESS UPDATE: the transactions that have written to its tables since it was refreshed. */
    commits: Generated<string>;
    /** Of the last refresh, if that failed. */
    failed_at: Date | null;
    failure: string | null;
  };
  commits: {
    id: string;
    coordinator: string;
    participants: readonly string[];
    last_resource: string | null;
    outcome: Outcome | null;
    settled: Generated<boolean>;
    started_at: Generated<Date>;
  };
}

export type Queries = Kysely<Tables>;
