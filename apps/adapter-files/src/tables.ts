import { createHash } from 'node:crypto';
import { extname } from 'node:path';
import { BadRows } from './bad-rows';
import { Folder, type LocatedFile } from './folder';
import { delimited } from './formats/delimited/delimited';
import { json } from './formats/json/json';
import { parquet } from './formats/parquet';
import { xlsx } from './formats/xlsx';
import { badContent, blaming } from './faults';
import type { FolderOptions } from './options';
import { pathKeysOf } from './path-keys';
import type { Store } from './store';
import type { Format, Table } from './table';

const formats = new Map<string, Format>([
  ['.csv', delimited],
  ['.tsv', delimited],
  ['.json', json],
  ['.jsonl', json],
  ['.ndjson', json],
  ['.parquet', parquet],
  ['.xlsx', xlsx],
]);

const BAD_ROWS = '_bad_rows';

/** Where a table's rows are. */
interface Origin {
  /** The table whose options hold. */
  readonly owner: string;
  /** A file's name, or what the option `files` says. */
  readonly path: string;
  readonly isPattern: boolean;
  readonly isBadRows: boolean;
}

interface Loaded {
  readonly stamp: string;
  readonly tables: Promise<{ readonly good: Table; readonly bad?: Table }>;
}

export interface OpenTable {
  readonly table: Table;
  /** For messages. */
  readonly path: string;
  hasChanged(): Promise<boolean>;
}

const stampOf = (files: readonly LocatedFile[]): string =>
  createHash('sha256').update(JSON.stringify(files)).digest('base64');

function formatOf(files: readonly LocatedFile[]): Format {
  const extensions = [...new Set(files.map(({ name }) => extname(name).toLowerCase()))];
  const [format, other] = new Set(extensions.map((extension) => formats.get(extension)));
  if (!format) throw badContent('No data file matches it.');
  if (other) throw badContent(`Its files are of several formats: ${extensions.join(', ')}.`, 'Narrow the pattern.');
  return format;
}

function release({ tables }: Loaded): void {
  void tables.then(({ good, bad }) => [good, bad].forEach((table) => table?.close())).catch(() => undefined);
}

/** The tables of one source. What is read of a file is kept until the file changes. */
export class Tables {
  private readonly folder: Folder;
  private readonly loaded = new Map<string, Loaded>();

  constructor(
    root: string,
    private readonly options: FolderOptions,
    private readonly store: Store,
  ) {
    this.folder = new Folder(root, options.path, new Set(formats.keys()));
  }

  async names(): Promise<string[]> {
    return [...(await this.origins()).keys()];
  }

  async open(name: string): Promise<OpenTable | undefined> {
    const origin = (await this.origins()).get(name);
    if (!origin) return undefined;
    return blaming(origin.path, async () => {
      const files = await this.locate(origin);
      const { stamp, tables } = this.load(origin, files);
      const { good, bad } = await tables;
      const hasChanged = async (): Promise<boolean> => stampOf(await this.locate(origin).catch(() => [])) !== stamp;
      return { table: origin.isBadRows && bad ? bad : good, path: origin.path, hasChanged };
    });
  }

  close(): void {
    this.loaded.forEach(release);
    this.loaded.clear();
  }

  private async origins(): Promise<Map<string, Origin>> {
    const origins = new Map<string, Origin>();
    const add = (owner: string, path: string, isPattern: boolean): void =>
      void origins.set(owner, { owner, path, isPattern, isBadRows: false });
    for (const [name, file] of await this.folder.files()) add(name, file, false);
    for (const [name, pattern] of this.options.patterns) add(name, pattern, true);
    for (const [name, origin] of [...origins]) {
      if (this.options.of(name).bad_rows === 'set_aside' && !origins.has(name + BAD_ROWS))
        origins.set(name + BAD_ROWS, { ...origin, isBadRows: true });
    }
    for (const [name, loaded] of this.loaded) if (!origins.has(name) && this.loaded.delete(name)) release(loaded);
    return origins;
  }

  private async locate({ path, isPattern }: Origin): Promise<LocatedFile[]> {
    const names = isPattern ? await this.folder.matching(path) : [path];
    return Promise.all(names.map((name) => this.folder.locate(name)));
  }

  private load(origin: Origin, files: readonly LocatedFile[]): Loaded {
    const stamp = stampOf(files);
    const known = this.loaded.get(origin.owner);
    if (known?.stamp === stamp) return known;
    if (known) release(known);
    const fresh = { stamp, tables: this.read(origin, files) };
    this.loaded.set(origin.owner, fresh);
    fresh.tables.catch(() => this.loaded.get(origin.owner) === fresh && this.loaded.delete(origin.owner));
    return fresh;
  }

  private async read({ owner, isPattern }: Origin, files: readonly LocatedFile[]): Loaded['tables'] {
    const { store } = this;
    const options = this.options.of(owner);
    const isSetAside = options.bad_rows === 'set_aside';
    const badRows = new BadRows(isSetAside);
    const keys = isPattern ? pathKeysOf(files) : [];
    const good = await formatOf(files)({ files, keys, options, badRows, store });
    return { good, bad: isSetAside ? await badRows.asTable(store) : undefined };
  }
}
