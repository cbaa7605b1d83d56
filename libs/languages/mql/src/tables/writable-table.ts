import {
  call,
  columnRef,
  type Entity,
  type Expr,
  type Field,
  type Plan,
  refOf,
  type ScanColumn,
  type Write,
} from '@trivium/algebra';
import type { ExecutionContext } from '@trivium/contracts';
import {
  type Change,
  compileSteps,
  type Entry,
  type LostChange,
  valueKey,
  type Maybe,
  PLAIN_ENVIRONMENT,
  type Run,
  type Selection,
  storedValue,
  type WritableCollection,
} from '@trivium/documents';
import { didYouMean, notSupported, TriviumError } from '@trivium/errors';
import { type Batch, batchOf, type Document, documentOf, type Value, withNullable } from '@trivium/values';
import { FlowPlanner } from '../run/flow';
import { lowerRead } from './read';
import { EntityRows, isComparable } from './rows';
import { writeWhole } from './whole-write';

/** A table that MongoDB's write commands can run on. A row is known by all of its comparable columns. */
export class WritableTable implements WritableCollection<Entry> {
  readonly hasIds = false;
  private readonly rows: EntityRows;
  private readonly compared: readonly ScanColumn[];
  /** By shape, so that each is planned once. */
  private readonly writes = new Map<string, Write>();

  constructor(
    private readonly context: ExecutionContext,
    private readonly table: Entity,
    private readonly run: Run,
    readonly survivesFailure: boolean,
  ) {
    if (table.kind !== 'table')
      throw notSupported(`An MQL write on the ${table.kind} "${table.name}"`, { hint: 'Use SQL or Cypher.' });
    this.rows = new EntityRows(table);
    this.compared = this.rows.content.filter(
      (column) => isComparable(column) || table.primaryKey?.includes(column.name),
    );
  }

  atomically<T>(work: () => Promise<T>): Promise<T> {
    return this.context.atomically(work);
  }

  modifyAll(selection: Selection, update: Maybe): ReturnType<typeof writeWhole> {
    return writeWhole(this.context, this.rows, selection, update);
  }

  async *select({ filter, sort, isSingle, environment }: Selection): AsyncGenerator<readonly Entry[]> {
    const command = documentOf({ find: this.table.name, filter, sort, limit: isSingle ? 1 : undefined });
    const planner = new FlowPlanner(this.context);
    const { flow, rest } = lowerRead(planner, this.table, command, environment);
    using hold = this.run.hold('A write to a table');
    const documents = await this.run.collect(
      planner.open(planner.through(flow, compileSteps(rest, environment)), this.run),
      hold,
    );
    yield documents.map((document) => ({ document }));
  }

  /** Documents that name the same columns go together. The other columns get their defaults. */
  async insert(documents: readonly Document[]): Promise<void> {
    const groups = new Map<string, Document[]>();
    for (const document of documents) {
      const shape = JSON.stringify([...document.keys()].sort());
      if (!groups.get(shape)?.push(document)) groups.set(shape, [document]);
    }
    const insertAll = async (): Promise<void> => {
      for (const group of groups.values()) await this.insertAlike(group);
    };
    return groups.size > 1 ? this.atomically(insertAll) : insertAll();
  }

  async swap(changes: readonly Change<Entry>[]): Promise<LostChange<Entry>[]> {
    const alike = new Map<string, Change<Entry>[]>();
    for (const change of changes) {
      const identity = valueKey(this.valuesOf(this.compared, change.entry.document));
      if (!alike.get(identity)?.push(change)) alike.set(identity, [change]);
    }
    const swapAll = async (): Promise<LostChange<Entry>[]> => {
      const lost: LostChange<Entry>[] = [];
      for (const twins of alike.values()) lost.push(...(await this.swapTwins(twins)));
      return lost;
    };
    const comparesAll = this.compared.length === this.rows.content.length;
    return this.table.primaryKey && comparesAll ? swapAll() : this.atomically(swapAll);
  }

  private fieldNamed(name: string): Field {
    const field = this.table.fields.find((each) => each.name === name && (!each.hidden || each.writeOnly));
    if (field) return field;
    const hint = didYouMean(
      name,
      this.rows.content.map((column) => column.name),
    );
    throw new TriviumError('UNKNOWN_COLUMN', `The table "${this.table.name}" has no column "${name}".`, { hint });
  }

  private valuesOf(fields: readonly Field[], document: Document): Value[] {
    return fields.map((field) => storedValue(document.get(field.name) ?? null, field));
  }

  private inputOf(fields: readonly Field[], documents: readonly Document[]): { input: Plan; inputs: Batch[][] } {
    const columns = fields.map(({ name, type }) => this.rows.columns.create(name, withNullable(type, true)));
    const batch = batchOf(
      columns.map(({ type }) => type),
      documents.map((document) => this.valuesOf(fields, document)),
    );
    return { input: { kind: 'input', index: 0, columns }, inputs: [[batch]] };
  }

  private async insertAlike(documents: readonly Document[]): Promise<void> {
    const fields = [...(documents[0]?.keys() ?? [])].map((name) => this.fieldNamed(name));
    const { input, inputs } = this.inputOf(fields, documents);
    await this.context.write({ kind: 'insert', entity: refOf(this.table), fields, input }, { inputs });
  }

  /** Changes rows that no column tells apart, which only a table without a key has. */
  private async swapTwins(twins: readonly Change<Entry>[]): Promise<LostChange<Entry>[]> {
    const [first] = twins;
    if (!first) return [];
    const {
      entry: { document },
      next,
    } = first;
    const names =
      next &&
      [...new Set([...document.keys(), ...next.keys()])].filter(
        (name) => valueKey(document.get(name)) !== valueKey(next.get(name) ?? null),
      );
    if (names?.length === 0) return [];
    const changed = names?.map((name) => this.fieldNamed(name));
    // The write's condition would not notice another writer's change to such a column, as by `$push`.
    if (this.table.primaryKey && names?.some((name) => !this.compared.some((column) => column.name === name))) {
      await this.lock(this.table.primaryKey, document);
      const current = await this.fetch(document);
      if (valueKey(current?.document) !== valueKey(document)) return [{ change: first, current }];
    }
    const before = this.valuesOf(this.compared, document);
    const count = Number(
      await this.context.write(this.writeFor(before, changed), {
        parameters: [...before, ...this.valuesOf(changed ?? [], next ?? document)],
      }),
    );
    if (count === 0)
      return [{ change: first, current: await this.reread(document) }, ...twins.slice(1).map((change) => ({ change }))];
    if (count === twins.length && twins.every((twin) => valueKey(twin.next) === valueKey(next))) return [];
    throw notSupported(`Changing one of several equal rows of "${this.table.name}", which has no primary key,`);
  }

  private writeFor(before: readonly Value[], changed: readonly Field[] | undefined): Write {
    const shape = JSON.stringify([before.map((value) => value === null), changed?.map(({ name }) => name)]);
    const parameter = (index: number, { type }: Field): Expr => ({
      kind: 'parameter',
      index,
      type: withNullable(type, true),
    });
    const build = (): Write => {
      const conjuncts = this.compared.map((column, index) =>
        before[index] === null
          ? call('is_null', [columnRef(column)])
          : call('=', [columnRef(column), parameter(index, column)]),
      );
      const assignments = changed?.map((field, index) => ({ field, value: parameter(before.length + index, field) }));
      const target = this.rows.scan;
      return assignments ? { kind: 'update', target, conjuncts, assignments } : { kind: 'delete', target, conjuncts };
    };
    const write = this.writes.get(shape) ?? build();
    this.writes.set(shape, write);
    return write;
  }

  private async lock(primaryKey: readonly string[], document: Document): Promise<void> {
    const key = primaryKey.map((name) => this.fieldNamed(name));
    const { input, inputs } = this.inputOf(key, [document]);
    const write = this.writes.get('lock') ?? {
      kind: 'updateByKey',
      entity: refOf(this.table),
      key,
      fields: [],
      input,
      locksOnly: true,
    };
    this.writes.set('lock', write);
    await this.context.write(write, { inputs });
  }

  private async fetch(document: Document): Promise<Entry | undefined> {
    const names = this.table.primaryKey ?? this.compared.map(({ name }) => name);
    const filter = new Map(names.map((name) => [name, documentOf({ $eq: document.get(name) })]));
    const selection = { filter, sort: undefined, isSingle: true, environment: PLAIN_ENVIRONMENT };
    for await (const [current] of this.select(selection)) return current;
    return undefined;
  }

  /** The row as it is now, after another writer came first. */
  private async reread(document: Document): Promise<Entry | undefined> {
    const current = await this.fetch(document);
    if (valueKey(current?.document) !== valueKey(document)) return current;
    throw new TriviumError('TRANSACTION_CONFLICT', `A row of "${this.table.name}" could be read, but not changed.`);
  }
}
