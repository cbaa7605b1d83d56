import type { CompleterResult } from 'node:readline';
import type { PrismClient } from '@trivium/prism-client';
import type { Language } from './input';

const MONGO_WORDS = `find findOne aggregate countDocuments distinct insertOne insertMany updateOne updateMany replaceOne deleteOne
  deleteMany createIndex sort limit skip explain $match $project $group $sort $limit $unwind $lookup $set $sum $avg $in $gt $gte $lt $lte $exists`;
const CYPHER_WORDS =
  'MATCH OPTIONAL WHERE WITH RETURN UNWIND ORDER SKIP LIMIT CREATE MERGE SET REMOVE DELETE DETACH DISTINCT EXPLAIN PROFILE';

async function languageWords(client: PrismClient, language: Language): Promise<string[]> {
  if (language !== 'sql') return (language === 'mongo' ? MONGO_WORDS : CYPHER_WORDS).split(/\s+/);
  const [keywords, functions] = await Promise.all([client.metadata.keywords(), client.metadata.functions()]);
  return [...keywords, ...functions.map(({ name }) => name.toUpperCase())];
}

const asWritten = (name: string, language: Language): string =>
  /^[\p{L}_$][\p{L}\p{N}_$]*$/u.test(name) || language === 'mongo'
    ? name
    : language === 'sql'
      ? `"${name.replaceAll('"', '""')}"`
      : `\`${name.replaceAll('`', '``')}\``;

/** Completes the word before the cursor from the catalog: names in its namespace, and columns of the entities that the statement mentions. */
export async function complete(
  client: PrismClient,
  language: Language,
  namespace: string,
  statement: string,
): Promise<CompleterResult> {
  const [, qualifier, typed = ''] = /(?:([\p{L}\p{N}_$]+)\.)?([\p{L}\p{N}_$]*)$/u.exec(statement) ?? [];
  const words = new Set(statement.toLowerCase().match(/[\p{L}\p{N}_$]+/gu));
  const namespaces = (await client.metadata.namespaces()).map(({ namespaceName }) => namespaceName);
  const inScope = namespaces.filter((name) => name === namespace || words.has(name.toLowerCase()));
  const entities = (await Promise.all(inScope.map((name) => client.metadata.entities(name)))).flat();
  const entitiesIn = (name: string): string[] =>
    entities.filter(({ namespaceName }) => namespaceName === name).map(({ tableName }) => tableName);
  const columns = entities
    .filter(({ tableName }) => words.has(tableName.toLowerCase()))
    .flatMap((entity) => entity.columns.map(({ columnName }) => columnName));

  const parent = language === 'mongo' && qualifier === 'db' ? namespace : namespaces.find((name) => name === qualifier);
  const names =
    parent !== undefined
      ? entitiesIn(parent)
      : qualifier !== undefined
        ? columns
        : [...columns, ...entitiesIn(namespace), ...namespaces];
  const takesWords = parent === undefined && (qualifier === undefined || language === 'mongo');
  const fitting = (candidates: readonly string[]): string[] =>
    [...new Set(candidates)].filter((each) => each.toLowerCase().startsWith(typed.toLowerCase()));
  const fittingNames = fitting(names).map((name) => asWritten(name, language));
  return [
    fittingNames.length > 0 || !takesWords ? fittingNames : fitting(await languageWords(client, language)),
    typed,
  ];
}
