import { createHash } from 'node:crypto';
import type { EntityDescription } from '@trivium/algebra';
import { messageOf, notSupported, required, TriviumError } from '@trivium/errors';
import type { RowScan, RowSource } from '@trivium/adapter-sdk/row-source';
import type { Row } from '@trivium/values';
import { type DataFile, Folder } from './folder';
import { delimited } from './formats/delimited';
import { json } from './formats/json';
import { parquet } from './formats/parquet';
import { xlsx } from './formats/xlsx';
import type { FolderOptions } from './options';
import type { Format, Table } from './table';
import { changedMeanwhile } from './typing/typed-table';

const formats = new Map<string, Format>([
  ['.csv', delimited(',')],
  ['.tsv', delimited('\t')],
  ['.json', json(false)],
  ['.jsonl', json(true)],
  ['.ndjson', json(true)],
  ['.parquet', parquet],
  ['.xlsx', xlsx],
]);

interface Opened {
  readonly stamp: string;
  readonly table: Promise<Table>;
}

/** Every planned field carries this, so a plan that was made for other columns is noticed whichever it reads. */
const shapeOf = ({ fields }: Table): string =>
  createHash('sha256').update(JSON.stringify(fields)).digest('base64url').slice(0, 12);

function blame({ name }: DataFile, error: unknown): never {
  const { code, message, context } =
    error instanceof TriviumError ? error : new TriviumError('SOURCE_ERROR', messageOf(error));
  throw new TriviumError(code, `File "${name}": ${message}`, context);
}

function readOnly(): never {
  throw notSupported('Writing to a files source');
}

/** Each file of a folder as a table. What is learnt of a file is kept until the file changes. */
export function filesSource(root: string, options: FolderOptions): RowSource {
  const folder = new Folder(root, options.path, new Set(formats.keys()));
  const opened = new Map<string, Opened>();

  async function open(entity: string, file: DataFile): Promise<Opened> {
    const { path, stamp } = await folder.locate(file);
    const known = opened.get(entity);
    if (known?.stamp === stamp) return known;
    const fresh = { stamp, table: required(formats.get(file.extension))(path, options.of(entity)) };
    opened.set(entity, fresh);
    fresh.table.catch(() => opened.delete(entity));
    return fresh;
  }

  async function describe(name: string, file: DataFile): Promise<EntityDescription> {
    const table = await (await open(name, file)).table;
    const fields = table.fields.map((field) => ({ ...field, nativeType: shapeOf(table) }));
    return { name, kind: 'table', fields, foreignKeys: [], indexes: [], estimatedRows: table.rows };
  }

  async function* read({ table: name, fields }: RowScan, file: DataFile): AsyncGenerator<Row[]> {
    const { stamp, table: opening } = await open(name, file);
    const table = await opening;
    const shape = shapeOf(table);
    if (fields.some(({ nativeType }) => nativeType !== shape))
      throw new TriviumError('SCHEMA_CHANGED', 'Its columns have changed.');
    yield* table.read(fields.map((field) => table.fields.findIndex((each) => each.name === field.name)));
    if ((await folder.locate(file)).stamp !== stamp) changedMeanwhile();
  }

  return {
    filters: ['=', '<>', '<', '<=', '>', '>=', 'in', 'is_null', 'is_not_null'],
    writes: [],
    check: async () => void (await folder.files()),
    listTables: async () => [...(await folder.files()).keys()],
    async describeTable(name) {
      const file = (await folder.files()).get(name);
      return file && describe(name, file).catch((error) => blame(file, error));
    },
    async *scan(scan) {
      const file = (await folder.files()).get(scan.table);
      if (!file) throw new TriviumError('UNKNOWN_ENTITY', `There is no longer a file for "${scan.table}".`);
      try {
        yield* read(scan, file);
      } catch (error) {
        blame(file, error);
      }
    },
    listFunctions: async () => [],
    callFunction: readOnly,
    insert: readOnly,
    update: readOnly,
    delete: readOnly,
    close: async () => opened.clear(),
  };
}
