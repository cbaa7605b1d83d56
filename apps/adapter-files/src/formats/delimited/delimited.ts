import { duckDbText } from '@trivium/duckdb';
import { types } from '@trivium/values';
import { blaming } from '../../faults';
import type { Format, Reading } from '../../table';
import { footerRows } from '../../typing/footer';
import { TableProfile } from '../../typing/profile';
import { storeCells } from '../../typing/store-cells';
import { type Split, split } from './split';

/** A query of the file's rows, without its footer and with NULL for the texts that stand for it. */
async function dataOf({ table, grid }: Split, { options, store }: Reading): Promise<string> {
  const texts = grid.heading.map(() => types.text);
  const end = `(select max(rowid) from ${table})`;
  const [last] = await store.rows(`from ${table} where rowid = ${end}`, texts);
  const footer = await footerRows(last, () => store.chunks(`from ${table} where rowid < ${end}`, texts), options);
  const nulls = options.null_values?.map(duckDbText).join();
  const cells = texts.map((_, index) => (nulls ? `if(v${index} in (${nulls}), null, v${index})` : `v${index}`));
  return `select ${cells.join()} from ${table} ${footer > 0 ? `where rowid <= ${end} - ${footer}` : ''}`;
}

/** The cells of all files are typed together, so a date in one can settle the order of day and month in another. */
export const delimited: Format = async (reading) => {
  const { files, options, store } = reading;
  const profile = new TableProfile(options, true);
  const selects: string[] = [];
  const tables: string[] = [];
  let suggestsDecimalComma = false;
  try {
    for (const [fileNumber, file] of files.entries()) {
      await blaming(file.name, async () => {
        const found = await split(file, reading);
        tables.push(found.table);
        suggestsDecimalComma ||= found.delimiter === ';';
        const names = profile.place(found.grid.heading).map((position) => `c${position}`);
        selects.push(
          `(select ${fileNumber} as file, * from (${await dataOf(found, reading)}) as data(${names.join()}))`,
        );
      });
    }
    return await storeCells({ table: unionOf(selects), profile, suggestsDecimalComma }, reading);
  } finally {
    for (const table of tables) store.drop(table);
  }
};

/** Balanced, so that a thousand files do not nest a thousand deep. */
function unionOf(selects: readonly string[]): string {
  const middle = selects.length >> 1;
  if (middle === 0) return selects.join();
  return `(${unionOf(selects.slice(0, middle))} union all by name ${unionOf(selects.slice(middle))})`;
}
