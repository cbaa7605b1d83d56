import type { ChangeOperation, ElementKind, GraphOperation } from '@trivium/algebra';
import { notSupported } from '@trivium/errors';
import { type Batch, batchOf, isList, types, type Value } from '@trivium/values';
import type { Database } from '../driver/database';
import { applyChanges, planning } from './changes';
import { indexTable, nextId, tableOf } from './format';

/** Steps through an index from one value to the next, so that it reads a row for each value and not the whole table. */
const distinctValues = (table: string, column: string): string =>
  `(WITH RECURSIVE found (value) AS (
      (SELECT ${column} FROM ${table} ORDER BY 1 LIMIT 1) UNION ALL
      SELECT (SELECT ${column} FROM ${table} WHERE ${column} > value ORDER BY 1 LIMIT 1) FROM found WHERE value IS NOT NULL)
    SELECT value FROM found WHERE value IS NOT NULL) found`;

/** The names in use, as the column `name`. */
export function namesSql(schema: string, of: 'labels' | 'types' | 'keys'): string {
  const [nodes, relationships] = [tableOf(schema, 'node'), tableOf(schema, 'relationship')];
  if (of === 'labels') return `SELECT DISTINCT unnest(value) AS name FROM ${distinctValues(nodes, 'labels')}`;
  if (of === 'types') return `SELECT value AS name FROM ${distinctValues(relationships, 'type')}`;
  return [nodes, relationships]
    .map((table) => `SELECT jsonb_object_keys(properties) AS name FROM ${table}`)
    .join(' UNION ');
}

function listSql(schema: string, of: 'labels' | 'types' | 'keys' | 'indexes' | 'links'): string {
  if (of === 'links') {
    const nodes = tableOf(schema, 'node');
    return `SELECT DISTINCT jsonb_build_array(start_label, type, end_label)::text COLLATE "C" FROM (
        SELECT DISTINCT a.labels AS starts, r.type, b.labels AS ends FROM ${tableOf(schema, 'relationship')} r
        JOIN ${nodes} a ON a.id = r.start_id JOIN ${nodes} b ON b.id = r.end_id
      ) links, unnest(starts) start_label, unnest(ends) end_label ORDER BY 1`;
  }
  if (of !== 'indexes')
    return `SELECT to_json(name)::text FROM (${namesSql(schema, of)}) names ORDER BY name COLLATE "C"`;
  return `SELECT jsonb_build_object('name', name, 'of', kind, 'label', label, 'keys', keys, 'unique', is_unique)::text
    FROM ${indexTable(schema)} ORDER BY name COLLATE "C"`;
}

/** `[id, labels, properties]` or `[id, type, start, end, properties]`, as text. */
const elementJson = (kind: ElementKind): string =>
  `jsonb_build_array(${kind === 'node' ? 'id, labels' : 'id, type, start_id, end_id'}, properties)::text`;

export function statementOf(
  schema: string,
  operation: Exclude<GraphOperation, ChangeOperation>,
): { text: string; parameters: readonly Value[] } {
  switch (operation.kind) {
    case 'reserveIds':
      return {
        text: `SELECT to_json(${nextId(schema)})::text FROM generate_series(1, $1::integer)`,
        parameters: [operation.count],
      };
    case 'lock': {
      // In one order for everyone, which avoids deadlocks between single statements.
      const rows = `FROM ${tableOf(schema, operation.of)} WHERE id = ANY ($1::text[]) ORDER BY id FOR NO KEY UPDATE`;
      return { text: `SELECT ${elementJson(operation.of)} ${rows}`, parameters: [operation.ids] };
    }
    case 'list':
      return { text: listSql(schema, operation.of), parameters: [] };
    case 'cypher':
      throw notSupported('Running Cypher in PostgreSQL itself');
    default:
      throw notSupported('Cypher from a gateway that is older than the adapter');
  }
}

export async function* runOperation(db: Database, schema: string, operation: GraphOperation): AsyncGenerator<Batch> {
  if (operation.kind === 'change') {
    yield batchOf([types.bigint], [[BigInt(await applyChanges(db, schema, operation))]]);
    return;
  }
  const { text, parameters } = statementOf(schema, operation);
  yield* db.stream(text, parameters, [types.text], planning(parameters.filter(isList).flat()));
}
