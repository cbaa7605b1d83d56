import { asBuffer, Decimal } from '@trivium/values';
import { LosslessNumber, stringify } from 'lossless-json';
import { describeColumn, describeError, describeParameter, mapCells } from '../descriptions';
import type { Cell, JdbcType } from '../jdbc-types';
import type { Frame, Origin, Outcome, Response, Signature } from '../messages';

// Java rejects a key that it does not know, so each object here has exactly the keys of its class.

function typeOf({ id, name, rep, component }: JdbcType): object {
  return component ? { type: 'array', id, name, rep, component: typeOf(component) } : { type: 'scalar', id, name, rep };
}

function signatureOf({ sql, columns, parameters }: Signature): object {
  return {
    columns: (columns ?? []).map(describeColumn).map((column) => ({ ...column, type: typeOf(column.type) })),
    sql: sql ?? null,
    parameters: parameters.map(describeParameter),
    cursorFactory: { style: 'LIST', clazz: null, fieldNames: null },
    statementType: columns ? 'SELECT' : 'OTHER_DML',
  };
}

function jsonCell(cell: Cell): unknown {
  if (typeof cell === 'number' && !Number.isFinite(cell)) return String(cell);
  if (cell === null || typeof cell !== 'object') return cell;
  if (cell instanceof Decimal) return new LosslessNumber(cell.toString());
  return cell instanceof Uint8Array ? asBuffer(cell).toString('base64') : cell.map(jsonCell);
}

const frameOf = (frame: Frame): object => ({ offset: frame.offset, done: frame.done, rows: mapCells(frame, jsonCell) });

const resultOf = (outcome: Outcome): object =>
  'count' in outcome
    ? { signature: null, firstFrame: null, updateCount: outcome.count }
    : { signature: signatureOf(outcome.signature), firstFrame: frameOf(outcome.frame), updateCount: -1 };

function fieldsOf(response: Response, origin: Origin): object {
  const { connectionId } = origin;
  switch (response.kind) {
    case 'connectionSync':
      return { connProps: { connProps: 'connPropsImpl', ...response.properties, dirty: false } };
    case 'databaseProperties':
      return { map: response.properties };
    case 'createStatement':
      return { connectionId, statementId: response.statementId };
    case 'prepare':
      return { statement: { connectionId, id: response.statementId, signature: signatureOf(response.signature) } };
    case 'resultSet':
      return { connectionId, statementId: response.statementId, ownStatement: true, ...resultOf(response.outcome) };
    case 'executeResults':
      return { missingStatement: false, results: [objectOf({ ...response, kind: 'resultSet' }, origin)] };
    case 'executeBatch':
      return {
        connectionId,
        statementId: response.statementId,
        updateCounts: response.counts,
        missingStatement: false,
      };
    case 'fetch':
      return { frame: frameOf(response.frame), missingStatement: false, missingResults: false };
    case 'syncResults':
      return { moreResults: response.moreResults, missingStatement: false };
    case 'error':
      return { ...describeError(response.error), severity: 'ERROR' };
    default:
      return {};
  }
}

function objectOf(response: Response, origin: Origin): object {
  const { kind } = response;
  const rpcMetadata = { response: 'rpcMetadata', serverAddress: origin.serverAddress };
  return {
    response: kind,
    ...fieldsOf(response, origin),
    ...(kind === 'commit' || kind === 'rollback' ? {} : { rpcMetadata }),
  };
}

export const encodeJson = (response: Response, origin: Origin): Buffer =>
  Buffer.from(stringify(objectOf(response, origin)) ?? '');
