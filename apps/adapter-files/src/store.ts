import { createWriteStream, mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { PlanRunner } from '@trivium/duckdb';
import { budget } from '@trivium/resources';
import { type Batch, batchOf, type DataType, type Row, rowsOf } from '@trivium/values';

/** Several statements may wait for one file to load, so none of them can stop it. */
const NEVER = new AbortController().signal;

/** The adapter's DuckDB. It reads Parquet in place, and holds other files as typed tables in a temporary folder. */
export class Store {
  private opened?: { readonly runner: PlanRunner; readonly scratch: string };
  private lastId = 0;

  constructor(private readonly root: string) {}

  get runner(): PlanRunner {
    return this.open().runner;
  }

  newName(): string {
    return `file_${++this.lastId}`;
  }

  async execute(sql: string): Promise<void> {
    await (await this.runner.engine()).execute(sql);
  }

  /** The columns of the query must have the storage of their types. */
  async *batches(text: string, resultTypes: readonly DataType[], signal = NEVER): AsyncGenerator<Batch> {
    yield* (await this.runner.engine()).stream({ text, parameters: [], resultTypes, isReusable: false }, signal);
  }

  async *chunks(text: string, resultTypes: readonly DataType[]): AsyncGenerator<Row[]> {
    for await (const batch of this.batches(text, resultTypes)) yield rowsOf(batch);
  }

  async rows(text: string, resultTypes: readonly DataType[]): Promise<Row[]> {
    const rows: Row[] = [];
    for await (const chunk of this.chunks(text, resultTypes)) rows.push(...chunk);
    return rows;
  }

  /** Gives the name of a new table with the columns `v0`, `v1` and so on. */
  async createTable(types: readonly DataType[], chunks: AsyncIterable<Row[]> | Iterable<Row[]>): Promise<string> {
    async function* batches(): AsyncGenerator<Batch> {
      for await (const rows of chunks) if (rows.length > 0) yield batchOf(types, rows);
    }
    return (await this.runner.engine()).createTable(types, batches());
  }

  drop(table: string): void {
    void this.runner.engine().then((engine) => engine.dropTable(table));
  }

  /** Writes the text to a file that DuckDB may read, for as long as `use` takes. */
  async withCopy<T>(text: AsyncIterable<string>, use: (path: string) => Promise<T>): Promise<T> {
    const path = join(this.open().scratch, this.newName());
    try {
      await pipeline(text, createWriteStream(path));
      return await use(path);
    } finally {
      await rm(path, { force: true });
    }
  }

  private open(): NonNullable<Store['opened']> {
    if (this.opened) return this.opened;
    const root = realpathSync(this.root);
    const scratch = realpathSync(mkdtempSync(join(tmpdir(), 'trivium-files-')));
    process.once('exit', () => rmSync(scratch, { recursive: true, force: true }));
    const runner = new PlanRunner({
      memoryBytes: budget().mergeBytes,
      spillDirectory: scratch,
      readableFolders: [root, scratch],
      tablesFile: join(scratch, 'tables.duckdb'),
    });
    this.opened = { runner, scratch };
    return this.opened;
  }
}
