import type { EntityDescription, EntitySummary, Field, Index } from '@trivium/algebra';
import { type DataType, notNull, types, widen } from '@trivium/values';

const idField = (name: string, role: Field['role']): Field => ({ name, role, type: notNull(types.text) });
const ID = idField('_id', 'id');
const PROPERTIES: Field = { name: 'properties', role: 'properties', type: notNull(types.document), hidden: true };
const LABELS: Field = { name: 'labels', role: 'labels', type: notNull(types.array(types.text)), hidden: true };

/** The elements of lists that were all empty may be anything. */
const settled = (type: DataType): DataType =>
  type.kind === 'null' ? types.any : type.kind === 'array' ? types.array(settled(type.element)) : type;

export interface PropertySample {
  /** The type of each distinct value that was seen. */
  readonly distinct: readonly DataType[];
  /** How many elements had the property, of how many that were looked at, of how many that there are. */
  readonly present: number;
  readonly sampled: number;
  readonly rows: number;
}

export function propertyField(name: string, { distinct, present, sampled, rows }: PropertySample): Field {
  // A property whose values hardly repeat in the sample goes on like that; one whose values do has shown most of them.
  const distinctValues =
    distinct.length > 0.9 * present ? Math.ceil((distinct.length * rows) / sampled) : distinct.length;
  const type = settled(distinct.reduce(widen, types.null));
  return { name, type, sampled: true, statistics: { distinctValues, nullFraction: 1 - present / sampled } };
}

/** A label or a relationship type as a table, the same on every store. An id hides a property, and a property a hidden column. */
export function graphTable(
  summary: EntitySummary,
  sampled: readonly Field[],
  indexes: readonly Index[],
  estimatedRows: number,
): EntityDescription {
  const isLabel = summary.kind === 'label';
  const ids = isLabel ? [ID] : [ID, idField('_start', 'start'), idField('_end', 'end')];
  const properties = sampled
    .filter((field) => !ids.some((id) => id.name === field.name))
    .sort((left, right) => (left.name < right.name ? -1 : 1));
  const isProperty = (name: string): boolean => properties.some((field) => field.name === name);
  const hidden = (isLabel ? [PROPERTIES, LABELS] : [PROPERTIES]).filter((field) => !isProperty(field.name));
  return {
    ...summary,
    fields: [...ids, ...properties, ...hidden],
    primaryKey: [ID.name],
    foreignKeys: [],
    indexes: [
      ...ids.map((id) => ({ name: id.name, fields: [id.name], unique: id === ID, automatic: true })),
      ...indexes.filter((index) => index.fields.every(isProperty)),
    ],
    estimatedRows,
  };
}
