import { castValue, type Field, type FieldStatistics } from '@trivium/algebra';
import { TriviumError } from '@trivium/errors';
import { type DataType, isNumeric, types, type Value } from '@trivium/values';
import { quoteName } from '../dialect/spelling';
import type { Connection } from '../driver/connection';

/** From each end of the primary key, where the oldest and the newest values are. */
const SAMPLED_ROWS = 1000;

/** A column with fewer values than this share of the sample is taken to have shown them all. */
const FEW_VALUES = 0.1;

const hasRange = (type: DataType): boolean => isNumeric(type) || type.kind === 'date' || type.kind === 'timestamp';

function parseBound(text: string | undefined, type: DataType): Value | undefined {
  try {
    return text === undefined ? undefined : castValue(text, types.text, type);
  } catch (error) {
    if (error instanceof TriviumError) return undefined;
    throw error;
  }
}

/** Long values are cut before they are gathered. */
function sampleSql(table: string, fields: readonly Field[], key: readonly string[], rows: number): string {
  const items = fields.map(({ name, type }, index) => {
    const column = quoteName(name);
    const value = hasRange(type) ? column : `left(cast(${column} AS binary), 64)`;
    return `${value} AS v${index}, length(${column}) AS n${index}`;
  });
  const part = (order: string, limit: number): string =>
    `(SELECT ${items.join(', ')} FROM ${table} ${order} LIMIT ${limit})`;
  if (key.length === 0 || rows <= 2 * SAMPLED_ROWS) return part('', 2 * SAMPLED_ROWS);
  const ends = ['ASC', 'DESC'].map((way) => `ORDER BY ${key.map((name) => `${quoteName(name)} ${way}`).join(', ')}`);
  return `(${ends.map((order) => part(order, SAMPLED_ROWS)).join(' UNION ALL ')})`;
}

/** MySQL keeps statistics only of indexes, so the columns' are taken from a sample. */
export async function sampleStatistics(
  connection: Connection,
  table: string,
  fields: readonly Field[],
  key: readonly string[],
  rows: number,
): Promise<(FieldStatistics | undefined)[]> {
  const measures = fields.map(({ type }, index) => {
    const value = `v${index}`;
    const bounds = hasRange(type) ? [`min(${value})`, `max(${value})`] : ['NULL', 'NULL'];
    return [`count(${value})`, `count(DISTINCT ${value})`, `avg(n${index})`, ...bounds];
  });
  const items = ['count(*)', ...measures.flat()];
  const text = `SELECT ${items.join(', ')} FROM ${sampleSql(table, fields, key, rows)} AS sample`;
  const [[sampled, ...cells] = []] = await connection.rows(text, items.length);
  const size = Number(sampled);
  return fields.map(({ type }, index) => {
    if (size === 0) return undefined;
    const [present, distinct, bytes, min, max] = cells.slice(5 * index);
    const seen = Number(distinct);
    return {
      distinctValues: Math.max(1, seen <= FEW_VALUES * size ? seen : Math.round((seen * Math.max(rows, size)) / size)),
      nullFraction: 1 - Number(present) / size,
      averageBytes: type.kind === 'text' || type.kind === 'binary' ? Math.round(Number(bytes ?? 0)) : undefined,
      min: parseBound(min, type),
      max: parseBound(max, type),
    };
  });
}
