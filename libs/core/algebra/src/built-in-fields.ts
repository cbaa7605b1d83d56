import { notNull, types } from '@trivium/values';
import type { EntityKind, Field } from './schema';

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
