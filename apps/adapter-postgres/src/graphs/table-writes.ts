import {
  type ChangeOperation,
  type Delete,
  type ElementUpdate,
  type EntityRef,
  type Field,
  filter,
  type Insert,
  literal,
  outputColumns,
  type Plan,
  project,
  targetOf,
  type Update,
  type Write,
} from '@trivium/algebra';
import { notSupported, TriviumError } from '@trivium/errors';
import { type CypherValue, fromCell, fromJson, propertiesToJson, storable } from '@trivium/graphs';
import { heldRows } from '@trivium/resources';
import { type Batches, notNull, type Row, types, untyped } from '@trivium/values';
import type { Database } from '../driver/database';
import { applyChanges } from './changes';
import { elementKindOf } from './describe';
import { nextId } from './format';
import { statementOf } from './operations';

type Read = (plan: Plan) => Batches;

/** Planned ids count up from 0, so these clash with none. */
const ID_COLUMN = { id: -1, name: '_id', type: notNull(types.text) };

async function readRows(plan: Plan, read: Read): Promise<Row[]> {
  const columns = outputColumns(plan);
  return (await heldRows(read(plan))).map((row) => columns.map(({ type }, index) => untyped(row[index] ?? null, type)));
}

/** Null stands for a property that is removed. */
const propertiesIn = (fields: readonly Field[], row: Row): [string, CypherValue][] =>
  fields.flatMap(({ name, role, facet }, index) => {
    const cell = row[index] ?? null;
    return role ? [] : [[name, storable(name, facet && typeof cell === 'string' ? fromJson(cell) : fromCell(cell))]];
  });

const present = (properties: readonly [string, CypherValue][]): string =>
  propertiesToJson(new Map(properties.filter(([, value]) => value !== null)));

const idOf = (cell: Row[number] | undefined): string => (typeof cell === 'string' ? cell : '');

/** SQL's and MQL's writes on a label or a relationship type. */
class TableWriter {
  private readonly schema: string;

  constructor(
    private readonly db: Database,
    private readonly entity: EntityRef,
    private readonly read: Read,
  ) {
    this.schema = entity.namespace.container;
  }

  /** Gives the new ids. */
  async insert({ fields, input }: Insert): Promise<string[]> {
    const { kind, name } = this.entity;
    this.refuseRoles(fields, 'start', 'end');
    const [start = -1, end = -1] = (['start', 'end'] as const).map((role) =>
      fields.findIndex((field) => field.role === role),
    );
    if (kind === 'relationship' && (start < 0 || end < 0))
      throw new TriviumError('CONSTRAINT_VIOLATION', 'A new relationship needs _start and _end.');
    const rows = await readRows(input, this.read);
    const ids = await this.db.query(`SELECT ${nextId(this.schema)} FROM generate_series(1, $1::integer)`, [
      rows.length,
    ]);
    const created = rows.map((row, index) => ({
      row,
      id: idOf(ids[index]?.[0]),
      properties: present(propertiesIn(fields, row)),
    }));
    await this.change(
      kind === 'label'
        ? { createdNodes: created.map(({ id, properties }) => [id, [name], properties]) }
        : {
            createdRelationships: created.map(({ id, row, properties }) => [
              id,
              name,
              idOf(row[start]),
              idOf(row[end]),
              properties,
            ]),
          },
    );
    return created.map(({ id }) => id);
  }

  /** Each row is an id, then the values of the fields. */
  async update(fields: readonly Field[], rows: readonly Row[]): Promise<number> {
    this.refuseRoles(fields);
    const updates = rows.map(([id, ...values]): ElementUpdate => {
      const properties = propertiesIn(fields, values);
      const removed = properties.filter(([, value]) => value === null).map(([key]) => key);
      return { id: idOf(id), set: present(properties), removed, addedLabels: [], removedLabels: [] };
    });
    await this.change(this.entity.kind === 'label' ? { updatedNodes: updates } : { updatedRelationships: updates });
    return rows.length;
  }

  async delete(rows: readonly Row[]): Promise<number> {
    const ids = rows.map(([id]) => idOf(id));
    await this.change(
      this.entity.kind === 'label' ? { deletedNodes: ids, isolatedNodes: ids } : { deletedRelationships: ids },
    );
    return ids.length;
  }

  /** The id and the new values of each row that the write picks. They are read again once locked, so no update is lost. */
  async picked(write: Update | Delete): Promise<Row[]> {
    const values =
      write.kind === 'update' ? write.assignments.map(({ value }) => value ?? literal(null, types.text)) : [];
    const target = {
      ...write.target,
      columns: [...write.target.columns, { ...ID_COLUMN, field: { ...ID_COLUMN, role: 'id' as const } }],
    };
    const exprs = [{ kind: 'column', ...ID_COLUMN } as const, ...values];
    const plan = project(
      filter(target, write.conjuncts),
      exprs.map((expr, index) => ({ column: { id: -2 - index, name: 'value', type: expr.type }, expr })),
    );
    const ids = new Set((await readRows(plan, this.read)).map(([id]) => idOf(id)));
    await this.lock([...ids]);
    return (await readRows(plan, this.read)).filter(([id]) => ids.has(idOf(id)));
  }

  lock(ids: readonly string[]): Promise<number> {
    const { text, parameters } = statementOf(this.schema, { kind: 'lock', of: elementKindOf(this.entity.kind), ids });
    return this.db.run(text, parameters);
  }

  private refuseRoles(fields: readonly Field[], ...allowed: readonly Field['role'][]): void {
    const fixed = fields.find(({ role }) => role && !allowed.includes(role));
    if (fixed) throw notSupported(`Writing the column "${fixed.name}" of a graph's table`);
  }

  private change(change: Omit<ChangeOperation, 'kind'>): Promise<number> {
    return applyChanges(this.db, this.schema, { kind: 'change', ...change });
  }
}

export const insertElements = (db: Database, insert: Insert, read: Read): Promise<string[]> =>
  new TableWriter(db, insert.entity, read).insert(insert);

export async function writeTable(db: Database, write: Write, read: Read): Promise<number> {
  const writer = new TableWriter(db, targetOf(write), read);
  if ('key' in write && write.locksOnly)
    return writer.lock((await readRows(write.input, read)).map(([id]) => idOf(id)));
  switch (write.kind) {
    case 'insert':
      return (await writer.insert(write)).length;
    case 'update':
      return writer.update(
        write.assignments.map(({ field }) => field),
        await writer.picked(write),
      );
    case 'delete':
      return writer.delete(await writer.picked(write));
    case 'updateByKey':
      return writer.update(write.fields, await readRows(write.input, read));
    case 'deleteByKey':
      return writer.delete(await readRows(write.input, read));
    case 'merge':
      throw notSupported("SQL's MERGE on a graph's table", { hint: "Use Cypher's MERGE." });
  }
}
