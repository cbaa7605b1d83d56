import { randomUUID } from 'node:crypto';
import { createWriteStream } from 'node:fs';
import { rename, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { postgresText } from '@trivium/algebra';
import { csvLine, jsonObjectWriter, writeParquet } from '@trivium/formats';
import { isJson, jsonText, type Row, rowsOf, TimestampValue, types, type Value, zoneOf } from '@trivium/values';
import type { CommandOf, Handler } from '../commands/command';
import { explainFileError, locate } from './paths';

function lineWriter({ file, columns, isDocuments }: CommandOf<'copyTo'>): (row: Row) => string {
  if (file.format === 'csv') {
    const textOf = (value: Value, column: number): string | null =>
      value === null ? null : postgresText(value, columns[column]?.type ?? types.any);
    return (row) => csvLine(row.map(textOf), file);
  }
  if (isDocuments) return ([document = null]) => `${jsonText(document)}\n`;
  const object = jsonObjectWriter(
    columns.map(({ name }) => name),
    (value, column) => {
      const type = columns[column]?.type ?? types.any;
      // JSON has line breaks only between its tokens.
      if (typeof value === 'string' && isJson(type)) return value.replace(/[\r\n]/g, ' ');
      return jsonText(value instanceof TimestampValue && zoneOf(type) ? `${value.toString()}Z` : value);
    },
  );
  return (row) => `${object(row)}\n`;
}

async function* textOf(command: CommandOf<'copyTo'>, pages: AsyncIterable<readonly Row[]>): AsyncGenerator<string> {
  const { file, columns } = command;
  if (file.format === 'csv' && file.header)
    yield csvLine(
      columns.map(({ name }) => name),
      file,
    );
  const lineOf = lineWriter(command);
  for await (const rows of pages) yield rows.map(lineOf).join('');
}

/** The file is written under a hidden name, and gets its own only when it is whole. */
export const copyTo: Handler<'copyTo'> = async (command, context) => {
  const { plan, columns, file } = command;
  const { signal, parameters, connection } = context;
  const path = await locate(file.path, 'write', context);
  const draft = join(dirname(path), `.trivium-${randomUUID()}`);
  let count = 0;
  async function* pages(): AsyncGenerator<readonly Row[]> {
    for await (const batch of context.query(plan, { parameters })) {
      yield rowsOf(batch);
      count += batch.length;
      context.reportProgress(count);
    }
  }
  try {
    if (file.format === 'parquet')
      await writeParquet(draft, columns, pages(), { scratch: connection.services.scratchDirectory, signal });
    else await pipeline(textOf(command, pages()), createWriteStream(draft, { flags: 'wx', flush: true }));
    signal.throwIfAborted();
    await rename(draft, path);
    context.count = BigInt(count);
  } catch (error) {
    await rm(draft, { force: true });
    signal.throwIfAborted();
    explainFileError(error, file.path);
  }
};
