import { fromDasType, fromDasValue } from '@trivium/adapter-protocol';
import type { EntityDescription, Field, FunctionDescription } from '@trivium/algebra';
import { hasCode } from '@trivium/errors';
import * as das from '@trivium/protocol/das';
import { fitValue } from '@trivium/adapter-sdk/row-source';
import { LRUCache } from 'lru-cache';
import { isScalar, sortKeyOf } from './queries';
import { PROMPTLY, type Registration } from './registration';

const tables = das.TablesServiceService;

/** A server need not answer what only helps planning. */
const optional = <T>(answer: Promise<T>): Promise<T | undefined> =>
  answer.catch((error: unknown) => {
    if (hasCode(error, 'NOT_SUPPORTED', 'INVALID_ARGUMENT', 'SOURCE_ERROR')) return undefined;
    throw error;
  });

/** What a DAS server says of its tables and functions. */
export class Schema {
  /** What was last described, for running the plans that were made from it. */
  private readonly described = new LRUCache<string, EntityDescription>({ max: 10_000 });
  private asking?: Promise<das.TableDefinition[]>;
  private functions?: readonly FunctionDescription[];

  constructor(private readonly registration: Registration) {}

  async listTables(): Promise<string[]> {
    return (await this.definitions()).map(({ tableId }) => tableId?.name ?? '');
  }

  async knownTable(name: string): Promise<EntityDescription | undefined> {
    return this.described.get(name) ?? this.describeTable(name);
  }

  async describeTable(name: string): Promise<EntityDescription | undefined> {
    const definition = (await this.definitions()).find(({ tableId }) => tableId?.name === name);
    if (!definition) return undefined;
    const fields = definition.columns.map((column): Field => ({ name: column.name, type: fromDasType(column.type) }));
    const names = fields.map((field) => field.name);
    const about = (dasId: das.DASId): das.GetTablePathKeysRequest => ({ dasId, tableId: { name } });
    const [unique, paths, estimate, sortable] = await Promise.all([
      optional(this.registration.call(tables.getTableUniqueColumn, about, PROMPTLY)),
      optional(this.registration.call(tables.getTablePathKeys, about, PROMPTLY)),
      optional(
        this.registration.call(
          tables.getTableEstimate,
          (id) => ({ ...about(id), quals: [], columns: names }),
          PROMPTLY,
        ),
      ),
      this.sortableFields(name, fields),
    ]);
    const statistics = estimate?.bytes ? { averageBytes: estimate.bytes / fields.length } : undefined;
    const lookups = (paths?.pathKeys ?? []).filter(
      ({ keyColumns }) => keyColumns.length > 0 && keyColumns.every((key) => names.includes(key)),
    );
    const description: EntityDescription = {
      name,
      kind: 'table',
      fields: fields.map((field) => ({ ...field, statistics, sortable: sortable.has(field.name) })),
      primaryKey: unique && names.includes(unique.column) ? [unique.column] : undefined,
      foreignKeys: [],
      indexes: lookups.map(({ keyColumns, expectedRows }) => ({
        name: `by_${keyColumns.join('_')}`,
        fields: keyColumns,
        unique: false,
        automatic: true,
        rowsPerLookup: Number(expectedRows),
      })),
      estimatedRows: estimate && Number(estimate.rows),
    };
    this.described.set(name, description);
    return description;
  }

  async knownFunctions(): Promise<readonly FunctionDescription[]> {
    return this.functions ?? this.listFunctions();
  }

  async listFunctions(): Promise<readonly FunctionDescription[]> {
    const { definitions } = await this.registration
      .call(das.FunctionsServiceService.getFunctionDefinitions, (dasId) => ({ dasId }), PROMPTLY)
      .catch((error: unknown) => {
        if (hasCode(error, 'NOT_SUPPORTED')) return { definitions: [] };
        throw error;
      });
    this.functions = definitions.map(({ functionId, description, params, returnType }) => ({
      name: functionId?.name ?? '',
      description,
      parameters: params.map(({ name, type, defaultValue }) => ({
        name,
        type: fromDasType(type),
        default: defaultValue && fitValue(fromDasValue(defaultValue), fromDasType(type), `The parameter "${name}"`),
      })),
      returns: fromDasType(returnType),
    }));
    return this.functions;
  }

  /** The tables can only be asked for all at once, so those who ask at the same time share an answer. */
  private definitions(): Promise<das.TableDefinition[]> {
    return (this.asking ??= this.askDefinitions().finally(() => (this.asking = undefined)));
  }

  private async askDefinitions(): Promise<das.TableDefinition[]> {
    // A server may offer only functions.
    const answer = await this.registration
      .call(tables.getTableDefinitions, (dasId) => ({ dasId }), PROMPTLY)
      .catch((error: unknown) => {
        if (!hasCode(error, 'NOT_SUPPORTED')) throw error;
      });
    return answer?.definitions ?? [];
  }

  /** Asked ahead, so that planning needs no round trip. Only a key that is echoed in full, both ways, is trusted. */
  private async sortableFields(table: string, fields: readonly Field[]): Promise<Set<string>> {
    const accepts = async (column: string, descending: boolean): Promise<boolean> => {
      const offered = sortKeyOf({ column, descending }, fields);
      const request = (dasId: das.DASId): das.GetTableSortOrdersRequest => ({
        dasId,
        tableId: { name: table },
        sortKeys: [offered],
      });
      const [echo] =
        (await optional(this.registration.call(tables.getTableSortOrders, request, PROMPTLY)))?.sortKeys ?? [];
      return (['name', 'isReversed', 'nullsFirst', 'collate'] as const).every((part) => echo?.[part] === offered[part]);
    };
    const names = fields.filter(({ type }) => isScalar(type)).map(({ name }) => name);
    const verdicts = await Promise.all(names.map(async (name) => (await accepts(name, false)) && accepts(name, true)));
    return new Set(names.filter((_, index) => verdicts[index]));
  }
}
