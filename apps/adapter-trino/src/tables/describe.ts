import {
  castValue,
  type EntityDescription,
  type EntitySummary,
  type Field,
  type FieldStatistics,
} from '@trivium/algebra';
import { hasCode, TriviumError } from '@trivium/errors';
import { type DataType, types, type Value } from '@trivium/values';
import { quoteName, quoteText } from '../dialect/spelling';
import type { JsonRow, TrinoClient } from '../protocol/client';
import { mapType } from './native-types';

/** For a view, or a lake without statistics, finding them could take as long as a query. */
const STATISTICS_MILLIS = 5000;

const textOf = (cell: unknown): string => (typeof cell === 'string' ? cell : '');

const numberOf = (cell: unknown): number | undefined => (typeof cell === 'number' ? cell : undefined);

function boundOf(cell: unknown, type: DataType): Value | undefined {
  try {
    return typeof cell === 'string' ? castValue(cell, types.text, type) : undefined;
  } catch (error) {
    if (error instanceof TriviumError) return undefined;
    throw error;
  }
}

function statisticsOf([, bytes, distinct, nulls, , min, max]: JsonRow, type: DataType, rows = 0): FieldStatistics {
  return {
    distinctValues: numberOf(distinct),
    nullFraction: numberOf(nulls),
    averageBytes: typeof bytes === 'number' && rows > 0 ? Math.round(bytes / rows) : undefined,
    min: boundOf(min, type),
    max: boundOf(max, type),
  };
}

/** The schemas and tables of one of Trino's catalogs. */
export class TrinoCatalog {
  constructor(
    private readonly client: TrinoClient,
    private readonly name: string,
  ) {}

  async schemas(): Promise<string[]> {
    const rows = await this.client.rows(`SHOW SCHEMAS FROM ${quoteName(this.name)}`);
    return rows.map(([name]) => textOf(name)).filter((name) => name !== 'information_schema');
  }

  async tables(schema: string, only?: string): Promise<EntitySummary[]> {
    const rows = await this.client.rows(
      `SELECT table_name, table_type FROM ${quoteName(this.name)}.information_schema.tables
       WHERE table_schema = ${quoteText(schema)} ${only === undefined ? '' : `AND table_name = ${quoteText(only)}`} ORDER BY 1`,
    );
    return rows.map(([name, type]) => ({
      name: textOf(name),
      kind: 'table',
      view: type === 'VIEW' ? 'plain' : undefined,
    }));
  }

  async describe(schema: string, name: string): Promise<EntityDescription | undefined> {
    const [summary] = await this.tables(schema, name);
    if (!summary) return undefined;
    const table = quoteName(this.name, schema, name);
    const [columns, statistics] = await Promise.all([this.client.rows(`DESCRIBE ${table}`), this.statistics(table)]);
    // The row without a column is the table's own.
    const estimatedRows = numberOf(statistics.find(([column]) => column === null)?.[4]);
    const fields = columns.map(([column, declared, , comment]): Field => {
      const [type, nativeType] = mapType(textOf(declared));
      const known = statistics.find(([each]) => each === column);
      return {
        name: textOf(column),
        type,
        nativeType,
        comment: textOf(comment) || undefined,
        statistics: known && statisticsOf(known, type, estimatedRows),
      };
    });
    return { ...summary, fields, foreignKeys: [], indexes: [], estimatedRows };
  }

  /** A plan is right without them. */
  private statistics(table: string): Promise<JsonRow[]> {
    return this.client
      .rows(`SHOW STATS FOR ${table}`, AbortSignal.timeout(STATISTICS_MILLIS))
      .catch((error: unknown) => {
        if (hasCode(error, 'SOURCE_UNAVAILABLE')) throw error;
        return [];
      });
  }
}
