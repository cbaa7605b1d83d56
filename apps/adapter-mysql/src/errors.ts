import { type ErrorCode, messageOf, TriviumError } from '@trivium/errors';
import { sentence } from '@trivium/sql-source';
import { z } from 'zod';
import { raisedError } from './dialect/raise';

/** What the server refused. The connection goes on. */
export class ServerError extends Error {
  constructor(
    readonly number: number,
    message: string,
  ) {
    super(message);
  }
}

const fromServer = z.object({ errno: z.number().positive(), sqlMessage: z.string() });

/** What the driver reports, as the server's refusal or as a connection that failed. */
export function fromDriver(error: unknown): ServerError | TriviumError {
  const { data } = fromServer.safeParse(error);
  if (data) return new ServerError(data.errno, data.sqlMessage);
  const reason = error instanceof AggregateError ? error.errors.map(messageOf).join(', ') : messageOf(error);
  return new TriviumError('SOURCE_UNAVAILABLE', sentence(`The connection to MySQL failed: ${reason}`));
}

export const hasNumber = (error: unknown, ...numbers: readonly number[]): error is ServerError =>
  error instanceof ServerError && numbers.includes(error.number);

/** MySQL's SQLSTATEs are too coarse to go by. MariaDB's own numbers are among these. */
const numbers: Readonly<Partial<Record<ErrorCode, readonly number[]>>> = {
  ALREADY_EXISTS: [1007, 1050, 1060, 1061, 1068, 1826, 3822],
  AUTHENTICATION_FAILED: [1045, 1130, 1698, 1820, 1862, 3118, 3159, 4151],
  CANCELLED: [1317],
  CONSTRAINT_VIOLATION: [1048, 1138, 1216, 1217, 1364, 1451, 1452, 1644, 3819, 4025],
  DIVISION_BY_ZERO: [1365],
  DUPLICATE_KEY: [1062, 1586],
  INVALID_STATEMENT: [1059, 1063, 1067, 1071, 1075, 1090, 1170, 1171, 1288, 1348, 1471, 1822, 1906, 3105, 3780],
  INVALID_VALUE: [1265, 1292, 1366, 1977, 3140, 3988],
  LIMIT_EXCEEDED: [1038, 1114, 1116, 1117, 1118, 1153, 1436],
  NOT_SUPPORTED: [1235],
  NUMERIC_OVERFLOW: [1264, 1441, 1690],
  OBJECT_IN_USE: [1553, 1701, 1828, 1829, 3730],
  PERMISSION_DENIED: [1044, 1142, 1143, 1227, 1290, 1356, 1792, 1836],
  SOURCE_UNAVAILABLE: [1040, 1053, 1203, 1226, 1927, 4031],
  TIMEOUT: [1969, 3024],
  TRANSACTION_CONFLICT: [1020, 1205, 1213, 1613, 1614],
  TRANSACTION_FAILED: [1305, 1399, 1402],
  UNKNOWN_COLUMN: [1054, 1072],
  UNKNOWN_ENTITY: [1051, 1146, 1824],
  UNKNOWN_NAMESPACE: [1008, 1049],
  UNKNOWN_OBJECT: [1091, 3940],
  VALUE_TOO_LONG: [1406],
};

const isCode = (name: string): name is keyof typeof numbers => name in numbers;

const codeOf = ({ number }: ServerError): ErrorCode =>
  Object.keys(numbers)
    .filter(isCode)
    .find((code) => numbers[code]?.includes(number)) ?? 'SOURCE_ERROR';

/** The gateway has checked every name against its copy of the schema, so these mean that the copy is old. */
const STALE: readonly ErrorCode[] = ['UNKNOWN_COLUMN', 'UNKNOWN_ENTITY', 'UNKNOWN_NAMESPACE'];

/** @param namesWereChecked false for DDL, whose names are checked only here */
export function translateError(error: unknown, namesWereChecked = false): unknown {
  if (!(error instanceof ServerError)) return error;
  const code = codeOf(error);
  // An overflow quotes the generated expression, which tells the user nothing.
  const message = sentence(error.message.replace(/(is out of range) in '[^]*$/, '$1'));
  return (
    raisedError(error.message) ??
    new TriviumError(namesWereChecked && STALE.includes(code) ? 'SCHEMA_CHANGED' : code, message, {
      details: { number: String(error.number) },
    })
  );
}

export function rethrow(error: unknown): never {
  throw translateError(error);
}
