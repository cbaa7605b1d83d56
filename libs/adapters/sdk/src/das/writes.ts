import { fromDasValue, toDasValue } from '@trivium/adapter-protocol';
import { type Entity, type Field, type KeyedWrite, refOf, sqlOrderKey } from '@trivium/algebra';
import type { CallOptions } from '@trivium/contracts';
import { notSupported, TriviumError } from '@trivium/errors';
import * as das from '@trivium/protocol/das';
import { fitValue } from '../row-source';
import { batchOf, collectRows, type Row, rowsOf, types, type Value } from '@trivium/values';
import { fieldNamed, planOf, requestFor, toDasRow, visibleFields } from './queries';
import type { Registered } from './registry';

type Cells = ReadonlyMap<string, Value>;

function uniqueField({ primaryKey, indexes, fields }: Entity): Field | undefined {
  const keys = [primaryKey ?? [], ...indexes.filter(({ unique }) => unique).map((index) => index.fields)];
  const candidates = keys.flatMap((key) => (key.length === 1 ? fields.filter(({ name }) => name === key[0]) : []));
  return (
    candidates.find(({ name, type }) => !type.nullable || name === primaryKey?.[0]) ??
    fields.find(({ role }) => role === 'id')
  );
}

export function uniqueColumnOf(entity: Entity): Field {
  const key = uniqueField(entity);
  if (key) return key;
  throw notSupported(`Finding a row of "${entity.name}", which has no unique column,`);
}

const isSame = (left: Value = null, right: Value = null): boolean => sqlOrderKey(left) === sqlOrderKey(right);

/** The writes of DAS on one table. Each is a single fragment, and answers with the rows as they were stored. */
export class TableWriter {
  constructor(
    private readonly source: Registered,
    private readonly entity: Entity,
    private readonly options: CallOptions,
  ) {}

  async insert(given: readonly (das.Row | undefined)[]): Promise<das.Row[]> {
    const key = uniqueField(this.entity);
    // Clients send every column, and NULL for those that the source is to fill in.
    const isGenerated = (field: Field): boolean => field === key || !field.type.nullable || field.role !== undefined;
    const rows = given.map(
      (row) =>
        new Map([...this.cellsOf(row)].filter(([name, value]) => value !== null || !isGenerated(this.field(name)))),
    );
    for (let start = 0, end = 0; start < rows.length; start = end) {
      const names = [...(rows[start]?.keys() ?? [])];
      while (rows[end]?.size === names.length && names.every((name) => rows[end]?.has(name))) end++;
      const values = rows.slice(start, end).map((row) => names.map((name) => row.get(name) ?? null));
      await this.write('insert', [], names, values);
    }
    return (await this.asStored(rows, key)).map((row) => this.toDas(row));
  }

  async update(rowId: das.Value | undefined, newRow: das.Row | undefined): Promise<das.Row> {
    const [key, id] = this.identify(rowId);
    const [before] = await this.find(new Map([[key.name, [id]]]), 1);
    if (!before) throw new TriviumError('INVALID_ARGUMENT', `No row of "${this.entity.name}" has that ${key.name}.`);
    // DAS has fewer types than a source, so writing back a cell that did not change could change its type.
    const changes = [...this.cellsOf(newRow)].filter(([name, value]) => !isSame(value, before.get(name)));
    if (changes.length > 0)
      await this.write(
        'updateByKey',
        [key],
        changes.map(([name]) => name),
        [[id, ...changes.map(([, value]) => value)]],
      );
    const after = new Map([...before, ...changes]);
    const [stored = after] = await this.find(new Map([[key.name, [after.get(key.name) ?? null]]]), 1).catch(() => []);
    return this.toDas(stored);
  }

  async delete(rowId: das.Value | undefined): Promise<void> {
    const [key, id] = this.identify(rowId);
    await this.write('deleteByKey', [key], [], [[id]]);
  }

  private identify(rowId: das.Value | undefined): [Field, Value] {
    if (this.source.capabilities.writes.length === 0) throw notSupported('Writing to this source');
    const key = uniqueColumnOf(this.entity);
    return [key, fitValue(fromDasValue(rowId), this.field(key.name).type, 'The row id')];
  }

  /** Where fields are sampled, any name is a field and any value fits it. */
  private field(name: string): Field {
    const known = this.entity.fields.find((field) => field.name === name);
    const isOpen = known ? known.sampled : this.entity.kind !== 'table';
    return isOpen ? { ...known, name, type: types.any, sampled: true } : fieldNamed(this.entity, name);
  }

  private cellsOf(row: das.Row | undefined): Cells {
    return new Map(
      row?.columns.map(({ name, data }) => [
        name,
        fitValue(fromDasValue(data), this.field(name).type, `The column "${name}"`),
      ]),
    );
  }

  private toDas(row: Cells): das.Row {
    const names = new Set([...visibleFields(this.entity).map(({ name }) => name), ...row.keys()]);
    const fields = [...names].map(
      (name) => this.entity.fields.find((field) => field.name === name) ?? this.field(name),
    );
    return toDasRow(
      fields,
      fields.map(({ name }) => row.get(name) ?? null),
    );
  }

  private async write(
    kind: 'insert' | KeyedWrite['kind'],
    key: readonly Field[],
    names: readonly string[],
    rows: readonly Row[],
  ): Promise<void> {
    if (!this.source.capabilities.writes.includes(kind)) throw notSupported('That kind of write to this source');
    const fields = names.map((name) => this.field(name));
    const keyFields = key.map(({ name }) => this.field(name));
    const columns = [...keyFields, ...fields].map(({ name, type }, id) => ({
      id,
      name,
      type: { ...type, nullable: true },
    }));
    const target = { entity: refOf(this.entity), fields, input: { kind: 'input', index: 0, columns } as const };
    const request = requestFor(
      kind === 'insert' ? { kind, ...target } : { kind, key: keyFields, ...target },
      this.entity.namespace,
    );
    const inputs = [
      [
        batchOf(
          columns.map(({ type }) => type),
          rows,
        ),
      ],
    ];
    await collectRows(this.source.backend.execute({ ...request, inputs }, this.options));
  }

  /**
   * A write gives only a count, so the rows are read back: by their keys if they had any, and otherwise as the newest
   * with the same cells. One that is not found again is answered as it was sent.
   */
  private async asStored(rows: readonly Cells[], key: Field | undefined): Promise<Cells[]> {
    if (!key) return [...rows];
    const isGiven = (name: string): boolean => rows.every((row) => (row.get(name) ?? null) !== null);
    const names = isGiven(key.name)
      ? [key.name]
      : visibleFields(this.entity)
          .map(({ name }) => name)
          .filter(isGiven);
    const wanted = new Map(names.map((name) => [name, rows.map((row) => row.get(name) ?? null)]));
    const found = (await this.find(wanted, rows.length, isGiven(key.name) ? undefined : key).catch(() => [])).reverse();
    return rows.map((row) => {
      const index = found.findIndex((stored) => names.every((name) => isSame(stored.get(name), row.get(name))));
      return index < 0 ? row : new Map([...row, ...found.splice(index, 1).flatMap((stored) => [...stored])]);
    });
  }

  /** The first rows in which each named cell has one of its values. */
  private async find(wanted: ReadonlyMap<string, readonly Value[]>, count: number, newestBy?: Field): Promise<Cells[]> {
    const columns = visibleFields(this.entity).map(({ name }) => name);
    const quals = [...wanted].map(([name, list]): das.Qual => {
      const values = list.map((value) => toDasValue(value, this.field(name).type));
      return { name, qual: { $case: 'isAnyQual', value: { operator: das.Operator.EQUALS, values } } };
    });
    const sortKeys = newestBy ? [{ name: newestBy.name, pos: 0, isReversed: true, nullsFirst: true, collate: '' }] : [];
    const plan = planOf({ columns, quals, sortKeys, limit: BigInt(count) }, this.entity, this.source.capabilities);
    const keys = [...wanted].map(([name, values]) => [name, new Set(values.map(sqlOrderKey))] as const);
    const found: Cells[] = [];
    for await (const batch of this.source.backend.execute(requestFor(plan, this.entity.namespace), this.options)) {
      const rows = rowsOf(batch).map((row) => new Map(columns.map((name, index) => [name, row[index] ?? null])));
      found.push(
        ...rows.filter((row) => keys.every(([name, values]) => values.has(sqlOrderKey(row.get(name) ?? null)))),
      );
      if (found.length >= count) break;
    }
    return found.slice(0, count);
  }
}
