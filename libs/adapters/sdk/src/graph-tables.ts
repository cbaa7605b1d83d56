import {
  elementFields,
  type EntityDescription,
  type EntitySummary,
  type Field,
  type Index,
  sampledType,
} from '@trivium/algebra';
import { type DataType, types } from '@trivium/values';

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
  const { type, mixedNumbers } = sampledType(distinct);
  return {
    name,
    type: settled(type),
    sampled: true,
    mixedNumbers,
    statistics: { distinctValues, nullFraction: 1 - present / sampled },
  };
}

/** A label or a relationship type as a table, the same on every store. An id hides a property, and a property a hidden column. */
export function graphTable(
  summary: EntitySummary,
  sampled: readonly Field[],
  indexes: readonly Index[],
  estimatedRows: number,
): EntityDescription {
  const builtIn = elementFields(summary.kind);
  const ids = builtIn.filter((field) => !field.hidden);
  const properties = sampled
    .filter((field) => !ids.some((id) => id.name === field.name))
    .sort((left, right) => (left.name < right.name ? -1 : 1));
  const isProperty = (name: string): boolean => properties.some((field) => field.name === name);
  const hidden = builtIn.filter((field) => field.hidden && !isProperty(field.name));
  return {
    ...summary,
    fields: [...ids, ...properties, ...hidden],
    primaryKey: ['_id'],
    foreignKeys: [],
    indexes: [
      ...ids.map((id) => ({ name: id.name, fields: [id.name], unique: id.role === 'id', automatic: true })),
      ...indexes.filter((index) => index.fields.every(isProperty)),
    ],
    estimatedRows,
  };
}
