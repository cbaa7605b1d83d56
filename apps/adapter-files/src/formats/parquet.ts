import type { DuckDBConnection, DuckDBInstance } from '@duckdb/node-api';
import { messageOf } from '@trivium/errors';
import type { Row } from '@trivium/values';
import { badContent } from '../options';
import type { Format } from '../table';

let instance: Promise<DuckDBInstance> | undefined;

/** DuckDB is loaded only for a folder that has Parquet in it. */
async function connect(): Promise<DuckDBConnection> {
  const settings = {
    memory_limit: '256MB',
    temp_directory: '',
    autoinstall_known_extensions: 'false',
    autoload_known_extensions: 'false',
    enable_external_file_cache: 'false',
  };
  instance ??= import('@duckdb/node-api').then((duckdb) => duckdb.DuckDBInstance.create(':memory:', settings));
  return (await instance).connect();
}

const FILE = 'read_parquet($1, hive_partitioning = false)';

export const parquet: Format = async (path) => {
  const { mappingOf } = await import('./parquet-types');
  // DuckDB takes every path for a pattern.
  const pattern = path.replace(/[*?[]/g, '[$&]');
  function unreadable(error: unknown): never {
    throw badContent(`It is not readable Parquet: ${messageOf(error).split('\n')[0]?.replaceAll(path, 'the file')}`);
  }

  const connection = await connect();
  try {
    const empty = await connection.run(`SELECT * FROM ${FILE} LIMIT 0`, [pattern]).catch(unreadable);
    const rows = Number(
      (await connection.runAndReadAll(`SELECT count(*) FROM ${FILE}`, [pattern]).catch(unreadable)).value(0, 0),
    );
    const mappings = empty.columnTypes().map(mappingOf);
    return {
      fields: mappings.map(({ type }, position) => ({ name: empty.columnName(position), type })),
      rows,
      async *read(positions): AsyncGenerator<Row[]> {
        const wanted = positions.flatMap((position) => mappings[position] ?? []);
        const reader = await connect();
        let seen = 0;
        try {
          const columns = [...positions.map((position) => `#${position + 1}`), 'NULL'].join();
          for await (const chunk of await reader.stream(`SELECT ${columns} FROM ${FILE}`, [pattern])) {
            seen += chunk.rowCount;
            yield chunk.getRows().map((row) => wanted.map((mapping, index) => mapping.read(row[index] ?? null)));
          }
        } catch (error) {
          unreadable(error);
        } finally {
          reader.closeSync();
        }
        // A stream that fails can just end.
        if (seen !== rows) unreadable(`only ${seen} of its ${rows} rows could be read`);
      },
    };
  } finally {
    connection.closeSync();
  }
};
