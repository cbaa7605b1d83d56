import { fromDasValue, toDasValue, toEnvironment } from '@trivium/adapter-protocol';
import type { EntityDescription } from '@trivium/algebra';
import { type CallOptions, type Recovery, NO_PARTS } from '@trivium/contracts';
import { hasCode, notSupported, TriviumError } from '@trivium/errors';
import * as das from '@trivium/protocol/das';
import {
  backendOf,
  type FilterOperator,
  filterOperators,
  fitValue,
  type NamedRow,
  type RowSource,
} from '@trivium/adapter-sdk/row-source';
import { types, type Value } from '@trivium/values';
import type { Replica, Route, SourceConnection } from '../replica';
import { queryOf } from './queries';
import { PROMPTLY, Registration } from './registration';
import { TableScanner } from './scans';
import { Schema } from './schema';

/** The filters that may be sent, for a server that gets some wrong. It is ours, and is not passed on. */
const FILTERS_OPTION = 'das_filters';
/** Below the 4 MB that servers accept. */
const BULK_BYTES = 2 << 20;

const tables = das.TablesServiceService;

function filtersIn(list: string | undefined): readonly FilterOperator[] {
  if (list === undefined) return filterOperators;
  return list
    .split(/[\s,]+/)
    .filter(Boolean)
    .map((word) => {
      const operator = filterOperators.find((each) => each === word.toLowerCase());
      if (operator) return operator;
      throw new TriviumError(
        'INVALID_CONFIGURATION',
        `"${word}" in ${FILTERS_OPTION} is not one of ${filterOperators.join(' ')}.`,
      );
    });
}

const toDasRow = ({ fields }: EntityDescription, row: NamedRow): das.Row => ({
  columns: [...row].map(([name, value]) => ({
    name,
    data: toDasValue(value, fields.find((field) => field.name === name)?.type ?? types.any),
  })),
});

const toRowId = ({ fields, primaryKey }: EntityDescription, key: Value): das.Value =>
  toDasValue(key, fields.find(({ name }) => name === primaryKey?.[0])?.type ?? types.any);

function* inBulks(rows: readonly das.Row[], size: number): Generator<das.Row[]> {
  let [bulk, bytes]: [das.Row[], number] = [[], 0];
  for (const row of rows) {
    bytes += das.Row.encode(row).finish().length;
    if (bulk.push(row) < size && bytes < BULK_BYTES) continue;
    yield bulk;
    [bulk, bytes] = [[], 0];
  }
  if (bulk.length > 0) yield bulk;
}

const unlessUnimplemented = (error: unknown): undefined => {
  if (!hasCode(error, 'NOT_SUPPORTED')) throw error;
};

function rowSourceOf(registration: Registration, schema: Schema, filters: readonly FilterOperator[]): RowSource {
  async function tableNamed(name: string): Promise<EntityDescription> {
    const table = await schema.knownTable(name);
    if (table) return table;
    throw new TriviumError('UNKNOWN_ENTITY', `There is no table "${name}".`);
  }
  const about = (name: string, options: CallOptions) => (dasId: das.DASId) => ({
    dasId,
    tableId: { name },
    env: toEnvironment(options),
  });

  return {
    filters,
    // DAS cannot say beforehand which writes a table takes.
    writes: ['insert', 'updateByKey', 'deleteByKey'],
    check: () => registration.checkHealth(),
    listTables: () => schema.listTables(),
    describeTable: (name) => schema.knownTable(name),
    listFunctions: () => schema.knownFunctions(),
    async *scan(scan, options) {
      yield* new TableScanner(registration, await tableNamed(scan.table), options).rows(scan);
    },
    async explain(scan) {
      const query = queryOf(scan, (await tableNamed(scan.table)).fields);
      const answer = registration.call(
        tables.explainTable,
        (id) => ({ ...about(scan.table, {})(id), query }),
        PROMPTLY,
      );
      return (await answer.catch(unlessUnimplemented))?.stmts ?? [];
    },
    async *insert(name, rows, options) {
      const [table, target, manner] = [await tableNamed(name), about(name, options), { ...options, isWrite: true }];
      const offer = await registration.call(tables.getBulkInsertTableSize, target, PROMPTLY).catch(unlessUnimplemented);
      for (const bulk of inBulks(
        rows.map((row) => toDasRow(table, row)),
        Number(offer?.size ?? 1),
      )) {
        if (bulk.length > 1)
          await registration.call(tables.bulkInsertTable, (id) => ({ ...target(id), rows: bulk }), manner);
        else await registration.call(tables.insertTable, (id) => ({ ...target(id), row: bulk[0] }), manner);
        yield bulk.length;
      }
    },
    async update(name, key, row, options) {
      const table = await tableNamed(name);
      const change = { rowId: toRowId(table, key), newRow: toDasRow(table, row) };
      await registration.call(tables.updateTable, (id) => ({ ...about(name, options)(id), ...change }), {
        ...options,
        isWrite: true,
      });
    },
    async delete(name, key, options) {
      const rowId = toRowId(await tableNamed(name), key);
      await registration.call(tables.deleteTable, (id) => ({ ...about(name, options)(id), rowId }), {
        ...options,
        isWrite: true,
      });
    },
    async callFunction({ name, parameters, returns }, values, options) {
      // Not every server takes positional arguments.
      const args = parameters.map((parameter, index): das.Argument => ({
        value: {
          $case: 'namedArg',
          value: { name: parameter.name, value: toDasValue(values[index] ?? null, parameter.type) },
        },
      }));
      const request = (dasId: das.DASId): das.ExecuteFunctionRequest => ({
        dasId,
        functionId: { name },
        args,
        env: toEnvironment(options),
      });
      const { output } = await registration.call(das.FunctionsServiceService.executeFunction, request, options);
      return fitValue(fromDasValue(output), returns, `The result of "${name}"`);
    },
    close: () => registration.close(),
  };
}

const noTransactions = (): Promise<never> => Promise.reject(notSupported('A transaction on a DAS server'));

const recovery: Recovery = {
  listPrepared: async () => [],
  finishPrepared: noTransactions,
  settleMarker: noTransactions,
  forgetMarkers: noTransactions,
};

/** Opens the source at a server that knows only DAS v1. */
export async function openStockServer(route: Route, source: SourceConnection): Promise<Replica> {
  const { [FILTERS_OPTION]: list, ...options } = source.options;
  const filters = filtersIn(list);
  const registration = new Registration(route, source, options);
  try {
    await registration.checkHealth();
    await registration.register();
  } catch (error) {
    registration.hangUp();
    throw error;
  }
  const schema = new Schema(registration);
  return {
    ...backendOf(rowSourceOf(registration, schema, filters)),
    // The gateway has its own cache: when it asks, it wants the schema as it is now.
    describeEntity: (_, name) => schema.describeTable(name),
    listFunctions: () => schema.listFunctions(),
    cut: async () => NO_PARTS,
    describeQuery: () => Promise.reject(notSupported('A native query')),
    get isOpen() {
      return registration.isOpen;
    },
    begin: noTransactions,
    recovery,
  };
}
