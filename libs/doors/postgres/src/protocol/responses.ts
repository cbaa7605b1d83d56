import type { PgError } from '../errors';
import { type Format, formatAt } from './requests';
import type { Writer } from './writer';

/** The type letters of the server's messages. */
export const responses = {
  authentication: 'R',
  backendKeyData: 'K',
  bindComplete: '2',
  closeComplete: '3',
  commandComplete: 'C',
  copyData: 'd',
  copyDone: 'c',
  copyIn: 'G',
  copyOut: 'H',
  dataRow: 'D',
  emptyQuery: 'I',
  error: 'E',
  negotiateVersion: 'v',
  noData: 'n',
  notice: 'N',
  parameterDescription: 't',
  parameterStatus: 'S',
  parseComplete: '1',
  portalSuspended: 's',
  readyForQuery: 'Z',
  rowDescription: 'T',
} as const;

/** A column of a result, as a client is told of it. */
export interface Field {
  readonly name: string;
  readonly typeOid: number;
  /** In bytes, or -1 where it varies. */
  readonly size: number;
  /** The declared length or precision, packed as PostgreSQL does, or -1. */
  readonly modifier: number;
}

export type Severity = 'FATAL' | 'ERROR' | 'WARNING';

export function writeReport(out: Writer, severity: Severity, { sqlState, message, fields }: PgError): void {
  const { detail, hint, position, where, routine } = fields;
  const texts = {
    S: severity,
    V: severity,
    C: sqlState,
    M: message,
    D: detail,
    H: hint,
    P: position,
    W: where,
    R: routine,
  };
  out.message(severity === 'WARNING' ? responses.notice : responses.error, () => {
    for (const [letter, text] of Object.entries(texts)) if (text !== undefined) out.string(`${letter}${text}`);
    out.byte(0);
  });
}

export function writeRowDescription(
  out: Writer,
  fields: readonly Field[] | undefined,
  formats: readonly Format[],
): void {
  if (!fields) return out.message(responses.noData);
  out.message(responses.rowDescription, () => {
    out.int16(fields.length);
    fields.forEach(({ name, typeOid, size, modifier }, index) => {
      out.string(name);
      // No table or column of origin.
      out.int32(0);
      out.int16(0);
      out.int32(typeOid);
      out.int16(size);
      out.int32(modifier);
      out.int16(formatAt(formats, index) === 'text' ? 0 : 1);
    });
  });
}

export function writeParameterDescription(out: Writer, typeOids: readonly number[]): void {
  out.message(responses.parameterDescription, () => {
    out.int16(typeOids.length);
    for (const oid of typeOids) out.int32(oid);
  });
}

export function writeCopyResponse(out: Writer, type: string, format: Format, columns: number): void {
  const code = format === 'text' ? 0 : 1;
  out.message(type, () => {
    out.byte(code);
    out.int16(columns);
    for (let column = 0; column < columns; column++) out.int16(code);
  });
}
