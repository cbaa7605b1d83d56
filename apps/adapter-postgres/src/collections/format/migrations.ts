import { quoteName } from '../../quote';

/** Everything in the schema but the collections themselves starts with this. */
export const OWN_PREFIX = 'trivium$';

export const TYPE_MISMATCH_STATE = 'TV001';

export const ownName = (schema: string, name: string): string => quoteName(schema, OWN_PREFIX + name);

export const migrations: readonly ((schema: string) => string)[] = [
  (schema) => `
    CREATE TABLE ${ownName(schema, 'collections')} (name text PRIMARY KEY, definition bytea NOT NULL);
    CREATE TABLE ${ownName(schema, 'unique')} (
      index_id text COLLATE "C", key text COLLATE "C", seq bigint NOT NULL, PRIMARY KEY (index_id, key));
    CREATE INDEX ON ${ownName(schema, 'unique')} (index_id, seq);

    -- Stable, so that the planner neither calls it early nor keeps a query from running in parallel.
    CREATE FUNCTION ${ownName(schema, 'misfit')}(field text, found text) RETURNS text
    LANGUAGE plpgsql STABLE PARALLEL SAFE COST 1 AS $$
    BEGIN
      RAISE EXCEPTION USING ERRCODE = '${TYPE_MISMATCH_STATE}', MESSAGE = field, DETAIL = coalesce($2, '');
    END $$;

    -- A BSON document's first four bytes.
    CREATE FUNCTION ${ownName(schema, 'size')}(size integer) RETURNS bytea
    LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
      SELECT set_byte(set_byte(set_byte(set_byte('\\x00000000'::bytea, 0, size & 255), 1, size >> 8 & 255), 2, size >> 16 & 255), 3, size >> 24)
    $$`,
];
