import type { DuckDBConnection } from '@duckdb/node-api';
import { duckDbText } from '@trivium/duckdb';
import { messageOf, TriviumError } from '@trivium/errors';
import { storageOf } from '@trivium/sqlgen';
import type { Row } from '@trivium/values';
import { badContent } from '../faults';
import { keysBeside } from '../path-keys';
import { type ColumnSql, columnOf, type Format, type TableColumn } from '../table';
import type { Mapping } from './parquet-types';

const SETTINGS = {
  memory_limit: '256MB',
  temp_directory: '',
  autoinstall_known_extensions: 'false',
  autoload_known_extensions: 'false',
};

const quoted = (name: string): string => `"${name.replaceAll('"', '""')}"`;

/** DuckDB's message holds the whole path, which is not the user's to know. */
const unreadable = (error: unknown): TriviumError =>
  badContent(
    `It is not readable Parquet: ${messageOf(error)
      .split('\n')[0]
      ?.replace(/(["'])\/[^"']*\/([^"']*)\1/g, '"$2"')}`,
  );

/** The error of a query as the fault of a damaged file, if it is one. */
export function parquetFault(error: unknown): TriviumError | undefined {
  const cause = error instanceof TriviumError ? error.cause : undefined;
  return /parquet|thrift|TProtocol|decompress/i.test(messageOf(cause ?? '').split('\n')[0] ?? '')
    ? unreadable(cause)
    : undefined;
}

/** The adapter's own DuckDB gives only Trivium's types, so one of its own reads the schema and nested values. */
async function connect(): Promise<{ readonly db: DuckDBConnection } & Disposable> {
  const instance = await (await import('@duckdb/node-api')).DuckDBInstance.create(':memory:', SETTINGS);
  const db = await instance.connect();
  return { db, [Symbol.dispose]: () => [db, instance].forEach((each) => each.closeSync()) };
}

async function* nestedValues(query: string, mapping: Mapping, rows: number): AsyncGenerator<Row[]> {
  using reader = await connect();
  let seen = 0;
  for await (const chunk of await reader.db.stream(query)) {
    seen += chunk.rowCount;
    yield chunk.getRows().map(([value = null]) => [mapping.read(value)]);
  }
  // A stream that fails can just end.
  if (seen !== rows) throw unreadable(`only ${seen} of its ${rows} rows could be read`);
}

/** Parquet is read in place. A column of lists or documents is converted once, when it is first needed. */
export const parquet: Format = async ({ files, keys, store }) => {
  const { mappingOf } = await import('./parquet-types');
  // DuckDB takes every path for a pattern.
  const paths = files.map(({ path }) => duckDbText(path.replace(/[*?[]/g, '[$&]')));
  const reader = (options: string): string =>
    `read_parquet([${paths.join()}], union_by_name = ${files.length > 1}, ${options})`;
  const plain = reader('hive_partitioning = false');
  const withKeys = reader('hive_partitioning = true, hive_types_autocast = false');

  using describer = await connect();
  const fail = (error: unknown): Promise<never> => Promise.reject(unreadable(error));
  const empty = await describer.db.run(`from ${plain} limit 0`).catch(fail);
  const rows = Number((await describer.db.runAndReadAll(`select count(*) from ${plain}`).catch(fail)).value(0, 0));

  const converted: Promise<string>[] = [];
  const own = empty.columnTypes().map((nativeType, position): TableColumn => {
    const mapping = mappingOf(nativeType);
    const field = { name: empty.columnName(position), type: mapping.type };
    const name = quoted(field.name);
    if (mapping.sql) return columnOf(field, `cast(${mapping.sql(`stored.${name}`)} as ${storageOf(field.type)})`);
    let table: Promise<string> | undefined;
    async function read(): Promise<ColumnSql> {
      if (!table) {
        table = store.createTable([field.type], nestedValues(`select ${name} from ${plain}`, mapping, rows));
        converted.push(table);
        table.catch(() => (table = undefined));
      }
      const beside = await table;
      return { sql: `${beside}.v0`, beside };
    }
    return { field, read };
  });
  // DuckDB reads the keys itself, so that a filter on one skips the other files.
  const fromPaths = keysBeside(keys, empty.columnNames()).map(({ field }) => {
    const text = `nullif(stored.${quoted(field.name)}, '__HIVE_DEFAULT_PARTITION__')`;
    return columnOf(field, `cast(${text} as ${storageOf(field.type)})`);
  });
  return {
    from: `${fromPaths.length > 0 ? withKeys : plain} as stored`,
    columns: [...own, ...fromPaths],
    rows,
    close: () => converted.forEach((table) => void table.then((name) => store.drop(name)).catch(() => undefined)),
  };
};
