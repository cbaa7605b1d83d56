import { type Row, types, type Value } from '@trivium/values';
import { blaming, changedMeanwhile } from '../faults';
import type { LocatedFile } from '../folder';
import type { Reading, Table } from '../table';
import { type Heading, TableProfile } from './profile';
import { storedTable } from './stored-table';

/** A file's cells before their columns have types. */
export interface Records {
  /** It may grow while the chunks are first read. */
  readonly heading: readonly Heading[];
  chunks(): AsyncIterable<readonly Row[]> | Iterable<readonly Row[]>;
}

/** Reads the files twice: to type their columns, and to store their values. */
export async function storeRecords(
  reading: Reading,
  isUntyped: boolean,
  open: (file: LocatedFile) => Promise<Records>,
): Promise<Table> {
  const profile = new TableProfile(reading.options, isUntyped);
  const parts: { readonly records: Records; readonly positions: readonly number[] }[] = [];
  let count = 0;
  for (const file of reading.files) {
    await blaming(file.name, async () => {
      const records = await open(file);
      const positions: number[] = [];
      for await (const rows of records.chunks()) {
        profile.place(records.heading, positions);
        for (const row of rows) profile.addRow(row, positions);
        count += rows.length;
      }
      parts.push({ records, positions: profile.place(records.heading, positions) });
    });
  }
  const settled = profile.settle();

  async function* typedChunks(): AsyncGenerator<Row[]> {
    for (const [fileNumber, { records, positions }] of parts.entries()) {
      const readers = settled.map(({ position, typed }) => {
        const index = positions.indexOf(position);
        return (row: Row): Value => {
          const cell = index < 0 || typed.ambiguity ? null : profile.valueOf(row[index]);
          const value = cell === null ? null : typed.read(cell);
          if (value === undefined) throw changedMeanwhile();
          return value;
        };
      });
      for await (const rows of records.chunks())
        yield rows.map((row) => [fileNumber, ...readers.map((read) => read(row))]);
    }
  }
  const columnTypes = [types.integer, ...settled.map(({ typed }) => typed.type)];
  return storedTable(await reading.store.createTable(columnTypes, typedChunks()), settled, count, reading);
}
