import { DATABASE, VERSION_TEXT } from '../login/server-identity';
import { literal } from './sql-text';

/** The superuser, and the schema of our own helpers. Tools hide names that start with `pg_`. */
export const SYSTEM = 'pg_trivium';

/** The one ordinary role, which is renamed to whoever asks. */
export const READER = `(SELECT oid FROM pg_authid WHERE rolcanlogin AND NOT rolsuper)`;

/**
 * A twin cannot hold a source's default or a view's query, as those are in other dialects. It holds a call that carries
 * their text, and the functions that show definitions give that text instead.
 */
export const shownAs = (text: string): string => `${SYSTEM}.shown_as('${Buffer.from(text).toString('hex')}')`;

const helpers = `
  CREATE SCHEMA ${SYSTEM};
  GRANT USAGE ON SCHEMA ${SYSTEM} TO PUBLIC;
  CREATE SEQUENCE ${SYSTEM}.files START 1000000;
  CREATE FUNCTION ${SYSTEM}.shown_as(text) RETURNS text LANGUAGE sql RETURN NULL;
  CREATE FUNCTION ${SYSTEM}.shown(definition text) RETURNS text LANGUAGE sql IMMUTABLE RETURN CASE
    WHEN strpos(definition, 'shown_as') = 0 THEN definition
    ELSE convert_from(decode(substring(definition FROM '${SYSTEM}\\.shown_as\\(''([0-9a-f]*)'''), 'hex'), 'UTF8') END;
  CREATE PROCEDURE ${SYSTEM}.next_table(id oid, row_type oid, array_type oid, columns int) LANGUAGE sql BEGIN ATOMIC
    SELECT binary_upgrade_set_next_heap_pg_class_oid(id),
      binary_upgrade_set_next_heap_relfilenode(nextval('${SYSTEM}.files')::oid),
      binary_upgrade_set_next_pg_type_oid(row_type),
      binary_upgrade_set_next_array_pg_type_oid(array_type),
      binary_upgrade_set_next_attribute_versions(array_fill('0/1'::pg_lsn, ARRAY[columns]));
  END;
  CREATE PROCEDURE ${SYSTEM}.next_index(id oid) LANGUAGE sql BEGIN ATOMIC
    SELECT binary_upgrade_set_next_index_pg_class_oid(id),
      binary_upgrade_set_next_index_relfilenode(nextval('${SYSTEM}.files')::oid);
  END`;

/** Puts our own function in the place of every built-in one of a name. In `body`, %s calls the original. */
const replaceFunction = (name: string, body: string): string => `
  DO $do$ DECLARE original record; BEGIN
    FOR original IN SELECT oid, pg_get_function_arguments(oid) AS parameters, pg_get_function_result(oid) AS result,
        (SELECT string_agg('$' || n, ',') FROM generate_series(1, pronargs) n) AS arguments
      FROM pg_proc WHERE proname = '${name}'
    LOOP
      EXECUTE format('ALTER FUNCTION %s RENAME TO builtin_${name}', original.oid::regprocedure);
      EXECUTE format('CREATE FUNCTION pg_catalog.${name}(%s) RETURNS %s STABLE LANGUAGE sql AS %L', original.parameters,
        original.result, format(${literal(`SELECT ${body}`)}, format('builtin_${name}(%s)', original.arguments)));
    END LOOP;
  END $do$`;

const SIZES = ['pg_relation_size', 'pg_table_size', 'pg_indexes_size', 'pg_total_relation_size', 'pg_database_size'];

const replacements = [
  replaceFunction('pg_get_expr', `${SYSTEM}.shown(%s)`),
  replaceFunction('pg_get_viewdef', `${SYSTEM}.shown(%s)`),
  replaceFunction('version', literal(VERSION_TEXT)),
  // An empty twin's size is not the table's.
  ...SIZES.map((name) => replaceFunction(name, 'NULL::bigint')),
  `DO $do$ DECLARE view record; BEGIN
    FOR view IN SELECT oid::regclass AS name, builtin_pg_get_viewdef(oid) AS query FROM pg_class WHERE relkind = 'v' LOOP
      IF view.query ~ 'builtin_pg_get_' THEN
        EXECUTE format('CREATE OR REPLACE VIEW %s AS %s', view.name, replace(view.query, 'builtin_pg_get_', 'pg_get_'));
      END IF;
    END LOOP;
  END $do$`,
];

/** Columns that older clients still ask for. PostgreSQL reads `d.name` as `name(d)` where there is no such column. */
const formerColumns = `
  CREATE FUNCTION pg_catalog.daticulocale(d pg_database) RETURNS text LANGUAGE sql STABLE RETURN d.datlocale;
  CREATE FUNCTION pg_catalog.colliculocale(c pg_collation) RETURNS text LANGUAGE sql STABLE RETURN c.colllocale`;

const HARMLESS = [
  ...['random.*', 'gen_random_uuid', 'uuidv.', 'clock_timestamp', 'timeofday', 'pg_is_in_recovery', 'pg_jit_available'],
  ...['pg_partition_.*', 'pg_stat_get_.*', 'pg_prepared_xact', 'pg_sequence_last_value', '.*collation_actual_version'],
];

/** Whatever would act on this server, or describe it or its empty tables, as if they were the gateway's. */
const refusals = `
  DO $do$ DECLARE name regprocedure; BEGIN
    FOR name IN SELECT oid FROM pg_proc
      WHERE pronamespace = 'pg_catalog'::regnamespace AND prorettype NOT IN ('trigger'::regtype, 'internal'::regtype)
        AND (provolatile = 'v' AND proname !~ '^(${HARMLESS.join('|')})$'
          OR proname ~ '_to_xml|^txid_current|^pg_current_xact_id|^pg_backend_pid$|^inet_(client|server)_')
    LOOP
      EXECUTE format('REVOKE EXECUTE ON FUNCTION %s FROM PUBLIC', name);
    END LOOP;
  END $do$;
  REVOKE SELECT ON pg_stat_activity, pg_locks FROM PUBLIC`;

/** Turns a new cluster into one that can hold twins. */
export const setupStatements: readonly string[] = [
  'DROP SCHEMA public; SET search_path = pg_catalog',
  helpers,
  ...replacements,
  formerColumns,
  refusals,
  'CREATE ROLE reader LOGIN',
  `DELETE FROM pg_shdescription; DELETE FROM pg_database WHERE datname <> current_database()`,
  `UPDATE pg_database SET datname = '${DATABASE}'`,
  `UPDATE pg_authid SET rolname = '${SYSTEM}' WHERE rolsuper`,
];
