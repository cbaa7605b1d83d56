import { type RawBuilder, sql } from 'kysely';

const firstTables = sql`
  CREATE TABLE trivium_catalog.installation (
    id uuid NOT NULL DEFAULT gen_random_uuid(),
    version bigint NOT NULL DEFAULT 1
  );
  INSERT INTO trivium_catalog.installation DEFAULT VALUES;

  CREATE TABLE trivium_catalog.sources (
    name text PRIMARY KEY,
    id uuid NOT NULL,
    type text NOT NULL,
    address text,
    sealed_options text NOT NULL
  );

  CREATE TABLE trivium_catalog.namespaces (
    name text PRIMARY KEY,
    source text NOT NULL,
    container text NOT NULL,
    model text NOT NULL,
    UNIQUE (source, container)
  );
  INSERT INTO trivium_catalog.namespaces VALUES ('public', 'store', 'public', 'relational');

  CREATE TABLE trivium_catalog.users (
    name text PRIMARY KEY,
    password_hash text,
    administrator boolean NOT NULL
  );
  INSERT INTO trivium_catalog.users VALUES ('pa', NULL, true);

  CREATE TABLE trivium_catalog.grants (
    grantee text REFERENCES trivium_catalog.users ON DELETE CASCADE,
    namespace text,
    privilege text,
    PRIMARY KEY (grantee, namespace, privilege)
  );

  CREATE TABLE trivium_catalog.views (
    namespace text,
    name text,
    definition json NOT NULL,
    materialized json,
    refreshed_at timestamptz NOT NULL DEFAULT now(),
    PRIMARY KEY (namespace, name)
  );

  CREATE TABLE trivium_catalog.commits (
    id text PRIMARY KEY,
    coordinator bigint NOT NULL,
    participants text[] NOT NULL,
    last_resource text,
    outcome text,
    settled boolean NOT NULL DEFAULT false,
    started_at timestamptz NOT NULL DEFAULT now()
  );`;

const identitiesAndOwners = sql`
  ALTER TABLE trivium_catalog.users ADD COLUMN identity uuid NOT NULL DEFAULT gen_random_uuid();
  CREATE TABLE trivium_catalog.owners (
    namespace text PRIMARY KEY,
    source text NOT NULL REFERENCES trivium_catalog.sources ON DELETE CASCADE
  );`;

const viewRefreshes = sql`
  ALTER TABLE trivium_catalog.views
    ADD COLUMN commits bigint NOT NULL DEFAULT 0,
    ADD COLUMN failed_at timestamptz,
    ADD COLUMN failure text;`;

const rolesSecretsAndHistory = sql`
  CREATE TABLE trivium_catalog.roles (name text PRIMARY KEY, limits json NOT NULL DEFAULT '{}');
  INSERT INTO trivium_catalog.roles VALUES ('public');

  CREATE TABLE trivium_catalog.role_grants (
    grantee text REFERENCES trivium_catalog.roles ON DELETE CASCADE,
    namespace text,
    privilege text,
    PRIMARY KEY (grantee, namespace, privilege)
  );
  CREATE TABLE trivium_catalog.user_roles (
    member text REFERENCES trivium_catalog.users ON DELETE CASCADE,
    role text REFERENCES trivium_catalog.roles ON DELETE CASCADE,
    PRIMARY KEY (member, role)
  );
  CREATE TABLE trivium_catalog.role_roles (
    member text REFERENCES trivium_catalog.roles ON DELETE CASCADE,
    role text REFERENCES trivium_catalog.roles ON DELETE CASCADE,
    PRIMARY KEY (member, role)
  );

  ALTER TABLE trivium_catalog.sources ADD COLUMN secrets json NOT NULL DEFAULT '{}';

  CREATE TABLE trivium_catalog.history (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    started_at timestamptz NOT NULL,
    entry json NOT NULL
  );
  CREATE INDEX ON trivium_catalog.history (started_at);`;

const entityRules = sql`
  CREATE TABLE trivium_catalog.entity_grants (
    grantee text REFERENCES trivium_catalog.users ON DELETE CASCADE,
    namespace text,
    entity text,
    privilege text,
    field text,
    PRIMARY KEY (grantee, namespace, entity, privilege, field)
  );
  CREATE TABLE trivium_catalog.role_entity_grants (
    LIKE trivium_catalog.entity_grants INCLUDING ALL,
    FOREIGN KEY (grantee) REFERENCES trivium_catalog.roles ON DELETE CASCADE
  );
  CREATE TABLE trivium_catalog.policies (
    namespace text,
    entity text,
    name text,
    definition json NOT NULL,
    PRIMARY KEY (namespace, entity, name)
  );
  ALTER TABLE trivium_catalog.views ADD COLUMN author text;`;

/**
 * Step n brings the catalog to format n. A released step is never edited: append another, and describe what it leaves
 * in tables.ts.
 */
export const steps: readonly RawBuilder<unknown>[] = [
  firstTables,
  identitiesAndOwners,
  viewRefreshes,
  rolesSecretsAndHistory,
  entityRules,
];
