import type { Client } from '../client';
import { unsupported } from '../errors';
import { CatalogStatement } from './catalog-statement';
import { type References, referencesOf, type RelationName } from './references';
import { sessionFunctionCalls } from './session-functions';
import type { Statement } from './statement';
import { PARSED_CHARACTERS, parseStatement } from './syntax';

const CATALOG_FUNCTION =
  /^(pg_(?!typeof$).*|has_.*_privilege|to_reg.*|.*_description|format_type|current_schemas|txid_.*)$/;
const CATALOG_TYPE = /^(oid|reg(class|type|proc|procedure|oper|operator|namespace|role|collation|config|dictionary))$/;

/** Only a query with one of these in it is worth a second parse. */
const CLUES =
  /pg_|information_schema|_privilege|to_reg|_description|format_type|current_s|set_config|txid_|(::|as)\s*"?(oid|reg)/i;

async function isInCatalog({ catalog }: Client, { schema, name }: RelationName): Promise<boolean> {
  if (schema !== undefined) return schema === 'pg_catalog' || schema === 'information_schema';
  return name.startsWith('pg_') && catalog.isRelation(name);
}

async function readsOnlyCatalog(client: Client, { relations, functions, types, writes }: References): Promise<boolean> {
  if (writes) return false;
  if (relations.length === 0)
    return functions.some((name) => CATALOG_FUNCTION.test(name)) || types.some((name) => CATALOG_TYPE.test(name));
  const ofCatalog: RelationName[] = [];
  for (const relation of relations) if (await isInCatalog(client, relation)) ofCatalog.push(relation);
  if (ofCatalog.length === relations.length) return true;
  // The engine has an information_schema of its own, which can be joined to data.
  if (ofCatalog.every(({ schema }) => schema === 'information_schema')) return false;
  throw unsupported('Reading pg_catalog and other tables in one statement');
}

/** The statement for a query that is about the server, or undefined for one about data. */
export async function serverQuery(
  client: Client,
  text: string,
  typeOids: readonly number[],
): Promise<Statement | undefined> {
  if (text.length > PARSED_CHARACTERS || !CLUES.test(text)) return undefined;
  // What PostgreSQL cannot parse may still be Trivium's SQL.
  const node = await parseStatement(text).catch(() => undefined);
  if (!node) return undefined;
  const calls = sessionFunctionCalls(client, node, typeOids);
  if (calls) return calls;
  return (await readsOnlyCatalog(client, referencesOf(node)))
    ? new CatalogStatement(client, text, typeOids)
    : undefined;
}
