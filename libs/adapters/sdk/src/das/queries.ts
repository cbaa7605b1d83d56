import { toDasValue } from '@trivium/adapter-protocol';
import {
  type Capabilities,
  type ColumnRef,
  columnRef,
  type Entity,
  evaluates,
  type Field,
  filter,
  limit,
  literal,
  type NamespaceRef,
  type Plan,
  type RelationalFragment,
  refOf,
  type ScanColumn,
  sort,
} from '@trivium/algebra';
import type { FragmentRequest } from '@trivium/contracts';
import { didYouMean, required, TriviumError } from '@trivium/errors';
import * as das from '@trivium/protocol/das';
import { type Row, types } from '@trivium/values';
import { conjunctsFor } from './quals';

const CODE_POINT_COLLATIONS = ['C', 'POSIX', 'ucs_basic', 'pg_c_utf8'];

export function fieldNamed({ name: table, fields }: Entity, name: string): Field {
  const field = fields.find((each) => each.name === name);
  if (field) return field;
  const hint = didYouMean(
    name,
    fields.map((each) => each.name),
  );
  throw new TriviumError('UNKNOWN_COLUMN', `The table "${table}" has no column "${name}".`, { hint });
}

export const visibleFields = ({ fields }: Entity): Field[] => fields.filter(({ hidden }) => !hidden);

export const toDasRow = (fields: readonly Field[], row: Row): das.Row => ({
  columns: fields.map(({ name, type }, index) => ({ name, data: toDasValue(row[index] ?? null, type) })),
});

/** The columns that a query reads: first those that it asks for. */
export const namesIn = ({ columns, quals, sortKeys }: das.Query): string[] => [
  ...new Set([...columns, ...[...quals, ...sortKeys].map(({ name }) => name)]),
];

/** The leading keys that the source can sort by. */
export function enforceable(keys: readonly das.SortKey[], entity: Entity, can: Capabilities): das.SortKey[] {
  const refused = keys.findIndex(({ name, collate, isReversed, nullsFirst }, index) => {
    const { type, sortable } = fieldNamed(entity, name);
    if (!can.nodes.includes('sort') || can.keyKinds?.includes(type.kind) === false) return true;
    if (can.sortableFieldsOnly && (!sortable || index > 0 || isReversed !== nullsFirst)) return true;
    return type.kind === 'text' && collate !== '' && !CODE_POINT_COLLATIONS.includes(collate);
  });
  return keys.slice(0, refused < 0 ? keys.length : refused);
}

/** A plan that gives the columns of `namesIn`. Whatever it must leave out, it then also leaves out the limit. */
export function planOf(query: das.Query, entity: Entity, can: Capabilities): Plan {
  const columns = namesIn(query).map((name, id): ScanColumn => {
    const field = fieldNamed(entity, name);
    return { id, name, type: field.type, field };
  });
  const named = (name: string): ColumnRef => columnRef(required(columns.find((column) => column.name === name)));
  const wanted = query.quals.flatMap((qual) => conjunctsFor(named(qual.name), qual));
  const conjuncts = wanted.flatMap((conjunct) => (conjunct && evaluates(can, conjunct, true) ? [conjunct] : []));
  const keys = enforceable(query.sortKeys, entity, can);
  const rows = sort(
    filter({ kind: 'scan', entity: refOf(entity), columns }, conjuncts),
    keys.map(({ name, isReversed, nullsFirst }) => ({ expr: named(name), descending: isReversed, nullsFirst })),
  );
  const isWhole =
    conjuncts.length === wanted.length && keys.length === query.sortKeys.length && can.nodes.includes('limit');
  return isWhole && query.limit !== undefined && query.limit < 2n ** 63n
    ? limit(rows, literal(query.limit, types.bigint))
    : rows;
}

export const requestFor = (root: RelationalFragment['root'], { source }: NamespaceRef): FragmentRequest => ({
  fragment: { kind: 'relational', source, root },
});

/** Rows from the source's statistics, by which a qual on an unknown distribution keeps a third. */
export function estimate(
  { quals, columns }: das.GetTableEstimateRequest,
  entity: Entity,
): das.GetTableEstimateResponse {
  const total = entity.estimatedRows ?? 1000;
  const rows = quals.reduce((left, { name, qual }) => {
    const distinct = entity.primaryKey?.join() === name ? total : fieldNamed(entity, name).statistics?.distinctValues;
    const isEquality = qual?.value.operator === das.Operator.EQUALS;
    const listed = qual && 'values' in qual.value ? qual.value.values.length : 1;
    return left * Math.min(1, isEquality ? listed / Math.max(1, distinct ?? 10) : 1 / 3);
  }, total);
  const fields = columns.length > 0 ? columns.map((name) => fieldNamed(entity, name)) : visibleFields(entity);
  const bytes = fields.reduce((sum, { statistics }) => sum + (statistics?.averageBytes ?? 16), 0);
  return { rows: BigInt(Math.ceil(rows)), bytes: Math.ceil(bytes) };
}
