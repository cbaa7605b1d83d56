import type { Entity, Field, ForeignKey, Privilege } from '@trivium/algebra';
import type { Columns } from '@trivium/catalog';
import type { Rights } from '../access/rights';

const includes = (columns: Columns | undefined, name: string): boolean => columns === 'all' || !!columns?.has(name);

/** The entity with only those of its stored fields that pass, and without the keys, indexes and checks that name others. */
export function withFieldsOnly(entity: Entity, passes: (name: string) => boolean): Entity {
  const fields = entity.fields.filter((field) => field.role ?? passes(field.name));
  const exactFields = entity.exactFields?.filter(({ facet }) => passes(facet?.path[0] ?? ''));
  if (fields.length === entity.fields.length) return { ...entity, exactFields };
  const areKnown = (names: readonly string[]): boolean =>
    names.every((name) => fields.some((field) => field.name === name));
  return {
    ...entity,
    // What a column is computed from, and what a check reads, is known only as the source's own text.
    fields: fields.map((field) => (field.generated === 'expression' ? { ...field, default: undefined } : field)),
    checks: [],
    exactFields,
    primaryKey: entity.primaryKey && areKnown(entity.primaryKey) ? entity.primaryKey : undefined,
    foreignKeys: entity.foreignKeys.filter((key) => areKnown(key.fields)),
    indexes: entity.indexes.filter((index) => areKnown(index.fields)),
  };
}

/** @param privilege the one that a column is shown for; without it, any */
export function withGrantedColumns(entity: Entity, rights: Rights, privilege?: Privilege): Entity {
  const { namespace, name } = entity;
  if (rights.allows(namespace.name, 'select')) return entity;
  const known = rights.columns(namespace.name, name, privilege);
  const readable = rights.columns(namespace.name, name, 'select');
  const shown = withFieldsOnly(entity, (field) => includes(known, field));
  const asSeen = (field: Field): Field =>
    !readable || field.role || includes(readable, field.name) ? field : { ...field, hidden: true, writeOnly: true };
  const leadsInSight = ({ referenced }: ForeignKey): boolean =>
    referenced.container !== namespace.container ||
    referenced.fields.every((field) => includes(rights.columns(namespace.name, referenced.entity, privilege), field));
  return { ...shown, fields: shown.fields.map(asSeen), foreignKeys: shown.foreignKeys.filter(leadsInSight) };
}

/** They are those of all rows. */
export const withoutStatistics = (entity: Entity): Entity => ({
  ...entity,
  estimatedRows: undefined,
  fields: entity.fields.map((field) => ({ ...field, statistics: undefined })),
  indexes: entity.indexes.map((index) => ({ ...index, rowsPerLookup: undefined })),
});
