import { type CopyFile, type Entity, type Field, type Insert, refOf, wholeDocumentField } from '@trivium/algebra';
import { toTriviumError, TriviumError } from '@trivium/errors';
import { type FileRecord, readCsv, readJsonLines, readParquet } from '@trivium/formats';
import { batchOf, type DataType, type Row, type Value } from '@trivium/values';
import type { Handler } from '../commands/command';
import type { StatementContext } from '../statements/context';
import { fromText, fromValue, inputTypeOf } from './cells';
import { Layout } from './layout';
import { explainFileError, locate } from './paths';

/** The file is read and inserted in parts of about this size. */
const PART_BYTES = 2 * 2 ** 20;
const BYTES_PER_CELL = 16;

function recordsOf(path: string, file: CopyFile, { signal, connection }: StatementContext): AsyncIterable<FileRecord> {
  if (file.format === 'parquet') return readParquet(path, { scratch: connection.services.scratchDirectory, signal });
  return file.format === 'csv' ? readCsv(path, file, file.encoding) : readJsonLines(path, file.encoding);
}

function sizeOf(value: Value): number {
  if (typeof value === 'string' || value instanceof Uint8Array) return BYTES_PER_CELL + value.length;
  const inner: Iterable<Value> = value instanceof Map || Array.isArray(value) ? value.values() : [];
  let size = BYTES_PER_CELL;
  for (const item of inner) size += sizeOf(item);
  return size;
}

/** Rows that give the same fields, and so go in one INSERT. The other fields get their defaults. */
interface Group {
  readonly fields: readonly Field[];
  readonly types: readonly DataType[];
  readonly rows: Row[];
}

class Loader {
  count = 0n;
  private readonly groups = new Map<string, Group>();
  private last: Group | undefined;
  private bytes = 0;

  constructor(
    private readonly entity: Entity,
    private readonly context: StatementContext,
  ) {}

  get isFull(): boolean {
    return this.bytes >= PART_BYTES;
  }

  groupOf(fields: readonly Field[]): Group {
    if (this.last?.fields === fields) return this.last;
    const key = JSON.stringify(fields.map(({ name }) => name));
    const { timeZone } = this.context.connection.settings;
    this.last = this.groups.get(key) ?? {
      fields,
      types: fields.map((field) => inputTypeOf(field, timeZone)),
      rows: [],
    };
    this.groups.set(key, this.last);
    return this.last;
  }

  add(group: Group, row: Row): void {
    group.rows.push(row);
    this.bytes += sizeOf(row);
  }

  async flush(): Promise<void> {
    const { context } = this;
    for (const { fields, types, rows } of this.groups.values()) {
      const columns = fields.map(({ name, type }, id) => ({ id, name, type: types[id] ?? type }));
      const insert: Insert = {
        kind: 'insert',
        entity: refOf(this.entity),
        fields: fields.map((field, id) => (field.sampled ? { ...field, type: types[id] ?? field.type } : field)),
        input: { kind: 'input', index: 0, columns },
        overridesIdentity: fields.some(({ generated }) => generated === 'always'),
      };
      this.count += await context.write(insert, { inputs: [[batchOf(types, rows)]] });
      context.reportProgress(Number(this.count));
    }
    this.groups.clear();
    this.last = undefined;
    this.bytes = 0;
  }
}

function placed(thrown: unknown, place: string): TriviumError {
  const { code, message, context } = toTriviumError(thrown);
  return new TriviumError(code, `In ${place}: ${message}`, context);
}

/** All of the file is loaded, or none of it. */
export const copyFrom: Handler<'copyFrom'> = async ({ entity, fields: listed, file }, context) => {
  context.authorize([{ namespace: entity.namespace.name, privilege: 'insert' }]);
  const path = await locate(file.path, 'read', context);
  const layout = new Layout(entity, listed, file);
  const loader = new Loader(entity, context);
  const whole =
    entity.kind === 'collection' && !listed && file.format === 'jsonl' ? [wholeDocumentField([])] : undefined;

  function load(record: FileRecord): void {
    const { names = [], cells, place } = record;
    if (whole)
      return loader.add(loader.groupOf(whole), [new Map(names.map((name, index) => [name, cells[index] ?? null]))]);
    let column: string | undefined;
    try {
      const fields = layout.fieldsOf(record);
      if (!fields) return;
      const group = loader.groupOf(fields);
      const row = fields.map((field, index) => {
        const cell = cells[index] ?? null;
        const type = group.types[index] ?? field.type;
        column = field.name;
        return file.format === 'csv' && typeof cell === 'string' ? fromText(cell, field, type) : fromValue(cell, type);
      });
      loader.add(group, row);
    } catch (error) {
      throw placed(error, `"${file.path}", ${place}${column === undefined ? '' : `, column "${column}"`}`);
    }
  }

  await context
    .atomically(async () => {
      for await (const record of recordsOf(path, file, context)) {
        load(record);
        if (loader.isFull) await loader.flush();
      }
      await loader.flush();
    })
    .catch((error: unknown) => explainFileError(error, file.path));
  context.count = loader.count;
};
