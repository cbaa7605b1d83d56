import { deserialize, type EntityRef, type Field, refOf, sampledTypeMismatch, serialize } from '@trivium/algebra';
import { type BsonType, keyPrefix, valueKey } from '@trivium/documents';
import type { TriviumError } from '@trivium/errors';
import { type DataType, types } from '@trivium/values';
import type { ServerError } from '../../driver/server-error';
import { quoteText } from '../../quote';
import type { PathSql } from '../format/columns';
import { ownName, TYPE_MISMATCH_STATE } from '../format/migrations';

interface TypeMismatch {
  readonly entity: EntityRef;
  readonly field: string;
}

const foundTypes: Readonly<Record<string, DataType>> = {
  int: types.integer,
  long: types.bigint,
  double: types.double,
  decimal: types.decimal(),
};

export function typeMismatchError({ sqlState, message, detail }: ServerError): TriviumError | undefined {
  if (sqlState !== TYPE_MISMATCH_STATE) return undefined;
  const { entity, field } = deserialize<TypeMismatch>(message, 'entity', 'field');
  return sampledTypeMismatch(entity, field, foundTypes[detail ?? ''] ?? types.any);
}

/** Fails the statement, and says what it found. */
export function mismatchSql(entity: EntityRef, name: string, { scalarText }: PathSql): string {
  const found = `CASE WHEN ${scalarText} ~ '^-?[0-9]+[.]0$' THEN 'long' WHEN ${scalarText} ~ '^-?[0-9]+$' THEN 'int' WHEN ${scalarText} ~ '^[-0-9d]' THEN 'double' WHEN ${scalarText} ~ '^m[^NI]*$' THEN 'decimal' END`;
  return `${ownName(entity.namespace.container, 'misfit')}(${quoteText(serialize({ entity: refOf(entity), field: name } satisfies TypeMismatch))}, ${found})`;
}

export const startsAs = (key: string, ...kinds: BsonType[]): string =>
  `(${kinds.map((kind) => `${key} ^@ '${keyPrefix(kind)}'`).join(' OR ')})`;

/** The cases in which a field has a column's type, each with its value, and the name of that type. */
export interface Reading {
  readonly cases: readonly (readonly [test: string, value: string])[];
  readonly type: string;
}

/** Undefined for a type that is no scalar. */
export function scalarReading(
  { type, mixedNumbers }: Pick<Field, 'type' | 'mixedNumbers'>,
  { ownKey: key, scalar, scalarText }: PathSql,
): Reading | undefined {
  // A CASE, because PostgreSQL may try the cast first where an AND would guard it.
  const scaled = (test: string): string =>
    `CASE jsonb_typeof(${scalar}) WHEN 'number' THEN scale(${scalar}::numeric) ${test} END`;
  const tagged = (tag: string): string => `${scalarText} ^@ '${tag}'`;
  const content = `substr(${scalarText}, 2)`;
  const wholeNumbers = (name: string, fits = 'true'): [string, string][] =>
    mixedNumbers ? [[scaled(`<= 1 AND ${fits}`), `trunc(${scalar}::numeric)::${name}`]] : [];
  switch (type.kind) {
    case 'boolean':
      return { type: 'boolean', cases: [[startsAs(key, 'bool'), `${key} = '${valueKey(true)}'`]] };
    case 'integer':
    case 'bigint':
      return {
        type: type.kind,
        cases: [[scaled(type.kind === 'integer' ? '= 0' : '<= 1'), `${scalar}::${type.kind}`]],
      };
    case 'double':
      return {
        type: 'float8',
        cases: [
          [scaled('> 1'), `${scalar}::float8`],
          [tagged('d'), `${content}::float8`],
          ...wholeNumbers('float8', `abs(${scalar}::numeric) <= ${2 ** 53}`),
        ],
      };
    case 'decimal':
      return {
        type: 'numeric',
        cases: [[`${tagged('m')} AND ${scalarText} !~ '[NI]'`, `${content}::numeric`], ...wholeNumbers('numeric')],
      };
    case 'timestamp': {
      const [micros, day] = [`${content}::numeric`, 86_400_000_000];
      const moment = `timestamp 'epoch' + div(${micros}, ${day})::integer * interval '1 day' + mod(${micros}, ${day})::bigint * interval '1 microsecond'`;
      return {
        type: 'timestamp',
        cases: [
          // A float holds this many microseconds exactly, and is far quicker.
          [
            `${tagged('t')} AND length(${scalarText}) < 18 AND ${scalarText} COLLATE "C" < 't9'`,
            `timestamp 'epoch' + ${content}::bigint * interval '1 microsecond'`,
          ],
          [`${tagged('t')} AND length(${scalarText}) < 19`, moment],
        ],
      };
    }
    case 'text':
      return {
        type: 'text',
        cases: [
          [`${startsAs(key, 'string', 'objectId')} AND ${scalar} IS NULL`, `substr(${key} COLLATE "default", 2)`],
          [tagged('s'), content],
        ],
      };
    default:
      return undefined;
  }
}
