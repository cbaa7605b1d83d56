import type { ForeignKey, ReferentialAction } from '@trivium/algebra';
import type { EntityInfo } from '@trivium/contracts';
import { type DataType, type Row, types } from '@trivium/values';
import type { Connection } from '../../connection';
import { SessionMetadata } from '../../metadata';
import type { SystemTable } from '../tables';
import { CATALOG, entitiesOf, namespacesOf } from './listing';

const { text, integer } = types;

interface Constraint {
  readonly name: string;
  readonly type: 'PRIMARY KEY' | 'UNIQUE' | 'FOREIGN KEY' | 'CHECK';
  readonly fields: readonly string[];
  readonly foreignKey?: ForeignKey;
  readonly condition?: string;
}

const sameFields = (left: readonly string[], right: readonly string[] = []): boolean =>
  left.length === right.length && left.every((name) => right.includes(name));

function constraintsOf({ name, primaryKey, indexes, foreignKeys, checks = [] }: EntityInfo): Constraint[] {
  const keys = indexes.filter((index) => index.automatic && index.unique);
  const primary = keys.find((index) => sameFields(index.fields, primaryKey));
  const constraints: Constraint[] = [];
  if (primaryKey) constraints.push({ name: primary?.name ?? `${name}_pkey`, type: 'PRIMARY KEY', fields: primaryKey });
  for (const key of keys) if (key !== primary) constraints.push({ ...key, type: 'UNIQUE' });
  for (const foreignKey of foreignKeys) constraints.push({ ...foreignKey, type: 'FOREIGN KEY', foreignKey });
  for (const check of checks) constraints.push({ ...check, type: 'CHECK', fields: [] });
  return constraints;
}

/** The table that a key refers to, if the viewer may read it. */
async function referencedBy(
  { referenced }: ForeignKey,
  from: EntityInfo,
  viewer: Connection,
): Promise<EntityInfo | undefined> {
  const namespace = (await namespacesOf(viewer)).find(
    ({ source, container }) => source === from.namespace.source && container === referenced.container,
  );
  return namespace && new SessionMetadata(viewer).describe(namespace, { name: referenced.entity, kind: 'table' });
}

const tableColumns = { table_catalog: text, table_schema: text, table_name: text };
const tableCells = ({ namespace, name }: EntityInfo): Row => [CATALOG, namespace.name, name];

/** A table with any number of rows for each constraint. Its first columns name the constraint. */
const constraintTable = (
  columns: Readonly<Record<string, DataType>>,
  rowsOf: (constraint: Constraint, entity: EntityInfo, viewer: Connection) => Row[] | Promise<Row[]>,
  { namesOwnTable = true } = {},
): SystemTable => ({
  columns: { constraint_catalog: text, constraint_schema: text, constraint_name: text, ...columns },
  async *rows(viewer, wanted) {
    const narrowing = namesOwnTable ? wanted : new Map([...wanted].filter(([name]) => !name.startsWith('table_')));
    for await (const entity of entitiesOf(viewer, narrowing)) {
      for (const constraint of constraintsOf(entity)) {
        for (const row of await rowsOf(constraint, entity, viewer))
          yield [CATALOG, entity.namespace.name, constraint.name, ...row];
      }
    }
  },
});

export const yesOrNo = (value: boolean): string => (value ? 'YES' : 'NO');

export const tableConstraints = constraintTable(
  { ...tableColumns, constraint_type: text, is_deferrable: text, initially_deferred: text, enforced: text },
  ({ type, foreignKey }, entity) => {
    const deferral = foreignKey?.deferral;
    return [[...tableCells(entity), type, yesOrNo(deferral !== undefined), yesOrNo(deferral === 'deferred'), 'YES']];
  },
);

const referencedKey = (key: ForeignKey, table: EntityInfo | undefined): Constraint | undefined =>
  table && constraintsOf(table).find((each) => !each.foreignKey && sameFields(each.fields, key.referenced.fields));

export const keyColumnUsage = constraintTable(
  { ...tableColumns, column_name: text, ordinal_position: integer, position_in_unique_constraint: integer },
  async ({ fields, foreignKey }, entity, viewer) => {
    const referenced = foreignKey?.referenced.fields;
    const key = foreignKey && referencedKey(foreignKey, await referencedBy(foreignKey, entity, viewer));
    return fields.map((field, index) => {
      const position = referenced && (key?.fields ?? referenced).indexOf(referenced[index] ?? '') + 1;
      return [...tableCells(entity), field, index + 1, position ?? null];
    });
  },
);

/** For a foreign key these are the columns that it refers to. */
export const constraintColumnUsage = constraintTable(
  { ...tableColumns, column_name: text },
  async ({ fields, foreignKey }, entity, viewer) => {
    const table = foreignKey ? await referencedBy(foreignKey, entity, viewer) : entity;
    return table ? (foreignKey?.referenced.fields ?? fields).map((field) => [...tableCells(table), field]) : [];
  },
  { namesOwnTable: false },
);

const rules: Readonly<Record<ReferentialAction, string>> = {
  none: 'NO ACTION',
  restrict: 'RESTRICT',
  cascade: 'CASCADE',
  setNull: 'SET NULL',
  setDefault: 'SET DEFAULT',
};

export const referentialConstraints = constraintTable(
  {
    unique_constraint_catalog: text,
    unique_constraint_schema: text,
    unique_constraint_name: text,
    match_option: text,
    update_rule: text,
    delete_rule: text,
  },
  async ({ foreignKey }, entity, viewer) => {
    if (!foreignKey) return [];
    const table = await referencedBy(foreignKey, entity, viewer);
    const key = referencedKey(foreignKey, table);
    const unique = table && key ? [CATALOG, table.namespace.name, key.name] : [null, null, null];
    return [[...unique, 'NONE', rules[foreignKey.onUpdate], rules[foreignKey.onDelete]]];
  },
);

export const checkConstraints = constraintTable({ check_clause: text }, ({ condition }) =>
  condition === undefined ? [] : [[condition]],
);
