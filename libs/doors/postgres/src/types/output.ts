import { postgresText } from '@trivium/algebra';
import { required } from '@trivium/errors';
import {
  bitAt,
  convert,
  type DataType,
  isList,
  jsonbText,
  untyped,
  type Value,
  valueAt,
  type Vector,
} from '@trivium/values';
import { PgError, sqlStates } from '../errors';
import type { Format } from '../protocol/requests';
import type { Writer } from '../protocol/writer';
import { flatten, writeBinary } from './binary-forms';
import { type CellWriter, directBinary, directText } from './direct-output';
import { type PgType, pgTypeOf, pgTypeWithOid, travelsAsJson } from './pg-types';

/** Drivers know this routine's name, and prepare their statement again. */
export const changedType = (): PgError =>
  new PgError(sqlStates.featureNotSupported, 'The type of a column has changed since the statement was prepared.', {
    hint: 'Prepare it again.',
    routine: 'RevalidateCachedQuery',
  });

function valueWriter(out: Writer, pgType: PgType, type: DataType, format: Format): (value: Value) => void {
  return (value) => {
    if (value === null) return;
    if (format === 'binary') return writeBinary(out, value, pgType);
    // Clients cannot read a ragged array in either form.
    if (isList(value)) flatten(value);
    out.text(postgresText(value, type));
  };
}

/** `typeOid` is what the client was told. A sampled column can have widened since, and its values must then fit. */
export function cellWriter(out: Writer, vector: Vector, typeOid: number, format: Format): CellWriter {
  const { type } = vector;
  const told = required(pgTypeWithOid(typeOid));
  const selfDescribing = (row: number): Value => untyped(valueAt(vector, row), type);
  if (travelsAsJson(type) && told.name === 'jsonb') {
    const write = valueWriter(out, told, told.type, format);
    return (row) => write(jsonbText(selfDescribing(row)));
  }
  if (pgTypeOf(type) !== told) {
    const write = valueWriter(out, told, told.type, format);
    return (row) => {
      const value = convert(selfDescribing(row), told.type);
      if (value === undefined) throw changedType();
      write(value);
    };
  }
  if (vector.layout === 'bits') {
    const [no, yes] = format === 'text' ? [0x66, 0x74] : [0, 1];
    return (row) => out.byte(bitAt(vector.values, row) ? yes : no);
  }
  const write = valueWriter(out, told, type, format);
  const asObject: CellWriter = (row) => write(valueAt(vector, row));
  return (format === 'text' ? directText(out, vector, asObject) : directBinary(out, vector, told)) ?? asObject;
}
