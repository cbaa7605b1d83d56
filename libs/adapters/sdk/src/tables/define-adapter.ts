import { changesData, type EntityDescription } from '@trivium/algebra';
import type { Backend, SourceTransaction } from '@trivium/contracts';
import { messageOf, notSupported, TriviumError } from '@trivium/errors';
import { backendOf, fitValue, type RowSource } from '../row-source';
import type { Batch } from '@trivium/values';
import type { Adapter } from '../adapter';
import type { AdapterDefinition, Table, TableSource, TableTransaction } from './definition';
import { inChunks, valueOf } from './rows';

const methodsByWrite = { insert: 'insert', updateByKey: 'update', deleteByKey: 'delete' } as const;

function describe<Transaction>({
  name,
  columns,
  key,
  indexed = [],
  sortable,
  estimatedRows,
}: Table<Transaction>): EntityDescription {
  return {
    name,
    kind: 'table',
    fields: Object.entries(columns).map(([column, type]) => ({
      name: column,
      type,
      sortable: sortable?.includes(column),
    })),
    primaryKey: key === undefined ? undefined : [key],
    foreignKeys: [],
    indexes: indexed.map((column) => ({
      name: `by_${column}`,
      fields: [column],
      unique: column === key,
      automatic: true,
    })),
    estimatedRows,
  };
}

/** What an adapter's own code throws is a fault of its source, not of Trivium. */
function blameSource(error: unknown): never {
  throw error instanceof TriviumError ? error : new TriviumError('SOURCE_ERROR', messageOf(error), { cause: error });
}

const attempt = async <T>(work: () => T | Promise<T>): Promise<T> => Promise.resolve().then(work).catch(blameSource);

function rowSourceOf<Transaction>(source: TableSource<Transaction>, transaction?: Transaction): RowSource {
  const find = (name: string): Table<Transaction> | undefined => source.tables.find((table) => table.name === name);
  function tableFor(name: string, method: 'rows' | 'insert' | 'update' | 'delete'): Table<Transaction> {
    const table = find(name);
    if (!table) throw new TriviumError('UNKNOWN_ENTITY', `There is no table "${name}".`);
    if (!table[method]) throw notSupported(`${method.toUpperCase()} on the table "${name}"`);
    return table;
  }
  const writes = (['insert', 'updateByKey', 'deleteByKey'] as const).filter((kind) =>
    source.tables.some((table) => methodsByWrite[kind] in table),
  );

  return {
    filters: source.filters ?? [],
    writes,
    check: async () => void (await attempt(() => source.check?.())),
    listTables: async () => source.tables.map(({ name }) => name),
    describeTable: async (name) => source.tables.filter((table) => table.name === name).map(describe)[0],
    listFunctions: async () =>
      (source.functions ?? []).map(({ name, description, parameters, returns }) => ({
        name,
        description,
        parameters,
        returns,
      })),
    async *scan({ table, fields, ...hints }, options) {
      const cells = fields.map(({ name, type }) => {
        const place = `The column "${name}" of "${table}"`;
        return (row: object) =>
          fitValue(
            valueOf(name in Object.prototype && !Object.hasOwn(row, name) ? null : Reflect.get(row, name)),
            type,
            place,
          );
      });
      try {
        const rows = tableFor(table, 'rows').rows({
          ...options,
          ...hints,
          transaction,
          columns: fields.map(({ name }) => name),
        });
        yield* inChunks(rows, (row) => cells.map((cell) => cell(row)), hints.limit);
      } catch (error) {
        blameSource(error);
      }
    },
    async *insert(table, rows, options) {
      for (const row of rows) {
        options.signal?.throwIfAborted();
        await attempt(() => tableFor(table, 'insert').insert?.(Object.fromEntries(row), { ...options, transaction }));
        yield 1;
      }
    },
    async update(table, key, row, options) {
      await attempt(() =>
        tableFor(table, 'update').update?.(key, Object.fromEntries(row), { ...options, transaction }),
      );
    },
    async delete(table, key, options) {
      await attempt(() => tableFor(table, 'delete').delete?.(key, { ...options, transaction }));
    },
    async callFunction({ name, parameters, returns }, args, options) {
      const callee = source.functions?.find((each) => each.name === name && each.parameters === parameters);
      const named = Object.fromEntries(parameters.map((parameter, index) => [parameter.name, args[index] ?? null]));
      return fitValue(valueOf(await attempt(() => callee?.call(named, options))), returns, `The result of "${name}"`);
    },
    close: async () => void (await source.close?.()),
  };
}

const refuse = (what: string) => (): Promise<never> => Promise.reject(notSupported(`${what} on this source`));

function transactionOf<Transaction extends TableTransaction>(
  source: TableSource<Transaction>,
  transaction: Transaction,
): SourceTransaction {
  const backend = backendOf(rowSourceOf(source, transaction), true);
  return {
    execute: (request, options) => backend.execute(request, options),
    savepoint: refuse('A savepoint'),
    rollbackToSavepoint: refuse('A savepoint'),
    prepare: refuse('Preparing a transaction'),
    async commit(markerId) {
      if (markerId === undefined || source.recovery) return attempt(() => transaction.commit(markerId));
      throw new TriviumError('NOT_ATOMIC', 'This source cannot commit together with another.', {
        hint: "SET commit_mode = 'best_effort' allows it.",
      });
    },
    rollback: () => attempt(() => transaction.rollback()),
  };
}

function withTransactions(plain: Backend, begin: () => Promise<SourceTransaction>): Backend {
  return {
    ...plain,
    begin,
    async describe() {
      const { capabilities, containers } = await plain.describe();
      return { containers, capabilities: { ...capabilities, transactions: { savepoints: false, prepare: false } } };
    },
    async *execute(request, options) {
      if (!changesData(request.fragment)) {
        yield* plain.execute(request, options);
        return;
      }
      const [transaction, counts]: [SourceTransaction, Batch[]] = [await begin(), []];
      try {
        for await (const batch of transaction.execute(request, options)) counts.push(batch);
        await transaction.commit();
      } catch (error) {
        await transaction.rollback();
        throw error;
      }
      yield* counts;
    },
  };
}

/** Makes an adapter of a list of tables, each with a generator of its rows. */
export function defineAdapter<Transaction extends TableTransaction = never>(
  definition: AdapterDefinition<Transaction>,
): Adapter {
  return {
    type: definition.type,
    async open(options) {
      const source = await attempt(() => definition.open(options));
      const [plain, begin] = [
        { ...backendOf(rowSourceOf(source)), recovery: source.recovery },
        source.begin?.bind(source),
      ];
      return begin ? withTransactions(plain, async () => transactionOf(source, await attempt(begin))) : plain;
    },
  };
}
