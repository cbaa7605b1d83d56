import { TriviumError } from '@trivium/errors';
import * as wire from '@trivium/protocol/avatica';
import { asBuffer, Decimal, type Value } from '@trivium/values';
import type { MetadataArgument, Request } from '../messages';
import { parameterOf, type TypedValue } from '../parameters';

const PREFIX = 'org.apache.calcite.avatica.proto.Requests$';

function decimalOf({ type, stringValue, bytesValue, numberValue }: wire.TypedValue): Decimal {
  if (stringValue !== '') return Decimal.parse(stringValue);
  if (type !== wire.Rep.BIG_INTEGER || bytesValue.length === 0) return new Decimal(numberValue, 0);
  return new Decimal(BigInt.asIntN(bytesValue.length * 8, BigInt(`0x${asBuffer(bytesValue).toString('hex')}`)), 0);
}

function typedValueOf(typed: wire.TypedValue): TypedValue | undefined {
  if (typed.implicitlyNull) return undefined;
  return {
    rep: wire.Rep[typed.type] ?? String(typed.type),
    isNull: typed.null || typed.type === wire.Rep.NULL,
    boolean: () => typed.boolValue,
    integer: () => typed.numberValue,
    float: () => new Float32Array(Int32Array.of(Number(BigInt.asIntN(32, typed.numberValue))).buffer)[0] ?? NaN,
    double: () => typed.doubleValue,
    decimal: () => decimalOf(typed),
    text: () => typed.stringValue,
    bytes: () => (typed.bytesValue.length > 0 ? typed.bytesValue : Buffer.from(typed.stringValue, 'base64')),
    items: () => typed.arrayValue.map(typedValueOf),
  };
}

function argumentOf(argument: wire.MetaDataOperationArgument): MetadataArgument {
  const { stringValue, boolValue, intValue, stringArrayValues, intArrayValues } = argument;
  // In the order of ArgumentType, whose last is NULL.
  return [stringValue, boolValue, intValue, stringArrayValues, intArrayValues][argument.type];
}

/** Python sets no `has_` flag on text, so only text that is both empty and unflagged is no filter. */
const filter = (text: string, isSet: boolean): string | undefined => (isSet || text !== '' ? text : undefined);

/** Unsigned fields hold negative numbers in two's complement. */
const signed = (value: bigint): number => Number(BigInt.asIntN(64, value));

const metadata = (connectionId: string, operation: string, ...args: MetadataArgument[]): Request => ({
  kind: 'metadata',
  connectionId,
  query: { operation, args },
});

function decodeMetadata(name: string, body: Uint8Array): Request | undefined {
  switch (name) {
    case 'CatalogsRequest':
      return metadata(wire.CatalogsRequest.decode(body).connectionId, 'GET_CATALOGS');
    case 'TableTypesRequest':
      return metadata(wire.TableTypesRequest.decode(body).connectionId, 'GET_TABLE_TYPES');
    case 'TypeInfoRequest':
      return metadata(wire.TypeInfoRequest.decode(body).connectionId, 'GET_TYPE_INFO');
    case 'SchemasRequest': {
      const { connectionId, catalog, schemaPattern, hasSchemaPattern } = wire.SchemasRequest.decode(body);
      return metadata(connectionId, 'GET_SCHEMAS', catalog, filter(schemaPattern, hasSchemaPattern));
    }
    case 'TablesRequest': {
      const request = wire.TablesRequest.decode(body);
      const types = request.hasTypeList || request.typeList.length > 0 ? request.typeList : undefined;
      return metadata(request.connectionId, 'GET_TABLES', ...tableFilters(request), types);
    }
    case 'ColumnsRequest': {
      const request = wire.ColumnsRequest.decode(body);
      const column = filter(request.columnNamePattern, request.hasColumnNamePattern);
      return metadata(request.connectionId, 'GET_COLUMNS', ...tableFilters(request), column);
    }
    default:
      return undefined;
  }
}

const tableFilters = (request: wire.TablesRequest | wire.ColumnsRequest): MetadataArgument[] => [
  request.catalog,
  filter(request.schemaPattern, request.hasSchemaPattern),
  filter(request.tableNamePattern, request.hasTableNamePattern),
];

function decodeConnection(name: string, body: Uint8Array): Request | undefined {
  switch (name) {
    case 'OpenConnectionRequest':
      return { kind: 'openConnection', ...wire.OpenConnectionRequest.decode(body) };
    case 'CloseConnectionRequest':
      return { kind: 'closeConnection', ...wire.CloseConnectionRequest.decode(body) };
    case 'DatabasePropertyRequest':
      return { kind: 'databaseProperties', ...wire.DatabasePropertyRequest.decode(body) };
    case 'CommitRequest':
      return { kind: 'commit', ...wire.CommitRequest.decode(body) };
    case 'RollbackRequest':
      return { kind: 'rollback', ...wire.RollbackRequest.decode(body) };
    case 'ConnectionSyncRequest': {
      const { connectionId, connProps } = wire.ConnectionSyncRequest.decode(body);
      const autoCommit = connProps?.hasAutoCommit ? connProps.autoCommit : undefined;
      const readOnly = connProps?.hasReadOnly ? connProps.readOnly : undefined;
      return { kind: 'connectionSync', connectionId, properties: { ...connProps, autoCommit, readOnly } };
    }
    default:
      return undefined;
  }
}

/** Where a field has been superseded, the new one wins. */
function decodeStatement(name: string, body: Uint8Array, nestingDepth: number): Request | undefined {
  const parametersOf = ({ parameterValues }: wire.UpdateBatch): Value[] =>
    parameterValues.map((typed) => parameterOf(typedValueOf(typed), nestingDepth));
  switch (name) {
    case 'CreateStatementRequest':
      return { kind: 'createStatement', ...wire.CreateStatementRequest.decode(body) };
    case 'CloseStatementRequest':
      return { kind: 'closeStatement', ...wire.CloseStatementRequest.decode(body) };
    case 'PrepareRequest': {
      const request = wire.PrepareRequest.decode(body);
      return { kind: 'prepare', ...request, maxRows: signed(request.maxRowsTotal || request.maxRowCount) };
    }
    case 'PrepareAndExecuteRequest': {
      const request = wire.PrepareAndExecuteRequest.decode(body);
      const maxRows = signed(request.maxRowsTotal || request.maxRowCount);
      return { kind: 'prepareAndExecute', ...request, maxRows, frameRows: request.firstFrameMaxSize };
    }
    case 'ExecuteRequest': {
      const request = wire.ExecuteRequest.decode(body);
      const { connectionId = '', id: statementId = 0 } = request.statementHandle ?? {};
      const frameRows = request.firstFrameMaxSize || signed(request.deprecatedFirstFrameMaxSize);
      return { kind: 'execute', connectionId, statementId, parameters: parametersOf(request), frameRows };
    }
    case 'PrepareAndExecuteBatchRequest':
      return { kind: 'prepareAndExecuteBatch', ...wire.PrepareAndExecuteBatchRequest.decode(body) };
    case 'ExecuteBatchRequest': {
      const { updates, ...request } = wire.ExecuteBatchRequest.decode(body);
      return { kind: 'executeBatch', ...request, batch: updates.map(parametersOf) };
    }
    case 'FetchRequest': {
      const request = wire.FetchRequest.decode(body);
      const frameRows = request.frameMaxSize || request.fetchMaxRowCount | 0;
      return { kind: 'fetch', ...request, offset: signed(request.offset), frameRows };
    }
    case 'SyncResultsRequest': {
      const { state = wire.QueryState.create(), offset, ...request } = wire.SyncResultsRequest.decode(body);
      const operation = wire.MetaDataOperation[state.op] ?? String(state.op);
      const query = state.type === wire.StateType.SQL ? state.sql : { operation, args: state.args.map(argumentOf) };
      return { kind: 'syncResults', ...request, offset: signed(offset), query };
    }
    default:
      return undefined;
  }
}

export function decodeProtobuf(bytes: Buffer, nestingDepth: number): Request {
  let request: Request | undefined;
  try {
    const { name: className, wrappedMessage: body } = wire.WireMessage.decode(bytes);
    const name = className.startsWith(PREFIX) ? className.slice(PREFIX.length) : '';
    request = decodeStatement(name, body, nestingDepth) ?? decodeConnection(name, body) ?? decodeMetadata(name, body);
  } catch (error) {
    if (error instanceof TriviumError) throw error;
  }
  if (!request) throw new TriviumError('PROTOCOL_ERROR', 'The body is not an Avatica request.');
  return request;
}
