import { notNull, types } from '@trivium/values';
import type { Entity, EntityKind, EntityRef, Field } from './schema';

const id = (name: string, role: Field['role']): Field => ({ name, type: notNull(types.text), role });
const PROPERTIES: Field = { name: 'properties', type: notNull(types.document), role: 'properties', hidden: true };
const LABELS: Field = { name: 'labels', type: notNull(types.array(types.text)), role: 'labels', hidden: true };

/** The columns that the table of a label or of a relationship type has beside the properties. */
export const elementFields = (kind: EntityKind): readonly Field[] =>
  kind === 'label'
    ? [id('_id', 'id'), PROPERTIES, LABELS]
    : [id('_id', 'id'), id('_start', 'start'), id('_end', 'end'), PROPERTIES];

/** A stored field that is named `d` keeps its name. */
export function wholeDocumentField(fields: readonly Field[]): Field {
  let name = 'd';
  while (fields.some((field) => field.name === name)) name = `_${name}`;
  return { name, type: notNull(types.document), role: 'document', hidden: true };
}

/** A field of a collection or a graph that no sample has shown. */
export const untypedField = (name: string): Field => ({ name, type: types.any, sampled: true });

/** A collection, label or relationship type of which nothing is known but its name. */
export function blankEntity({ namespace, name, kind }: EntityRef): Entity {
  const fields = kind === 'collection' ? [untypedField('_id'), wholeDocumentField([])] : elementFields(kind);
  return { namespace, name, kind, fields, foreignKeys: [], indexes: [] };
}
