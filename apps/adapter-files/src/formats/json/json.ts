import { hasCode } from '@trivium/errors';
import { isDocument, parseJson, plainText, type Row, types, type Value } from '@trivium/values';
import { badContent } from '../../faults';
import type { Format, Reading } from '../../table';
import type { Heading } from '../../typing/profile';
import { type Records, storeRecords } from '../../typing/store-records';
import { withoutWrappers, wrapNonFinite } from './extended-json';
import { split } from './split';

const MAX_COLUMNS = 2000;

function parseRecord(written: string): Value {
  const text = wrapNonFinite(written);
  try {
    const record = parseJson(text);
    return text.includes('"$') ? withoutWrappers(record) : record;
  } catch (error) {
    // DuckDB lets a few things pass that are not JSON.
    throw hasCode(error, 'INVALID_VALUE')
      ? badContent(`This record is not valid JSON: ${written.slice(0, 100)}`)
      : error;
  }
}

function recordsOf(table: string, { store, options }: Reading): Records {
  const positions = new Map<string, number>();
  const heading: Heading[] = [];
  function rowOf([text]: Row): Row {
    const record = parseRecord(plainText(text ?? ''));
    const row: Value[] = [];
    for (const [name, value] of isDocument(record) ? record : new Map([['value', record]])) {
      if (!positions.has(name)) positions.set(name, heading.push({ name }) - 1);
      if (heading.length > MAX_COLUMNS) throw badContent(`Its records have over ${MAX_COLUMNS} different keys.`);
      row[positions.get(name) ?? 0] = value;
    }
    return row;
  }
  async function* chunks(): AsyncGenerator<Row[]> {
    const kept = `rowid <= (select max(rowid) from ${table}) - ${options.footer_rows ?? 0}`;
    for await (const texts of store.chunks(`select coalesce(v0, 'null') from ${table} where ${kept}`, [types.text]))
      yield texts.map(rowOf);
    if (heading.length === 0) heading.push({ name: 'value' });
  }
  return { heading, chunks };
}

/** DuckDB cuts the records apart. Their values are read here, where numbers keep every digit. */
export const json: Format = async (reading) => {
  const tables: string[] = [];
  try {
    return await storeRecords(reading, false, async (file) => {
      const table = await split(file, reading);
      tables.push(table);
      return recordsOf(table, reading);
    });
  } finally {
    for (const table of tables) reading.store.drop(table);
  }
};
