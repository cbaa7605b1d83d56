import type { Field } from '@trivium/algebra';
import type { TriviumError } from '@trivium/errors';
import { type Row, types } from '@trivium/values';
import type { LocatedFile } from './folder';
import { badContent } from './faults';
import type { Store } from './store';
import { columnOf, type Table } from './table';

const MAX_ROWS = 100_000;
const MAX_CHARACTERS = 64 * 2 ** 20;

const FIELDS: readonly Field[] = [
  { name: 'file', type: types.text },
  { name: 'line', type: types.integer },
  { name: 'reason', type: types.text },
  { name: 'content', type: types.text },
];

/** The rows that cannot be read. The first fails its table, unless they are to be set aside. */
export class BadRows {
  /** By place, because a file may be read twice. */
  private readonly rows = new Map<string, Row>();
  private characters = 0;

  constructor(private readonly isSetAside: boolean) {}

  add({ name }: LocatedFile, line: number, content: string, fault: TriviumError): void {
    if (!this.isSetAside) throw fault;
    const place = `${line} ${name}`;
    if (!this.rows.has(place)) this.characters += content.length;
    this.rows.set(place, [name, line, fault.message, content]);
    if (this.rows.size > MAX_ROWS || this.characters > MAX_CHARACTERS)
      throw badContent(`It has too many bad rows to set aside. ${fault.message}`, fault.context.hint);
  }

  /** For a file that is read again in another way. */
  forget(file: LocatedFile): void {
    for (const [place, [name]] of this.rows) if (name === file.name) this.rows.delete(place);
  }

  async asTable(store: Store): Promise<Table> {
    const columnTypes = FIELDS.map(({ type }) => type);
    const from = await store.createTable(columnTypes, [[...this.rows.values()]]);
    const columns = FIELDS.map((field, index) => columnOf(field, `v${index}`));
    return { from, columns, rows: this.rows.size, close: () => store.drop(from) };
  }
}
