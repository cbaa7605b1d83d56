import { ALL_ELEMENTS, type ElementKind } from '@trivium/algebra';
import { quoteName, quoteText } from '../quote';

export const TYPE_MISMATCH_STATE = 'TG001';

const tableNames = { node: 'trivium_nodes', relationship: 'trivium_relationships' };

export const tableOf = (schema: string, kind: ElementKind): string => quoteName(schema, tableNames[kind]);
export const indexTable = (schema: string): string => quoteName(schema, 'trivium_indexes');
export const nextId = (schema: string): string => `nextval(${quoteText(quoteName(schema, 'trivium_ids'))})::text`;

/** Written in just this way everywhere, so that PostgreSQL sees that a label's partial indexes apply. */
export const hasLabel = (alias: string, kind: ElementKind, label: string): string =>
  kind === 'node' ? `${alias}labels @> ARRAY[${quoteText(label)}]` : `${alias}type = ${quoteText(label)}`;

/** The FROM and WHERE of a label's nodes or a type's relationships. */
export const rowsSql = (table: string, kind: ElementKind, name: string): string =>
  `FROM ${table} WHERE ${name === ALL_ELEMENTS ? 'true' : hasLabel('', kind, name)}`;

/** Format 1. docs/stored-formats.md describes each. Never edit a released one. */
export const createGraph = (schema: string): string => {
  const name = (object: string): string => quoteName(schema, object);
  const pure = 'IMMUTABLE STRICT PARALLEL SAFE';
  const define = (signature: string, traits: string, body: string): string =>
    `CREATE FUNCTION ${quoteName(schema)}.${signature} ${traits} AS ${quoteText(body)};`;
  const reversed = (bytes: string, size: number): string =>
    Array.from({ length: size }, (_, index) => `substr(${bytes}, ${size - index}, 1)`).join(' || ');
  return `
    CREATE SEQUENCE ${name('trivium_ids')} MINVALUE 0;
    CREATE TABLE ${name('trivium_nodes')} (
      id text COLLATE "C" PRIMARY KEY, labels text[] NOT NULL, properties jsonb NOT NULL);
    CREATE INDEX trivium_nodes_by_label ON ${name('trivium_nodes')} USING gin (labels) WITH (gin_pending_list_limit = 256);
    CREATE INDEX trivium_nodes_by_labels ON ${name('trivium_nodes')} (labels);
    CREATE TABLE ${name('trivium_relationships')} (
      id text COLLATE "C" PRIMARY KEY, type text NOT NULL,
      start_id text COLLATE "C" NOT NULL, end_id text COLLATE "C" NOT NULL, properties jsonb NOT NULL);
    CREATE INDEX trivium_relationships_by_start ON ${name('trivium_relationships')} (start_id, type);
    CREATE INDEX trivium_relationships_by_end ON ${name('trivium_relationships')} (end_id, type);
    CREATE INDEX trivium_relationships_by_type ON ${name('trivium_relationships')} (type);
    CREATE TABLE ${name('trivium_indexes')} (
      id integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY, name text NOT NULL UNIQUE,
      kind text NOT NULL, label text NOT NULL, keys text[] NOT NULL, is_unique boolean NOT NULL);

    ${define(
      'trivium_misfit(field text, value jsonb) RETURNS boolean',
      'LANGUAGE plpgsql STABLE PARALLEL SAFE',
      `BEGIN RAISE SQLSTATE '${TYPE_MISMATCH_STATE}' USING MESSAGE = field, DETAIL = value::text; END`,
    )}
    ${define('trivium_bson_int(value integer) RETURNS bytea', 'LANGUAGE sql IMMUTABLE PARALLEL SAFE', `SELECT ${reversed('int4send(value)', 4)}`)}
    ${define(
      'trivium_bson(fields jsonb) RETURNS bytea',
      `LANGUAGE plpgsql ${pure}`,
      `DECLARE
        body bytea := ''; key text; value jsonb; tag text; parts jsonb; code integer; bytes bytea;
      BEGIN
        FOR key, value IN
          SELECT * FROM jsonb_each(CASE jsonb_typeof(fields) WHEN 'object' THEN fields END) UNION ALL
          SELECT (place - 1)::text, item
          FROM jsonb_array_elements(CASE jsonb_typeof(fields) WHEN 'array' THEN fields END) WITH ORDINALITY AS list (item, place)
        LOOP
          tag := jsonb_typeof(value);
          IF tag = 'object' THEN SELECT * INTO tag, parts FROM jsonb_each(value); END IF;
          IF tag IN ('number', '$nan') THEN
            code := CASE WHEN tag = 'number' AND position('.' IN value::text) = 0 THEN 18 ELSE 1 END;
            bytes := CASE
              WHEN code = 18 THEN int8send(value::bigint) WHEN tag = '$nan' THEN float8send('NaN')
              WHEN value::text = '0.00' THEN float8send('-0')
              WHEN abs(value::numeric) >= 1e309 THEN float8send(sign(value::numeric)::float8 * 'Infinity')
              ELSE float8send(value::float8) END;
            bytes := ${reversed('bytes', 8)};
          ELSIF tag = 'string' THEN
            code := 2; bytes := convert_to(value #>> '{}', 'UTF8') || decode('00', 'hex');
            bytes := ${name('trivium_bson_int')}(length(bytes)) || bytes;
          ELSIF tag = 'boolean' THEN code := 8; bytes := boolsend(value::boolean);
          ELSIF tag = 'array' THEN code := 4; bytes := ${name('trivium_bson')}(value);
          ELSIF tag = '$point' THEN
            code := 3;
            bytes := ${name('trivium_bson')}(jsonb_strip_nulls(
              jsonb_build_object('srid', parts -> 0, 'x', parts -> 1, 'y', parts -> 2, 'z', parts -> 3)));
          ELSE
            code := 5;
            bytes := CASE tag WHEN '$bytes' THEN decode('00', 'hex') || decode(parts ->> 0, 'base64')
              ELSE decode('f7', 'hex') || convert_to(CASE
                WHEN tag = '$date' THEN 'd:' || div((parts -> 0)::numeric, 86400e9)
                WHEN tag = '$duration' THEN
                  'i:' || (parts ->> 0) || ':' || ((parts -> 1)::numeric * 86400000000 + div((parts -> 2)::numeric, 1000))
                WHEN tag IN ('$time', '$localtime') THEN 't:' || mod(div((parts -> 0)::numeric + 86400e9, 1000), 86400000000)
                ELSE 's:' || floor((parts -> 0)::numeric * 0.001) END, 'UTF8') END;
            bytes := ${name('trivium_bson_int')}(length(bytes) - 1) || bytes;
          END IF;
          body := body || set_byte(decode('00', 'hex'), 0, code) || convert_to(key, 'UTF8') || decode('00', 'hex') || bytes;
        END LOOP;
        RETURN ${name('trivium_bson_int')}(length(body) + 5) || body || decode('00', 'hex');
      END`,
    )}`;
};
