import type { EntityInfo, Metadata, RowsResult } from '@trivium/contracts';
import { isSameEntity, jdbcRules, referencesAround } from '@trivium/door-kit';
import { type Entry, listing } from './listing';
import { type Arguments, entitiesNamed, placeOf } from './scope';

/** `DatabaseMetaData.tableIndexOther` and `importedKeyNotDeferrable` */
const INDEX_TYPE = 3;
const NOT_DEFERRABLE = 7;

export async function listPrimaryKeys(metadata: Metadata, args: Arguments): Promise<RowsResult> {
  const entries = (await entitiesNamed(metadata, args)).flatMap((entity) =>
    (entity.primaryKey ?? []).map((name, index) => ({ ...placeOf(entity), COLUMN_NAME: name, KEY_SEQ: index + 1 })),
  );
  return listing('TABLE_CAT TABLE_SCHEM TABLE_NAME COLUMN_NAME KEY_SEQ# PK_NAME', ['COLUMN_NAME'], entries);
}

export async function listIndexes(metadata: Metadata, args: Arguments): Promise<RowsResult> {
  const onlyUnique = args[3] === true;
  const entries = (await entitiesNamed(metadata, args)).flatMap((entity) =>
    entity.indexes
      .filter(({ unique }) => unique || !onlyUnique)
      .flatMap(({ name, unique, fields }) =>
        fields.map((field, index): Entry => {
          const column = { ORDINAL_POSITION: index + 1, COLUMN_NAME: field };
          return { ...placeOf(entity), NON_UNIQUE: !unique, INDEX_NAME: name, TYPE: INDEX_TYPE, ...column };
        }),
      ),
  );
  return listing(
    `TABLE_CAT TABLE_SCHEM TABLE_NAME NON_UNIQUE? INDEX_QUALIFIER INDEX_NAME TYPE# ORDINAL_POSITION# COLUMN_NAME
     ASC_OR_DESC CARDINALITY# PAGES# FILTER_CONDITION`,
    ['NON_UNIQUE', 'INDEX_NAME', 'ORDINAL_POSITION'],
    entries,
  );
}

/** The foreign keys from `children` to `parents`. An end that is left out matches every table. */
export async function listForeignKeys(
  metadata: Metadata,
  ends: { readonly parents?: Arguments; readonly children?: Arguments },
): Promise<RowsResult> {
  const parents = ends.parents && (await entitiesNamed(metadata, ends.parents));
  const children = ends.children && (await entitiesNamed(metadata, ends.children));
  const among = (entities: EntityInfo[] | undefined, end: EntityInfo): boolean =>
    entities?.some((entity) => isSameEntity(entity, end)) ?? true;
  const bySource = new Map(
    (children ?? parents ?? []).map(({ namespace }) => [namespace.source + namespace.model, namespace]),
  );
  const entries: Entry[] = [];
  for (const namespace of bySource.values()) {
    for (const { key, from, to } of await referencesAround(metadata, namespace)) {
      if (!among(children, from) || !among(parents, to)) continue;
      const rules = { UPDATE_RULE: jdbcRules[key.onUpdate], DELETE_RULE: jdbcRules[key.onDelete] };
      const common = { ...placeOf(to, 'PK'), ...placeOf(from, 'FK'), ...rules, DEFERRABILITY: NOT_DEFERRABLE };
      key.fields.forEach((field, index) => {
        const pair = { PKCOLUMN_NAME: key.referenced.fields[index], FKCOLUMN_NAME: field };
        entries.push({ ...common, ...pair, KEY_SEQ: index + 1, FK_NAME: key.name });
      });
    }
  }
  return listing(
    `PKTABLE_CAT PKTABLE_SCHEM PKTABLE_NAME PKCOLUMN_NAME FKTABLE_CAT FKTABLE_SCHEM FKTABLE_NAME FKCOLUMN_NAME KEY_SEQ#
     UPDATE_RULE# DELETE_RULE# FK_NAME PK_NAME DEFERRABILITY#`,
    ['PKTABLE_SCHEM', 'PKTABLE_NAME', 'FKTABLE_SCHEM', 'FKTABLE_NAME', 'FK_NAME', 'KEY_SEQ'],
    entries,
  );
}
