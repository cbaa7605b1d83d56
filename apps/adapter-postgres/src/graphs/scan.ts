import {
  deserialize,
  type EntityRef,
  type Facet,
  type Field,
  refOf,
  sampledTypeMismatch,
  type Scan,
  type ScanColumn,
  serialize,
} from '@trivium/algebra';
import { required, type TriviumError } from '@trivium/errors';
import { fromJson } from '@trivium/graphs';
import type { DataType, TypeKind } from '@trivium/values';
import type { ServerError } from '../driver/server-error';
import { quoteName, quoteText } from '../quote';
import { elementKindOf, INDEXED, sqlTypeOf, SUMMARIZED } from './describe';
import { bothWays, exactTimestamp, facetSql, integerAsFloat, LOOP_ONCE, uncheckedReader } from './facets';
import { hasLabel, rowsSql, tableOf, TYPE_MISMATCH_STATE } from './format';
import { asBoolean, asInteger, asNumber, asText, partitions, property } from './properties';
import { hasLabelAtEnd, hasOnlyForm } from './summary';

/** A part of a temporal value with one of the tags. */
const part = (value: string, index: number, ...tags: readonly string[]): string =>
  `coalesce(${tags.map((tag) => `${value} -> '$${tag}' -> ${index}`).join(', ')})::numeric`;

const micros = (count: string): string => `(${count} || ' microseconds')::interval`;

/** Each is NULL for a value of another type. Zoned values are read as UTC. */
const readers: Partial<Record<TypeKind, (value: string) => string>> = {
  boolean: asBoolean,
  bigint: asInteger,
  text: asText,
  double: (value) => {
    const number = asNumber(value);
    return `CASE WHEN abs(${number}) >= 1e309 THEN sign(${number})::float8 * 'Infinity'
      WHEN scale(${number}) > 0 THEN coalesce(nullif(${value}::float8, 0), CASE ${value}::text WHEN '0.00' THEN '-0' ELSE 0::float8 END)
      WHEN ${value} -> '$nan' IS NOT NULL THEN 'NaN' END`;
  },
  date: (value) => `(DATE '1970-01-01' + div(${part(value, 0, 'date')}, 86400e9)::integer)`,
  time: (value) => `(TIME '00:00' + ${micros(`floor(${part(value, 0, 'localtime', 'time')} * 0.001)`)})`,
  timestamp: (value) =>
    `(TIMESTAMP '1970-01-01' + ${micros(`floor(${part(value, 0, 'localdatetime', 'datetime')} * 0.001)`)})`,
  interval: (value) =>
    `(make_interval(0, ${part(value, 0, 'duration')}::integer, 0, ${part(value, 1, 'duration')}::integer) + ${micros(`div(${part(value, 2, 'duration')}, 1000)`)})`,
};

function readerOf(type: DataType): ((value: string) => string) | undefined {
  if (type.kind !== 'array') return readers[type.kind];
  const item = readers[type.element.kind]?.('item');
  const items = (value: string): string => `FROM jsonb_array_elements(${value}) item`;
  return item === undefined
    ? undefined
    : (value) => `CASE WHEN jsonb_typeof(${value}) = 'array' THEN
        CASE WHEN NOT EXISTS (SELECT ${items(value)} WHERE ${item} IS NULL) THEN ARRAY(SELECT ${item} ${items(value)}) END END`;
}

const roleColumns = { id: 'id', start: 'start_id', end: 'end_id', labels: 'labels' };

/** A label or a relationship type as a table. No answer depends on the sample: a value that does not fit is an error. */
class ScanStatement {
  private readonly from: string;
  private readonly guards: string[] = [];
  private readonly entity: EntityRef;

  constructor({ entity, bothWays: isBothWays, isLookup }: Scan) {
    this.entity = entity;
    const kind = elementKindOf(entity.kind);
    const table = tableOf(entity.namespace.container, kind);
    if (isBothWays) this.from = `${rowsSql(bothWays(table), kind, entity.name)} AND ${LOOP_ONCE}`;
    // PostgreSQL would expect the join to lose as large a share of its rows as lack the label. It cannot see through this.
    else if (isLookup) this.from = `FROM ${table} WHERE nullif(${hasLabel('', kind, entity.name)}, false) IS NOT NULL`;
    else this.from = rowsSql(table, kind, entity.name);
  }

  text(columns: readonly ScanColumn[]): string {
    const selected = columns.map((column) => this.column(column));
    return [`SELECT ${selected.join(', ')} ${this.from}`, ...this.guards].join(' AND ');
  }

  private column({ field, type }: ScanColumn): string {
    const { role, name, facet } = field;
    if (facet?.kind === 'value') return this.exact(field, facet);
    if (facet?.kind === 'endLabel') return this.endLabel(name, facet);
    if (facet) return facetSql(facet, elementKindOf(this.entity.kind));
    if (role === 'properties' || role === 'document') return this.call('trivium_bson', 'properties');
    if (role) return roleColumns[role];
    const value = property('', name);
    const read = readerOf(type)?.(value);
    const whole = `CASE WHEN abs(${asInteger(value)}::numeric) <= ${2 ** 53} THEN ${asInteger(value)}::float8 END`;
    const typed = field.mixedNumbers && type.kind === 'double' ? `coalesce(${read}, ${whole})` : read;
    if (typed === undefined)
      return `CASE WHEN ${this.isCarried(value, type, name)} THEN ${this.call('trivium_bson', `jsonb_build_object('', ${value})`)} END`;
    return this.checked({ ...field, type }, value, typed);
  }

  private endLabel(field: string, { path: [end, label = ''] }: Facet): string {
    const { namespace, name } = this.entity;
    const holds = hasLabelAtEnd(namespace.container, name, end === 'start' ? end : 'end', label);
    return `(SELECT CASE WHEN ${holds} THEN true ELSE ${this.mismatch(field, "'false'")} END)`;
  }

  /** Checking a row takes about as long as reading it, so it is left out while the summary shows no need. */
  private exact(field: Field, facet: Facet): string {
    const checked = this.checkedExact(field, facet);
    const unchecked = field.nativeType === SUMMARIZED ? uncheckedReader(field.type, facet) : undefined;
    if (!unchecked) return checked;
    const { namespace, kind, name } = this.entity;
    const isUniform = hasOnlyForm(namespace.container, elementKindOf(kind), name, facet.path[0] ?? '', unchecked.form);
    return `CASE WHEN ${isUniform} THEN ${unchecked.sql} ELSE ${checked} END`;
  }

  private checkedExact(field: Field, facet: Facet): string {
    const value = property('', facet.path[0] ?? '');
    if (field.type.kind === 'array') {
      const mismatch = this.mismatch(field.name, value);
      const isOfTexts = `jsonb_typeof(${value}) = 'array' AND NOT ${value} @? '$[*] ? (@.type() != "string")'`;
      // A subquery keeps the scan from running in parallel, but format 1 lacks the function.
      const texts =
        field.nativeType === SUMMARIZED
          ? this.call('trivium_texts', value)
          : `ARRAY(SELECT jsonb_array_elements_text(${value}))`;
      return `CASE WHEN ${isOfTexts} THEN ${texts} WHEN ${value} IS NOT NULL THEN ARRAY[${mismatch}::text] END`;
    }
    const typed =
      field.type.kind === 'timestamp' ? exactTimestamp(value, facet) : required(readerOf(field.type))(value);
    return this.checked(field, value, facet.holds === 'mixed' ? `coalesce(${typed}, ${integerAsFloat(value)})` : typed);
  }

  /** @param typed NULL where the value is of another type */
  private checked({ name, type, nativeType }: Field, value: string, typed: string): string {
    if (nativeType !== INDEXED || (type.kind !== 'bigint' && type.kind !== 'text'))
      return `coalesce(${typed}, CASE WHEN ${value} IS NULL THEN NULL WHEN ${this.mismatch(name, value)} THEN ${typed} END)`;
    // To use its index the column must be the bare expression, so the other indexes are asked, once, for a mismatch.
    for (const [kind, partition] of Object.entries(partitions)) {
      const first = `SELECT ${value} AS value ${this.from} AND ${partition(value)} IS NOT NULL ORDER BY ${partition(value)} LIMIT 1`;
      if (kind !== type.kind)
        this.guards.push(`(SELECT ${this.mismatch(name, 'value')} FROM (${first}) other) IS NULL`);
    }
    return typed;
  }

  private isCarried(value: string, type: DataType, name: string): string {
    const isList = `CASE WHEN jsonb_typeof(${value}) <> 'array' THEN ${this.mismatch(name, value)} ELSE ${value} IS NOT NULL END`;
    return type.kind === 'array' ? isList : `${value} IS NOT NULL`;
  }

  private mismatch(field: string, value: string): string {
    return this.call('trivium_misfit', quoteText(serialize({ entity: refOf(this.entity), field })), value);
  }

  private call(name: string, ...args: readonly string[]): string {
    return `${quoteName(this.entity.namespace.container, name)}(${args.join(', ')})`;
  }
}

export const scanSql = (scan: Scan): string => new ScanStatement(scan).text(scan.columns);

export function typeMismatchError({ sqlState, message, detail }: ServerError): TriviumError | undefined {
  if (sqlState !== TYPE_MISMATCH_STATE || detail === undefined) return undefined;
  const { entity, field } = deserialize<{ entity: EntityRef; field: string }>(message, 'entity', 'field');
  return sampledTypeMismatch(entity, field, sqlTypeOf(fromJson(detail)));
}
