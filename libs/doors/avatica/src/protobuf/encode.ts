import { required } from '@trivium/errors';
import * as wire from '@trivium/protocol/avatica';
import { asBuffer, Decimal } from '@trivium/values';
import { describeColumn, describeError, describeParameter, mapCells } from '../descriptions';
import type { Cell, JdbcType } from '../jdbc-types';
import type { Frame, Origin, Outcome, Response, Signature } from '../messages';

const PREFIX = 'org.apache.calcite.avatica.proto.Responses$';

/** The update count of a query: -1 in an unsigned field. */
const NO_COUNT = 2n ** 64n - 1n;

const blank = wire.TypedValue.create();

function typeOf({ id, name, rep, component }: JdbcType): wire.AvaticaType {
  return { id: id >>> 0, name, rep: wire.Rep[rep], columns: [], component: component && typeOf(component) };
}

function signatureOf({ sql = '', columns, parameters }: Signature): wire.Signature {
  return {
    sql,
    columns: (columns ?? []).map(describeColumn).map((column) => ({ ...column, type: typeOf(column.type) })),
    parameters: parameters.map(describeParameter).map((each) => ({ ...each, parameterType: each.parameterType >>> 0 })),
    cursorFactory: { style: wire.CursorFactory_Style.LIST, className: '', fieldNames: [] },
    statementType: columns ? wire.StatementType.SELECT : wire.StatementType.OTHER_DML,
  };
}

function typedValueOf(cell: Exclude<Cell, readonly Cell[]>, rep: JdbcType['rep']): wire.TypedValue {
  const type = wire.Rep[rep];
  if (cell === null) return { ...blank, type: wire.Rep.NULL, null: true };
  if (typeof cell === 'string') return { ...blank, type, stringValue: cell };
  if (typeof cell === 'boolean') return { ...blank, type, boolValue: cell };
  if (cell instanceof Decimal) return { ...blank, type: wire.Rep.BIG_DECIMAL, stringValue: cell.toString() };
  if (cell instanceof Uint8Array) return { ...blank, type, bytesValue: asBuffer(cell) };
  return rep === 'DOUBLE'
    ? { ...blank, type, doubleValue: Number(cell) }
    : { ...blank, type, numberValue: BigInt(cell) };
}

const isArray = (cell: Cell): cell is readonly Cell[] => Array.isArray(cell);

function columnValueOf(cell: Cell, { rep, component }: JdbcType): wire.ColumnValue {
  if (!isArray(cell)) return { value: [], arrayValue: [], hasArrayValue: false, scalarValue: typedValueOf(cell, rep) };
  const arrayValue = cell.flatMap((item) => columnValueOf(item, required(component)).scalarValue ?? []);
  return { value: [], arrayValue, hasArrayValue: true, scalarValue: undefined };
}

const frameOf = (frame: Frame): wire.Frame => ({
  offset: BigInt(frame.offset),
  done: frame.done,
  rows: mapCells(frame, columnValueOf).map((value) => ({ value })),
});

function resultSetOf(statementId: number, outcome: Outcome, origin: Origin): wire.ResultSetResponse {
  const common = { connectionId: origin.connectionId, statementId, ownStatement: true, metadata: origin };
  if ('count' in outcome) return { ...common, updateCount: outcome.count, signature: undefined, firstFrame: undefined };
  return {
    ...common,
    updateCount: NO_COUNT,
    signature: signatureOf(outcome.signature),
    firstFrame: frameOf(outcome.frame),
  };
}

function propertyOf([name, value]: [string, string | number], metadata: Origin): wire.DatabasePropertyElement {
  const rep = typeof value === 'string' ? 'STRING' : 'INTEGER';
  return { key: { name, functions: [] }, value: typedValueOf(value, rep), metadata };
}

function wrap<Message>(
  name: string,
  codec: { encode(message: Message): { finish(): Uint8Array } },
  message: NoInfer<Message>,
): Uint8Array {
  const wrappedMessage = asBuffer(codec.encode(message).finish());
  return wire.WireMessage.encode({ name: `${PREFIX}${name}Response`, wrappedMessage }).finish();
}

export function encodeProtobuf(response: Response, metadata: Origin): Uint8Array {
  const { connectionId } = metadata;
  const found = { missingStatement: false, metadata };
  switch (response.kind) {
    case 'openConnection':
      return wrap('OpenConnection', wire.OpenConnectionResponse, { metadata });
    case 'closeConnection':
      return wrap('CloseConnection', wire.CloseConnectionResponse, { metadata });
    case 'closeStatement':
      return wrap('CloseStatement', wire.CloseStatementResponse, { metadata });
    case 'commit':
      return wrap('Commit', wire.CommitResponse, {});
    case 'rollback':
      return wrap('Rollback', wire.RollbackResponse, {});
    case 'connectionSync': {
      const connProps = { ...response.properties, hasAutoCommit: true, hasReadOnly: true, isDirty: false };
      return wrap('ConnectionSync', wire.ConnectionSyncResponse, { connProps, metadata });
    }
    case 'databaseProperties': {
      const props = Object.entries(response.properties).map((entry) => propertyOf(entry, metadata));
      return wrap('DatabaseProperty', wire.DatabasePropertyResponse, { props, metadata });
    }
    case 'createStatement':
      return wrap('CreateStatement', wire.CreateStatementResponse, { ...response, connectionId, metadata });
    case 'prepare': {
      const statement = { connectionId, id: response.statementId, signature: signatureOf(response.signature) };
      return wrap('Prepare', wire.PrepareResponse, { statement, metadata });
    }
    case 'resultSet':
      return wrap('ResultSet', wire.ResultSetResponse, resultSetOf(response.statementId, response.outcome, metadata));
    case 'executeResults': {
      const results = [resultSetOf(response.statementId, response.outcome, metadata)];
      return wrap('Execute', wire.ExecuteResponse, { results, ...found });
    }
    case 'executeBatch': {
      const { statementId, counts } = response;
      return wrap('ExecuteBatch', wire.ExecuteBatchResponse, {
        connectionId,
        statementId,
        updateCounts: [...counts],
        ...found,
      });
    }
    case 'fetch':
      return wrap('Fetch', wire.FetchResponse, { frame: frameOf(response.frame), missingResults: false, ...found });
    case 'syncResults':
      return wrap('SyncResults', wire.SyncResultsResponse, { moreResults: response.moreResults, ...found });
    case 'error': {
      const error = describeError(response.error);
      const flags = { hasExceptions: true, severity: wire.Severity.ERROR_SEVERITY, metadata };
      return wrap('Error', wire.ErrorResponse, { ...error, errorCode: error.errorCode >>> 0, ...flags });
    }
  }
}
