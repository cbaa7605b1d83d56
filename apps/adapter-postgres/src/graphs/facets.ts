import { type ElementKind, type Facet, type Field, valueField } from '@trivium/algebra';
import { notSupported } from '@trivium/errors';
import { type CypherValue, Instant, isList, kindOf, type ValueKind } from '@trivium/graphs';
import { type DataType, types } from '@trivium/values';
import { quoteText } from '../quote';
import { asInteger, asNumber, property } from './properties';
import type { Form } from './summary';

/** Each relationship in both directions. Neither half has a WHERE, which would keep a join from reaching its indexes. */
export const bothWays = (table: string): string =>
  `(SELECT *, start_id AS from_id, end_id AS to_id, true AS forward FROM ${table} UNION ALL SELECT *, end_id, start_id, false FROM ${table}) AS r`;

export const LOOP_ONCE = '(forward OR start_id <> end_id)';

export function facetSql({ kind, path: [key = ''] }: Facet, of: ElementKind): string {
  switch (kind) {
    case 'property':
      return property('', key);
    case 'isInt':
      return `coalesce(scale${asNumber(property('', key))} = 0, false)`;
    case 'properties':
      return 'properties::text';
    case 'names':
      return of === 'node' ? 'to_json(labels)::text' : 'type';
    case 'from':
    case 'to':
      return `${kind}_id`;
    default:
      throw notSupported(`The facet ${kind} of a graph`);
  }
}

/** A double counts the microseconds of this many nanoseconds exactly. */
const MAX_NANOS = '9e18';

/** NULL for a value that a timestamp would not give back as it is. */
export function exactTimestamp(value: string, { holds }: Facet): string {
  const parts = `${value} -> '$${holds === 'datetime' ? 'datetime' : 'localdatetime'}'`;
  const nanos = `(${parts} -> 0)`;
  const isPlain = holds === 'datetime' ? ` AND ${parts} -> 1 = '0' AND ${parts} -> 2 = '""'` : '';
  const micros = `CASE WHEN ${nanos}::bigint % 1000 = 0${isPlain} THEN ${nanos}::bigint / 1000 END`;
  return `CASE WHEN abs(${nanos}::numeric) < ${MAX_NANOS} THEN TIMESTAMP 'epoch' + ${micros} * INTERVAL '1 microsecond' END`;
}

/** Reads an exact field whose values all have one form. */
export function uncheckedReader(type: DataType, facet: Facet): { form: Form; sql: string } | undefined {
  const [key = ''] = facet.path;
  const value = property('', key);
  const text = `(properties ->> ${quoteText(key)})`;
  const nanos = (tag: string): string => `(${value} -> '$${tag}' -> 0)`;
  if (facet.holds === 'mixed') return undefined;
  switch (type.kind) {
    case 'boolean':
      return { form: 'boolean', sql: `${value}::boolean` };
    case 'bigint':
      return { form: 'integer', sql: `${value}::bigint` };
    case 'double':
      return { form: 'float', sql: `${text}::float8` };
    case 'text':
      return { form: 'string', sql: text };
    case 'array':
      // Without escapes, JSON writes strings as an array does.
      return { form: 'strings', sql: `('{' || btrim(${text}, '[]') || '}')::text[]` };
    case 'date':
      return { form: 'date', sql: `DATE '1970-01-01' + div(${nanos('date')}::numeric, 86400e9)::integer` };
    case 'timestamp': {
      const form = facet.holds === 'datetime' ? 'datetime' : 'localdatetime';
      return { form, sql: `TIMESTAMP 'epoch' + ${nanos(form)}::bigint / 1000 * INTERVAL '1 microsecond'` };
    }
    default:
      return undefined;
  }
}

/** NULL for an integer that a float cannot hold. */
export const integerAsFloat = (value: string): string =>
  `CASE WHEN ${asInteger(value)} BETWEEN ${-(2 ** 53)} AND ${2 ** 53} THEN ${value}::bigint::float8 END`;

const exactTypes: Partial<Record<ValueKind, DataType>> = {
  boolean: types.boolean,
  integer: types.bigint,
  float: types.double,
  string: types.text,
  date: types.date,
  localdatetime: types.timestamp,
  datetime: types.timestamp,
};

const fitsTimestamp = (value: CypherValue): boolean =>
  !(value instanceof Instant) || (value.nano % 1000 === 0 && value.offset === 0 && value.region === undefined);

/** Undefined unless one type of SQL's holds all the values as they are. */
export function exactField(key: string, values: readonly CypherValue[]): Field | undefined {
  if (values.every((value) => isList(value) && value.every((item) => typeof item === 'string')))
    return valueField([key], types.array(types.text));
  const [kind, ...others] = [...new Set(values.map(kindOf))].sort();
  if (kind === 'float' && others.join() === 'integer') return valueField([key], types.double, 'mixed');
  const type = kind && others.length === 0 && values.every(fitsTimestamp) ? exactTypes[kind] : undefined;
  return type && valueField([key], type, kind === 'datetime' ? kind : undefined);
}
