import { messageOf, TriviumError } from '@trivium/errors';
import { Decimal, type Value } from '@trivium/values';
import { parse } from 'lossless-json';
import { z } from 'zod';
import type { MetadataArgument, Request } from '../messages';
import { parameterOf, type TypedValue } from '../parameters';

/** A number as it was written, so that longs and decimals keep every digit. */
class JsonNumber {
  constructor(readonly text: string) {}
}

const integer = z
  .instanceof(JsonNumber)
  .transform(({ text }) => Number(text))
  .refine(Number.isInteger);
const optional = <T extends z.ZodType>(schema: T): z.ZodType<z.output<T> | undefined> =>
  schema.nullish().transform((value) => value ?? undefined);
const text = optional(z.string());
const count = optional(integer).transform((value) => value ?? 0);
const typedValues = z.array(z.unknown());
const argument: z.ZodType<MetadataArgument> = optional(
  z.union([z.string(), z.boolean(), integer, z.array(z.string()), z.array(integer)]),
);

const connection = z.object({ connectionId: z.string() });
const statement = connection.extend({ statementId: integer });
const filters = connection.extend({ catalog: text, schemaPattern: text, tableNamePattern: text });
const named = <const Names extends string[]>(...names: Names): { request: z.ZodLiteral<Names[number]> } => ({
  request: z.literal(names),
});

const requestSchema = z.discriminatedUnion('request', [
  connection.extend(named('closeConnection', 'createStatement', 'databaseProperties', 'commit', 'rollback')),
  connection.extend({ ...named('openConnection'), info: optional(z.record(z.string(), z.unknown())) }),
  connection.extend({
    ...named('connectionSync'),
    connProps: optional(
      z.object({
        autoCommit: optional(z.boolean()),
        readOnly: optional(z.boolean()),
        transactionIsolation: optional(integer),
        catalog: text,
        schema: text,
      }),
    ),
  }),
  connection.extend(named('getCatalogs', 'getTableTypes', 'getTypeInfo')),
  filters.extend(named('getSchemas')),
  filters.extend({ ...named('getTables'), typeList: optional(z.array(z.string())) }),
  filters.extend({ ...named('getColumns'), columnNamePattern: text }),
  connection.extend({ ...named('prepare'), sql: z.string(), maxRowCount: count, maxRowsTotal: count }),
  statement.extend({
    ...named('prepareAndExecute'),
    sql: z.string(),
    maxRowCount: count,
    maxRowsTotal: count,
    maxRowsInFirstFrame: count,
  }),
  z.object({
    ...named('execute'),
    statementHandle: connection.extend({ id: integer }),
    parameterValues: optional(typedValues),
    maxRowCount: count,
  }),
  statement.extend({ ...named('prepareAndExecuteBatch'), sqlCommands: z.array(z.string()) }),
  statement.extend({ ...named('executeBatch'), parameterValues: z.array(typedValues) }),
  statement.extend({ ...named('fetch'), offset: count, fetchMaxRowCount: count }),
  statement.extend({
    ...named('syncResults'),
    offset: count,
    state: z.object({ sql: text, metaDataOperation: text, operationArgs: optional(z.array(argument)) }),
  }),
  statement.extend(named('closeStatement')),
]);

const isRecord = (value: unknown): value is Readonly<Record<string, unknown>> =>
  typeof value === 'object' && value !== null;

/** For values that come without a rep: the elements of an array, and the rep OBJECT. */
function repOf(value: unknown): string {
  if (value instanceof JsonNumber) return /^-?\d{1,18}$/.test(value.text) ? 'LONG' : 'NUMBER';
  return typeof value === 'boolean' ? 'BOOLEAN' : Array.isArray(value) ? 'ARRAY' : 'STRING';
}

function typedValueOf(type: unknown, value: unknown, componentType?: unknown): TypedValue {
  const rep = typeof type === 'string' && type !== 'OBJECT' ? type : repOf(value);
  const mismatch = (): never => {
    throw new TriviumError('INVALID_VALUE', `The value of a parameter does not fit its rep ${rep}.`);
  };
  // Jackson writes NaN and the infinities as text.
  const digits = (): string =>
    value instanceof JsonNumber
      ? value.text
      : value === 'NaN' || value === 'Infinity' || value === '-Infinity'
        ? value
        : mismatch();
  const string = (): string => (typeof value === 'string' ? value : mismatch());
  return {
    rep,
    isNull: value === null || value === undefined || rep === 'NULL',
    boolean: () => (typeof value === 'boolean' ? value : mismatch()),
    integer: () => (/^-?\d{1,20}$/.test(digits()) ? BigInt(digits()) : mismatch()),
    float: () => Math.fround(Number(digits())),
    double: () => Number(digits()),
    decimal: () => Decimal.parse(digits()),
    text: string,
    bytes: () => (/^[\w+/-]*={0,2}$/.test(string()) ? Buffer.from(string(), 'base64') : mismatch()),
    items: () => (Array.isArray(value) ? value.map((item) => itemOf(item, componentType)) : mismatch()),
  };
}

const fromObject = (typed: unknown): TypedValue | undefined =>
  isRecord(typed) && 'type' in typed ? typedValueOf(typed.type, typed.value, typed.componentType) : undefined;

const itemOf = (item: unknown, componentType: unknown): TypedValue =>
  fromObject(item) ?? typedValueOf(Array.isArray(item) ? 'ARRAY' : componentType, item);

function parseBody(body: Buffer): z.output<typeof requestSchema> {
  let problem: string;
  try {
    const parsed = requestSchema.safeParse(parse(body.toString(), null, (digits) => new JsonNumber(digits)));
    if (parsed.success) return parsed.data;
    problem = `"${parsed.error.issues[0]?.path.join('.')}" is missing or wrong`;
  } catch (error) {
    problem = error instanceof RangeError ? 'it is nested too deeply' : messageOf(error);
  }
  throw new TriviumError('PROTOCOL_ERROR', `The body is not an Avatica request: ${problem}.`);
}

export function decodeJson(body: Buffer, nestingDepth: number): Request {
  const json = parseBody(body);
  const parametersOf = (list: readonly unknown[] = []): Value[] =>
    list.map((typed) => parameterOf(fromObject(typed), nestingDepth));
  if (json.request === 'execute') {
    const { connectionId, id: statementId } = json.statementHandle;
    const parameters = parametersOf(json.parameterValues);
    return { kind: 'execute', connectionId, statementId, parameters, frameRows: json.maxRowCount };
  }
  const { connectionId } = json;
  const metadata = (operation: string, ...args: MetadataArgument[]): Request => ({
    kind: 'metadata',
    connectionId,
    query: { operation, args },
  });
  switch (json.request) {
    case 'openConnection': {
      const info = Object.entries(json.info ?? {}).filter(
        (entry): entry is [string, string] => typeof entry[1] === 'string',
      );
      return { kind: json.request, connectionId, info: new Map(info) };
    }
    case 'connectionSync':
      return { kind: json.request, connectionId, properties: json.connProps ?? {} };
    case 'getCatalogs':
      return metadata('GET_CATALOGS');
    case 'getTableTypes':
      return metadata('GET_TABLE_TYPES');
    case 'getTypeInfo':
      return metadata('GET_TYPE_INFO');
    case 'getSchemas':
      return metadata('GET_SCHEMAS', json.catalog, json.schemaPattern);
    case 'getTables':
      return metadata('GET_TABLES', json.catalog, json.schemaPattern, json.tableNamePattern, json.typeList);
    case 'getColumns':
      return metadata('GET_COLUMNS', json.catalog, json.schemaPattern, json.tableNamePattern, json.columnNamePattern);
    case 'prepare':
      return { ...json, kind: json.request, maxRows: json.maxRowsTotal || json.maxRowCount };
    case 'prepareAndExecute': {
      const maxRows = json.maxRowsTotal || json.maxRowCount;
      return { ...json, kind: json.request, maxRows, frameRows: json.maxRowsInFirstFrame };
    }
    case 'executeBatch':
      return { ...json, kind: json.request, batch: json.parameterValues.map(parametersOf) };
    case 'fetch':
      return { ...json, kind: json.request, frameRows: json.fetchMaxRowCount };
    case 'syncResults': {
      const { sql, metaDataOperation: operation = '', operationArgs: args = [] } = json.state;
      return { ...json, kind: json.request, query: sql ?? { operation, args } };
    }
    case 'prepareAndExecuteBatch':
      return { ...json, kind: json.request };
    case 'closeStatement':
      return { ...json, kind: json.request };
    default:
      return { kind: json.request, connectionId };
  }
}
