import { randomUUID } from 'node:crypto';
import { toEnvironment } from '@trivium/adapter-protocol';
import { type EntityDescription, sqlOrderKey } from '@trivium/algebra';
import type { CallOptions } from '@trivium/contracts';
import * as das from '@trivium/protocol/das';
import type { RowFilter, RowScan } from '@trivium/adapter-sdk/row-source';
import type { Row, Value } from '@trivium/values';
import { queryOf, rowReader } from './queries';
import type { Registration } from './registration';

const BATCH_BYTES = 1 << 20;
const MAX_LOOKUPS = 1000;
const LOOKUPS_AT_ONCE = 8;

type ListFilter = Extract<RowFilter, { operator: 'in' }>;

/** Reads one table of a DAS server. */
export class TableScanner {
  constructor(
    private readonly registration: Registration,
    private readonly table: EntityDescription,
    private readonly options: CallOptions,
  ) {}

  /** A path key promises that a lookup by equality is cheap, and nothing of a list: that may be a scan, or an error. */
  rows(scan: RowScan): AsyncIterable<readonly Row[]> {
    const list = scan.filters.find(
      (filter): filter is ListFilter => filter.operator === 'in' && this.isLookup(filter, scan),
    );
    return list && !scan.order ? this.lookUp(scan, list) : this.execute(scan);
  }

  private isLookup({ column, values }: ListFilter, { filters }: RowScan): boolean {
    const isGiven = (name: string): boolean =>
      name === column || filters.some((each) => each.column === name && each.operator === '=');
    return (
      values.length <= MAX_LOOKUPS &&
      this.table.indexes.some(({ fields }) => fields.includes(column) && fields.every(isGiven))
    );
  }

  private async *execute(scan: RowScan): AsyncGenerator<readonly Row[]> {
    const [query, readRow] = [queryOf(scan, this.table.fields), rowReader(scan)];
    const request = (dasId: das.DASId): das.ExecuteTableRequest => ({
      dasId,
      tableId: { name: scan.table },
      query,
      // Some servers answer a request that they have seen before from a cache that nothing expires.
      planId: randomUUID(),
      maxBatchSizeBytes: BATCH_BYTES,
      env: toEnvironment(this.options),
    });
    for await (const { rows } of this.registration.stream(
      das.TablesServiceService.executeTable,
      request,
      this.options.signal,
    )) {
      yield rows.map(readRow);
    }
  }

  private async *lookUp(scan: RowScan, list: ListFilter): AsyncGenerator<readonly Row[]> {
    const position = scan.fields.findIndex(({ name }) => name === list.column);
    const joinKey = (row: Row): string => sqlOrderKey(row[position] ?? null);
    const instead = (filter: RowFilter): RowScan => ({
      ...scan,
      filters: scan.filters.map((each) => (each === list ? filter : each)),
    });
    /** Undefined if the server turns out to ignore the qual. */
    const rowsWith = async ([key, value]: [string, Value]): Promise<Row[] | undefined> => {
      const found: (readonly Row[])[] = [];
      for await (const rows of this.execute(instead({ column: list.column, operator: '=', value }))) {
        if (rows.some((row) => joinKey(row) !== key)) return undefined;
        found.push(rows);
      }
      return found.flat();
    };

    const pending = new Map(list.values.map((value) => [sqlOrderKey(value), value]));
    while (pending.size > 0) {
      const keys = [...pending].slice(0, LOOKUPS_AT_ONCE);
      const results = await Promise.all(keys.map(rowsWith));
      if (results.includes(undefined)) break;
      for (const [key] of keys) pending.delete(key);
      yield results.flatMap((rows) => rows ?? []);
    }
    if (pending.size === 0) return;
    for await (const rows of this.execute(instead({ ...list, values: [...pending.values()] }))) {
      yield rows.filter((row) => pending.has(joinKey(row)));
    }
  }
}
