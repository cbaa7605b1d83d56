// Triggers keep a summary of all that a graph has ever held, in the writer's own transaction. It never says too little, so
// a read that it vouches for need not check each row.
import type { ElementKind } from '@trivium/algebra';
import { z } from 'zod';
import type { Database } from '../driver/database';
import { isUpkeepRefused } from '../driver/server-error';
import { quoteName, quoteText } from '../quote';
import { tableOf } from './format';

/** Values that one unchecked expression reads exactly. All others are of the form `other`. */
export type Form = 'boolean' | 'integer' | 'float' | 'string' | 'strings' | 'date' | 'localdatetime' | 'datetime';

export type End = 'start' | 'end';

const formsTable = (schema: string): string => quoteName(schema, 'trivium_property_forms');
const endsTable = (schema: string): string => quoteName(schema, 'trivium_end_labels');
const backlogTable = (schema: string): string => quoteName(schema, 'trivium_backlog');

/** Holds if the property of the label or type has never had another form. PostgreSQL asks once for a statement. */
export const hasOnlyForm = (schema: string, kind: ElementKind, name: string, key: string, form: Form): string =>
  `NOT EXISTS (SELECT FROM ${formsTable(schema)} WHERE key = ${quoteText(key)} AND name = ${quoteText(name)} AND kind = '${kind}' AND form <> '${form}')`;

/** Holds if the node at that end of each relationship of the type has the label. */
export const hasLabelAtEnd = (schema: string, type: string, end: End, label: string): string =>
  `NOT EXISTS (SELECT FROM ${endsTable(schema)} WHERE type = ${quoteText(type)} AND side = '${end}' AND ${quoteText(label)} <> ALL (labels))` +
  ` AND NOT EXISTS (SELECT FROM ${endsTable(schema)} WHERE type = '' AND side = 'removed' AND labels = ARRAY[${quoteText(label)}])`;

const labelRows = z.array(z.tuple([z.enum(['start', 'end']), z.string()]));

/** The labels for which `hasLabelAtEnd` holds now. */
export async function labelsAtEnds(db: Database, schema: string, type: string): Promise<[End, string][]> {
  const ends = endsTable(schema);
  const rows = await db.query(
    `SELECT side, label FROM (SELECT DISTINCT ON (side) side, labels FROM ${ends} WHERE type = $1 AND side <> 'removed') one,
       unnest(labels) label
     WHERE NOT EXISTS (SELECT FROM ${ends} WHERE type = $1 AND side = one.side AND label <> ALL (labels))
       AND NOT EXISTS (SELECT FROM ${ends} WHERE type = '' AND side = 'removed' AND labels = ARRAY[label])
     ORDER BY 1, 2`,
    [type],
  );
  return labelRows.parse(rows);
}

const timestampForm = (tag: string, condition = 'true'): string =>
  `WHEN value ? '$${tag}' THEN CASE WHEN abs((value -> '$${tag}' -> 0)::numeric) < 9e18
     AND (value -> '$${tag}' -> 0)::numeric % 1000 = 0 AND ${condition} THEN '${tag}' END`;

const FORM = `coalesce(CASE jsonb_typeof(value)
  WHEN 'number' THEN CASE WHEN scale(value::numeric) = 0 THEN 'integer'
    WHEN abs(value::numeric) < 1e309 AND (value::numeric <> 0 OR scale(value::numeric) = 1) THEN 'float' END
  WHEN 'array' THEN CASE WHEN strpos(value::text, chr(92)) = 0
    AND (value = '[]' OR jsonb_typeof(value -> 0) = 'string') THEN 'strings' END
  WHEN 'object' THEN CASE WHEN value ? '$date' THEN 'date' ${timestampForm('localdatetime')}
    ${timestampForm('datetime', `value -> '$datetime' -> 1 = '0' AND value -> '$datetime' -> 2 = '""'`)} END
  ELSE jsonb_typeof(value) END, 'other')`;

// Nothing here is unique, so that no writer waits for another. Two that note the same at once leave it twice.

const noteForms = (schema: string, kind: ElementKind, rows: string): string =>
  `INSERT INTO ${formsTable(schema)}
   SELECT DISTINCT '${kind}', each_name, key, form FROM (
       SELECT DISTINCT ${kind === 'node' ? 'labels' : 'ARRAY[type]'} AS names, key, ${FORM} AS form
       FROM ${rows}, jsonb_each(properties)) seen,
     unnest(names || ''::text) each_name
   WHERE NOT EXISTS (SELECT FROM ${formsTable(schema)} known
     WHERE known.key = seen.key AND name = each_name AND kind = '${kind}' AND known.form = seen.form OFFSET 0)`;

const noteEnds = (schema: string, rows: string): string =>
  `INSERT INTO ${endsTable(schema)}
   SELECT * FROM (
     SELECT DISTINCT type, side, coalesce((SELECT labels FROM ${tableOf(schema, 'node')} WHERE id = node), '{}') AS labels
     FROM (SELECT type, 'start' AS side, start_id AS node FROM ${rows} UNION SELECT type, 'end', end_id FROM ${rows}) ends) seen
   WHERE NOT EXISTS (SELECT FROM ${endsTable(schema)} known
     WHERE known.type = seen.type AND known.side = seen.side AND known.labels = seen.labels OFFSET 0)`;

/** It does not ask which relationships the node has, as another transaction may be adding one. */
const noteRemovedLabels = (schema: string): string =>
  `INSERT INTO ${endsTable(schema)}
   SELECT '', 'removed', ARRAY[label] FROM unnest(OLD.labels) label
   WHERE label <> ALL (NEW.labels)
     AND NOT EXISTS (SELECT FROM ${endsTable(schema)} WHERE type = '' AND side = 'removed' AND labels = ARRAY[label] OFFSET 0)`;

const noteCreated = (schema: string, kind: ElementKind, rows: string): string[] => [
  noteForms(schema, kind, rows),
  ...(kind === 'relationship' ? [noteEnds(schema, rows)] : []),
];

/** Format 2. It reads no element: those that are there already are left as a backlog. */
export function addSummary(schema: string): string {
  const nodes = tableOf(schema, 'node');
  const relationships = tableOf(schema, 'relationship');
  // A function keeps its first plan, which must still do once the tables have grown.
  const trigger = (name: string, event: string, statements: readonly string[]): string =>
    `CREATE FUNCTION ${quoteName(schema, name)}() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
     SET search_path = pg_catalog, pg_temp SET enable_seqscan = off SET jit = off
     AS ${quoteText(`BEGIN ${statements.join(';\n')}; RETURN NULL; END`)};
     CREATE TRIGGER ${name} AFTER ${event} EXECUTE FUNCTION ${quoteName(schema, name)}();`;
  const forEachKind = (['node', 'relationship'] as const).map((kind) => {
    const written = `ON ${tableOf(schema, kind)} REFERENCING NEW TABLE AS written FOR EACH STATEMENT`;
    return `${trigger(`trivium_${kind}s_created`, `INSERT ${written}`, noteCreated(schema, kind, 'written'))}
      ${trigger(`trivium_${kind}s_updated`, `UPDATE ${written}`, [noteForms(schema, kind, 'written')])}
      INSERT INTO ${backlogTable(schema)} SELECT '${kind}', '' WHERE EXISTS (SELECT FROM ${tableOf(schema, kind)});`;
  });
  const labelRemoved = `UPDATE OF labels ON ${nodes} FOR EACH ROW WHEN (NOT OLD.labels <@ NEW.labels)`;
  return `
    LOCK ${nodes}, ${relationships} IN SHARE ROW EXCLUSIVE MODE NOWAIT;
    -- It is in the way of no row that fits, and its cost made PostgreSQL shun scans.
    ALTER FUNCTION ${quoteName(schema, 'trivium_misfit')}(text, jsonb) COST 1;
    -- PostgreSQL expects as many groups of any one property as there are whole maps, and then does not group in parallel.
    ALTER TABLE ${nodes} ALTER properties SET (n_distinct = 1000);
    ALTER TABLE ${relationships} ALTER properties SET (n_distinct = 1000);
    CREATE FUNCTION ${quoteName(schema, 'trivium_texts')}(list jsonb) RETURNS text[] LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE
      COST 1 AS 'SELECT ARRAY(SELECT jsonb_array_elements_text(list))';
    CREATE TABLE ${formsTable(schema)} (kind text NOT NULL, name text NOT NULL, key text NOT NULL, form text NOT NULL);
    CREATE INDEX ON ${formsTable(schema)} USING hash (key);
    CREATE TABLE ${endsTable(schema)} (type text NOT NULL, side text NOT NULL, labels text[] NOT NULL);
    CREATE INDEX ON ${endsTable(schema)} USING hash (type);
    CREATE TABLE ${backlogTable(schema)} (kind text PRIMARY KEY, after_id text COLLATE "C" NOT NULL);
    ${forEachKind.join('\n')}
    ${trigger('trivium_labels_removed', labelRemoved, [noteRemovedLabels(schema)])}`;
}

const BACKLOG_ROWS = 10_000;
const BACKLOG_MILLIS = 2000;

const backlogRows = z.array(z.tuple([z.enum(['node', 'relationship']), z.string()]));

/** Notes the next elements, and how far that has come. False if there were none, or another adapter has them. */
async function workOffBacklog(db: Database, schema: string): Promise<boolean> {
  const backlog = backlogTable(schema);
  const [next] = backlogRows.parse(await db.query(`SELECT * FROM ${backlog} LIMIT 1 FOR UPDATE SKIP LOCKED`));
  if (!next) return false;
  const [kind, after] = next;
  const rows = `(SELECT * FROM ${tableOf(schema, kind)} WHERE id > $1 ORDER BY id LIMIT ${BACKLOG_ROWS}) batch`;
  const [[last = null] = []] = await db.query(`SELECT max(id) FROM ${rows}`, [after]);
  // Up to an id, since a count would end elsewhere once others have written.
  const upToLast = `(SELECT * FROM ${tableOf(schema, kind)} WHERE id > $1 AND id <= $2) batch`;
  for (const text of noteCreated(schema, kind, upToLast)) await db.run(text, [after, last], { planAfresh: true });
  if (last === null) await db.run(`DELETE FROM ${backlog} WHERE kind = $1`, [kind]);
  else await db.run(`UPDATE ${backlog} SET after_id = $2 WHERE kind = $1`, [kind, last]);
  return true;
}

/** Whether this login can read a summary of the whole graph. Each call takes an unfinished one a little further. */
export async function completeSummary(db: Database, schema: string): Promise<boolean> {
  const [[isReadable] = []] = await db.query(
    `SELECT bool_and(has_table_privilege(to_regclass(name), 'SELECT') IS TRUE) FROM unnest($1::text[]) name`,
    [[formsTable(schema), endsTable(schema), backlogTable(schema)]],
  );
  if (isReadable !== true) return false;
  const deadline = performance.now() + BACKLOG_MILLIS;
  try {
    while ((await db.run(`SELECT FROM ${backlogTable(schema)}`)) > 0) {
      if (performance.now() > deadline || !(await db.atomically(() => workOffBacklog(db, schema)))) return false;
    }
    return true;
  } catch (error) {
    if (isUpkeepRefused(error)) return false;
    throw error;
  }
}
