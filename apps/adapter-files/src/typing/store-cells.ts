import { required } from '@trivium/errors';
import { isOpenDecimal, storageOf } from '@trivium/sqlgen';
import { type Row, types } from '@trivium/values';
import type { Store } from '../store';
import type { Reading, Table } from '../table';
import type { ColumnProfile } from './column';
import type { SettledColumn, TableProfile } from './profile';
import { storedTable } from './stored-table';

/** The files' cells as text, in a table with the column `file` and one for each position: `c0`, `c1` and so on. */
export interface Cells {
  readonly table: string;
  readonly profile: TableProfile;
  readonly suggestsDecimalComma: boolean;
}

/** Most columns of text show that they are text at once. */
const FIRST_CELLS = 100;

/** Up to 17 digits count, so that the largest of a length says all about the others. */
const NUMBER = String.raw`-?((0|[1-9]\d{0,17})|([1-9]\d*\.\d+)|0\.0*\d{1,17})`;
const MOMENT = String.raw`[1-9]\d{3}-\d\d-\d\d([T ]([01]\d|2[0-3]):[0-5]\d:[0-5]\d(\.\d{1,6})?Z?)?`;

/** SQL that names the kind of a cell which DuckDB's cast reads as Trivium does, and gives NULL for a local spelling. */
const standardKind = (cell: string): string => `case
  when regexp_full_match(${cell}, '${NUMBER}') and (strlen(${cell}) <= 18 or ltrim(${cell}, '-') like '0.%') then 'number'
  when regexp_full_match(${cell}, '${MOMENT}') and try_cast(${cell} as timestamp) is not null then 'moment'
  when ${cell} in ('true', 'false', 'TRUE', 'FALSE', 'True', 'False', 't', 'f') then 'truth' end`;

/**
 * Shows the profile the cells that can matter: all local spellings, and the least and the greatest of each form of the
 * standard ones. Tells whether all are standard.
 */
async function profileColumn(store: Store, table: string, cell: string, profile: ColumnProfile): Promise<boolean> {
  const present = `from ${table} where ${cell} is not null`;
  async function show(sql: string): Promise<void> {
    for await (const rows of store.chunks(sql, [types.text])) {
      for (const [text = null] of rows) profile.add(text);
      if (profile.isText) return;
    }
  }
  await show(`select ${cell} ${present} limit ${FIRST_CELLS}`);
  if (profile.isText) return false;
  const form = `${standardKind(cell)} as kind, strlen(${cell}), strpos(${cell}, '.'), starts_with(${cell}, '-')`;
  const extremes = `select kind, least, greatest from (select ${form}, min(${cell}) as least, max(${cell}) as greatest ${present} group by all)`;
  const forms = await store.rows(extremes, [types.text, types.text, types.text]);
  for (const [, ...cells] of forms) for (const text of cells) profile.add(text);
  const isStandard = forms.every(([kind]) => kind !== null);
  if (!isStandard && !profile.isText) await show(`select ${cell} ${present} and (${standardKind(cell)}) is null`);
  return isStandard;
}

/** SQL for a column's values, unless only Trivium can read them. */
function castSql({ position, typed }: SettledColumn, isStandard: boolean): string | undefined {
  const cell = `c${position}`;
  if (typed.ambiguity) return `cast(null as ${storageOf(typed.type)})`;
  if (typed.type.kind === 'text') return `nfc_normalize(${cell})`;
  if (!isStandard || typed.choice === 'comma' || isOpenDecimal(typed.type)) return undefined;
  return `cast(${cell} as ${storageOf(typed.type)})`;
}

/** A table of the columns with local numbers or dates, in the order of the rows. */
function storeLocal(store: Store, table: string, columns: readonly SettledColumn[]): Promise<string> {
  const sql = `select ${columns.map(({ position }) => `c${position}`).join()} from ${table}`;
  const read = (row: Row): Row =>
    columns.map(({ typed }, index) => {
      const cell = row[index] ?? null;
      return cell === null ? null : required(typed.read(cell));
    });
  async function* values(): AsyncGenerator<Row[]> {
    for await (const rows of store.chunks(
      sql,
      columns.map(() => types.text),
    ))
      yield rows.map(read);
  }
  return store.createTable(
    columns.map(({ typed }) => typed.type),
    values(),
  );
}

/** Types the cells. Those in standard spellings never leave DuckDB. */
export async function storeCells({ table, profile, suggestsDecimalComma }: Cells, reading: Reading): Promise<Table> {
  const { store } = reading;
  const isStandard: boolean[] = [];
  for (const [position, column] of profile.columns.entries())
    isStandard.push(await profileColumn(store, table, `c${position}`, column.profile));
  const settled = profile.settle(suggestsDecimalComma);

  const local: SettledColumn[] = [];
  const items = settled.map((column, index) => {
    const sql = castSql(column, isStandard[column.position] ?? false) ?? `local.v${local.push(column) - 1}`;
    return `${sql} as v${index + 1}`;
  });
  const beside = local.length > 0 ? await storeLocal(store, table, local) : undefined;
  const name = store.newName();
  const from = beside ? `${table} positional join ${beside} as local` : table;
  await store
    .execute(`create table ${name} as select ${['file as v0', ...items].join(', ')} from ${from}`)
    .finally(() => beside && store.drop(beside));
  const [[count] = []] = await store.rows(`select count(*) from ${name}`, [types.bigint]);
  return storedTable(name, settled, Number(count), reading);
}
