import { TriviumError } from '@trivium/errors';
import type { ClientBase } from 'pg';

/** Step n brings the format from version n to n + 1. A released step is never edited: append another. */
const migrations: readonly string[] = [
  `CREATE TABLE trivium_catalog.installation (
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
   );`,
];

/** Runs inside a transaction. The lock lets several gateways start at once. */
export async function migrate(client: ClientBase): Promise<void> {
  await client.query(`
    SELECT pg_advisory_xact_lock(hashtextextended('trivium_catalog.format', 0));
    CREATE SCHEMA IF NOT EXISTS trivium_catalog;
    CREATE TABLE IF NOT EXISTS trivium_catalog.format (version integer PRIMARY KEY)`);
  const { rows } = await client.query<{ version: number | null }>(
    'SELECT max(version) AS version FROM trivium_catalog.format',
  );
  const stored = rows[0]?.version ?? 0;
  if (stored > migrations.length) {
    throw new TriviumError(
      'INVALID_CONFIGURATION',
      `The catalog has format ${stored}, and this Trivium reads up to ${migrations.length}. Upgrade Trivium.`,
    );
  }
  for (const [index, step] of migrations.entries()) {
    if (index < stored) continue;
    await client.query(step);
    await client.query('INSERT INTO trivium_catalog.format VALUES ($1)', [index + 1]);
  }
}
