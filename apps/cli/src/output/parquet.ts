import { createReadStream } from 'node:fs';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { required } from '@trivium/errors';
import { writeParquet } from '@trivium/formats';
import type { Column, Result, ScriptStatement } from '@trivium/prism-client';
import { type DataType, type NamedType, type Row, types } from '@trivium/values';
import { badSetup } from '../settings/bad-setup';
import { gridOf } from './cells';

/** By Prism's names. It does not tell what an array holds, so that is written as JSON, like all that is not here. */
const knownTypes: ReadonlyMap<string, DataType> = new Map([
  ...Object.entries({
    BOOLEAN: types.boolean,
    TINYINT: types.tinyint,
    SMALLINT: types.smallint,
    INTEGER: types.integer,
    BIGINT: types.bigint,
    REAL: types.real,
    FLOAT: types.double,
    DOUBLE: types.double,
    DECIMAL: types.decimal(),
    DATE: types.date,
    TIME: types.time,
    TIMESTAMP: types.timestamp,
    INTERVAL: types.interval,
    JSON: types.json,
  }),
  ...['CHAR', 'VARCHAR', 'TEXT', 'NULL'].map((name) => [name, types.text] as const),
  ...['BINARY', 'VARBINARY', 'FILE', 'IMAGE', 'AUDIO', 'VIDEO'].map((name) => [name, types.binary] as const),
]);

const typed = ({ name, type }: Column): NamedType => ({ name, type: knownTypes.get(type) ?? types.any });

const columnsOf = (page: Result): NamedType[] =>
  page.kind === 'relational' ? page.columns.map(typed) : gridOf(page).names.map((name) => ({ name, type: types.any }));

/** The bytes of a file that holds the script's one result of rows. Nothing is given unless all of it succeeds. */
export async function* parquet(statements: AsyncIterable<ScriptStatement>): AsyncGenerator<Buffer> {
  const scratch = await mkdtemp(join(tmpdir(), 'trivium-'));
  const path = join(scratch, 'result.parquet');
  let isWritten = false;
  try {
    for await (const { pages, warnings } of statements) {
      for (const warning of warnings) console.error(`Warning: ${warning}`);
      const rest = pages[Symbol.asyncIterator]();
      const first = await rest.next();
      const page: Result = required(first.done ? undefined : first.value);
      if (page.kind === 'count') continue;
      if (isWritten) throw badSetup('A Parquet file holds one result, and the script gave a second');
      async function* rows(): AsyncGenerator<readonly Row[]> {
        for (let step = first; !step.done; step = await rest.next()) yield gridOf(step.value).rows;
      }
      await writeParquet(path, columnsOf(page), rows(), { scratch });
      isWritten = true;
    }
    if (!isWritten) throw badSetup('The statement has run, but gave no rows for a Parquet file');
    yield* createReadStream(path);
  } finally {
    await rm(scratch, { recursive: true, force: true });
  }
}
