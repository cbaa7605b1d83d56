import { createWriteStream } from 'node:fs';
import { mkdtemp, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import type { DuckDBConnection } from '@duckdb/node-api';
import { distinctNames, messageOf, TriviumError } from '@trivium/errors';
import type { NamedType, Row } from '@trivium/values';
import { ParquetColumn, readerOf } from './parquet-types';
import { badFile, type FileRecord, MAX_RECORD_CHARACTERS } from './records';

/** DuckDB keeps about one row group in memory. */
const SETTINGS = { threads: '1', memory_limit: '256MB', autoinstall_known_extensions: 'false' };

const name = (text: string): string => `"${text.replaceAll('"', '""')}"`;
const literal = (text: string): string => `'${text.replaceAll("'", "''")}'`;
/** DuckDB takes the name of a file to read for a pattern. */
const exactly = (path: string): string => literal(path.replace(/[*?[]/g, '[$&]'));

async function openDuckDb(scratch: string, signal?: AbortSignal): Promise<{ db: DuckDBConnection; close: () => void }> {
  const { DuckDBInstance } = await import('@duckdb/node-api');
  const instance = await DuckDBInstance.create(':memory:', { ...SETTINGS, temp_directory: scratch });
  const db = await instance.connect();
  const interrupt = (): void => db.interrupt();
  signal?.addEventListener('abort', interrupt);
  return {
    db,
    close() {
      signal?.removeEventListener('abort', interrupt);
      db.closeSync();
      instance.closeSync();
    },
  };
}

interface ParquetOptions {
  /** A folder for temporary files. */
  readonly scratch: string;
  readonly signal?: AbortSignal;
}

/** The rows are spooled first, as a decimal's size must be known before the first is written. */
export async function writeParquet(
  path: string,
  types: readonly NamedType[],
  pages: AsyncIterable<readonly Row[]>,
  { scratch, signal }: ParquetOptions,
): Promise<void> {
  const columns = types.map(({ type }) => new ParquetColumn(type));
  const folder = await mkdtemp(join(scratch, 'parquet-'));
  const spool = join(folder, 'rows.jsonl');
  async function* lines(): AsyncGenerator<string> {
    const line = (row: Row): string =>
      `${JSON.stringify({ row: columns.map((column, index) => column.textOf(row[index] ?? null)) })}\n`;
    for await (const rows of pages) yield rows.map(line).join('');
  }
  try {
    await pipeline(lines, createWriteStream(spool), { signal });
    const names = distinctNames(types.map((each) => each.name));
    const items = columns.map(
      (column, index) => `${column.fromText(`row[${index + 1}]`)} AS ${name(names[index] ?? '')}`,
    );
    const layout = `format = 'newline_delimited', columns = {row: 'VARCHAR[]'}, maximum_object_size = ${MAX_RECORD_CHARACTERS / 2}`;
    const query = `SELECT ${items.join(', ')} FROM read_json(${exactly(spool)}, ${layout}, hive_partitioning = false)`;
    const { db, close } = await openDuckDb(folder, signal);
    await db
      .run(`COPY (${query}) TO ${literal(path)} (FORMAT parquet, ROW_GROUP_SIZE 32768)`)
      .catch((error: unknown) => {
        signal?.throwIfAborted();
        throw new TriviumError('INVALID_VALUE', `The rows cannot be written as Parquet: ${firstLine(error)}`);
      })
      .finally(close);
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

const firstLine = (error: unknown): string => messageOf(error).split('\n')[0] ?? '';

export async function* readParquet(path: string, { scratch, signal }: ParquetOptions): AsyncGenerator<FileRecord> {
  const { db, close } = await openDuckDb(scratch, signal);
  const file = `read_parquet(${exactly(path)}, hive_partitioning = false)`;
  const unreadable = (error: unknown): never => {
    signal?.throwIfAborted();
    throw badFile(`The file cannot be read as Parquet: ${firstLine(error).replaceAll(path, 'the file')}`);
  };
  try {
    const counted = await db.runAndReadAll(`SET TimeZone = 'UTC'; SELECT count(*) FROM ${file}`).catch(unreadable);
    const described = (await db.runAndReadAll(`DESCRIBE FROM ${file}`)).getRows();
    const names = described.map(([column]) => String(column));
    const readers = described.map(([, type]) => readerOf(String(type)));
    const items = readers.map((reader, index) => reader.toText(`#${index + 1}`));
    const result = await db.stream(`SELECT ${items.join(', ')} FROM ${file}`).catch(unreadable);
    let number = 0;
    for (let chunk; (chunk = await result.fetchChunk().catch(unreadable))?.rowCount;) {
      for (const row of chunk?.getRows() ?? []) {
        const cells = readers.map((reader, index) => (row[index] === null ? null : reader.valueOf(String(row[index]))));
        yield { place: `row ${++number}`, names, cells };
      }
    }
    // A stream of DuckDB's that fails just ends.
    if (number !== Number(counted.getRows()[0]?.[0])) unreadable(`it breaks off after row ${number}.`);
  } finally {
    close();
  }
}
