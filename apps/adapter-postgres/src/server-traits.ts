import { z } from 'zod';
import type { Database } from './driver/database';
import { queryJson } from './tables/catalog';
import { HAS_ASCII_CASE } from './tables/native-types';

const traits = z.object({
  version: z.number(),
  canPrepare: z.boolean(),
  /** A trigger or a rule may send a NOTIFY, after which a transaction cannot be prepared. */
  mayNotify: z.boolean(),
  mayCreateSchemas: z.boolean(),
  encoding: z.string(),
  isInUtc: z.boolean(),
  foldsEveryLetter: z.boolean(),
  /** The database's own collation orders text by code point. */
  sortsByCodePoint: z.boolean(),
  /** A collation that maps case by Unicode alone, where the server has one. */
  caseCollation: z.string().nullable(),
});

/** What differs between servers and decides which SQL they are sent. */
export type ServerTraits = z.infer<typeof traits>;

/** `datlocprovider` is read through JSON because servers before 15 lack it. */
const TRAITS = `
  SELECT json_build_object(
    'version', current_setting('server_version_num')::int / 10000,
    'canPrepare', current_setting('max_prepared_transactions')::int > 0,
    'mayNotify', EXISTS (SELECT FROM pg_rewrite WHERE ev_type <> '1' AND ev_action::text LIKE '%NOTIFYSTMT%')
      OR (EXISTS (SELECT FROM pg_trigger WHERE NOT tgisinternal) AND EXISTS (
        SELECT FROM pg_proc WHERE oid >= 16384 AND prosrc ~* '\\m(pg_)?notify\\M|^triggered_change_notification$')),
    'mayCreateSchemas', has_database_privilege(d.oid, 'CREATE'),
    'isInUtc', current_setting('TimeZone') IN ('UTC', 'Etc/UTC', 'GMT'),
    'foldsEveryLetter', NOT ${HAS_ASCII_CASE},
    'encoding', pg_encoding_to_char(d.encoding),
    'sortsByCodePoint', CASE coalesce(to_json(d) ->> 'datlocprovider', 'c')
      WHEN 'b' THEN true WHEN 'c' THEN datcollate IN ('C', 'POSIX') ELSE false END,
    'caseCollation', (SELECT collname FROM pg_collation WHERE collname = 'pg_c_utf8' AND collencoding = d.encoding))
  FROM pg_database d WHERE datname = current_database()`;

export const readTraits = async (db: Database): Promise<ServerTraits> =>
  traits.parse((await queryJson(db, traits, TRAITS, []))[0]);
