import { once } from 'node:events';
import type { ServerWritableStream } from '@grpc/grpc-js';
import { toDasType } from '@trivium/adapter-protocol';
import type { Entity } from '@trivium/algebra';
import type { CallOptions } from '@trivium/contracts';
import { required } from '@trivium/errors';
import * as das from '@trivium/protocol/das';
import { rowsOf } from '@trivium/values';
import { enforceable, estimate, fieldNamed, namesIn, planOf, requestFor, toDasRow, visibleFields } from './queries';
import type { Registered, Registry } from './registry';
import { uniqueColumnOf, TableWriter } from './writes';

const DEFAULT_MESSAGE_BYTES = 2_000_000;
/** What wrapping a row in a message adds to it, at most. */
const ROW_OVERHEAD = 6;
const BULK_ROWS = 1000;
const MAX_ATTEMPTS = 8;
const EVERYTHING = das.Query.create();

type ScanCall = ServerWritableStream<das.ExecuteTableRequest, das.Rows>;

const definitionOf = (entity: Entity): das.TableDefinition => ({
  tableId: { name: entity.name },
  columns: visibleFields(entity).map(({ name, type }) => ({ name, type: toDasType(type) })),
});

function pathKeysOf({ indexes, primaryKey, fields, estimatedRows = 1000 }: Entity): das.PathKey[] {
  const keys = [...(primaryKey ? [{ fields: primaryKey, unique: true, rowsPerLookup: 1 }] : []), ...indexes].map(
    (index) => {
      const distinct = fields.find(({ name }) => name === index.fields[0])?.statistics?.distinctValues ?? 100;
      const rows = index.unique ? 1 : (index.rowsPerLookup ?? estimatedRows / Math.max(1, distinct));
      return { keyColumns: [...index.fields], expectedRows: BigInt(Math.max(1, Math.round(rows))) };
    },
  );
  return [...new Map(keys.map((key) => [JSON.stringify(key.keyColumns), key])).values()];
}

async function* rowsFor(
  source: Registered,
  { tableId, query = EVERYTHING }: das.ExecuteTableRequest,
  options: CallOptions,
): AsyncGenerator<das.Row[]> {
  for (let attempt = 1; ; attempt++) {
    const entity = await source.entities.get(tableId, namesIn(query));
    const fields = [...new Set(query.columns)].map((name) => fieldNamed(entity, name));
    const request = requestFor(planOf(query, entity, source.capabilities), entity.namespace);
    try {
      for await (const batch of source.backend.execute(request, options)) {
        attempt = MAX_ATTEMPTS;
        yield rowsOf(batch).map((row) => toDasRow(fields, row));
      }
      return;
    } catch (error) {
      if (!source.entities.learnFrom(error) || attempt === MAX_ATTEMPTS) throw error;
    }
  }
}

/** A row that is larger than the client's wish still has to go, in a message of its own. */
async function sendRows(call: ScanCall, source: Registered, options: CallOptions): Promise<void> {
  const most = call.request.maxBatchSizeBytes || DEFAULT_MESSAGE_BYTES;
  const send = async (rows: das.Row[]): Promise<void> => {
    if (rows.length > 0 && !call.write({ rows })) await once(call, 'drain', { signal: options.signal });
  };
  for await (const rows of rowsFor(source, call.request, options)) {
    let [start, bytes] = [0, 0];
    for (const [index, row] of rows.entries()) {
      const size = das.Row.encode(row).finish().length + ROW_OVERHEAD;
      if ((bytes += size) <= most) continue;
      await send(rows.slice(start, index));
      [start, bytes] = [index, size];
    }
    await send(rows.slice(start));
  }
}

export function tablesService(registry: Registry): das.TablesServiceServer {
  const writer = async (source: Registered, id: das.TableId | undefined, options: CallOptions): Promise<TableWriter> =>
    new TableWriter(source, await source.entities.get(id), options);
  return {
    getTableDefinitions: registry.unary(async ({ entities }) => ({
      definitions: (await entities.list()).map(definitionOf),
    })),
    getTableSortOrders: registry.unary(async ({ entities, capabilities }, { tableId, sortKeys }) => {
      const entity = await entities.get(
        tableId,
        sortKeys.map(({ name }) => name),
      );
      return { sortKeys: enforceable(sortKeys, entity, capabilities) };
    }),
    getTablePathKeys: registry.unary(async ({ entities }, { tableId }) => ({
      pathKeys: pathKeysOf(await entities.get(tableId)),
    })),
    getTableEstimate: registry.unary(async ({ entities }, request) =>
      estimate(request, await entities.get(request.tableId, namesIn({ ...request, sortKeys: [] }))),
    ),
    explainTable: registry.unary(async ({ entities, backend, capabilities }, { tableId, query = EVERYTHING }) => {
      const entity = await entities.get(tableId, namesIn(query));
      return {
        stmts: (await backend.explain(requestFor(planOf(query, entity, capabilities), entity.namespace))).split('\n'),
      };
    }),
    executeTable(call) {
      registry
        .run(call, (source, options) => sendRows(call, source, options))
        .then(
          () => call.end(),
          (error) => call.emit('error', error),
        );
    },
    getTableUniqueColumn: registry.unary(async ({ entities }, { tableId }) => ({
      column: uniqueColumnOf(await entities.get(tableId)).name,
    })),
    getBulkInsertTableSize: registry.unary(
      async ({ entities }, { tableId }) => (await entities.get(tableId), { size: BULK_ROWS }),
    ),
    insertTable: registry.unary(async (source, { tableId, row }, options) => {
      const [stored] = await (await writer(source, tableId, options)).insert([row]);
      return { row: required(stored) };
    }, true),
    bulkInsertTable: registry.unary(
      async (source, { tableId, rows }, options) => ({
        rows: await (await writer(source, tableId, options)).insert(rows),
      }),
      true,
    ),
    updateTable: registry.unary(
      async (source, { tableId, rowId, newRow }, options) => ({
        row: await (await writer(source, tableId, options)).update(rowId, newRow),
      }),
      true,
    ),
    deleteTable: registry.unary(
      async (source, { tableId, rowId }, options) => (await (await writer(source, tableId, options)).delete(rowId), {}),
      true,
    ),
  };
}
