import { types } from '@trivium/values';
import type { SystemTable } from '../tables';
import {
  checkConstraints,
  constraintColumnUsage,
  keyColumnUsage,
  referentialConstraints,
  tableConstraints,
  yesOrNo,
} from './constraints';
import { columnFieldPaths } from './field-paths';
import { CATALOG, entitiesOf, namespacesOf, summariesOf } from './listing';
import { typeFacts } from './types';

const { text, integer } = types;

const tableColumns = { table_catalog: text, table_schema: text, table_name: text };

const schemata: SystemTable = {
  columns: { catalog_name: text, schema_name: text, schema_owner: text },
  async *rows(viewer) {
    for (const { name } of await namespacesOf(viewer)) yield [CATALOG, name, null];
  },
};

const tables: SystemTable = {
  columns: { ...tableColumns, table_type: text },
  async *rows(viewer, wanted) {
    for await (const { namespace, summary } of summariesOf(viewer, wanted))
      yield [CATALOG, namespace.name, summary.name, summary.view ? 'VIEW' : 'BASE TABLE'];
  },
};

const views: SystemTable = {
  columns: { ...tableColumns, view_definition: text },
  async *rows(viewer, wanted) {
    for await (const { namespace, summary } of summariesOf(viewer, wanted)) {
      const own = viewer.services.catalog.state.views.find(
        (view) => view.namespace === namespace.name && view.name === summary.name,
      );
      const seesAll = viewer.rights.columns(namespace.name, summary.name, 'select') === 'all';
      if (summary.view) yield [CATALOG, namespace.name, summary.name, own && seesAll ? own.definition.text : null];
    }
  },
};

const identityGenerations = { always: 'ALWAYS', byDefault: 'BY DEFAULT', expression: null } as const;

const columns: SystemTable = {
  columns: {
    ...tableColumns,
    column_name: text,
    ordinal_position: integer,
    column_default: text,
    is_nullable: text,
    data_type: text,
    character_maximum_length: integer,
    numeric_precision: integer,
    numeric_precision_radix: integer,
    numeric_scale: integer,
    datetime_precision: integer,
    udt_schema: text,
    udt_name: text,
    is_identity: text,
    identity_generation: text,
    is_generated: text,
    generation_expression: text,
  },
  async *rows(viewer, wanted) {
    for await (const entity of entitiesOf(viewer, wanted)) {
      const visible = entity.fields.filter(({ hidden }) => !hidden);
      for (const [index, { name, type, default: fallback = null, generated }] of visible.entries()) {
        const identity = generated ? identityGenerations[generated] : null;
        const isComputed = generated === 'expression';
        yield [
          ...[CATALOG, entity.namespace.name, entity.name, name, index + 1],
          ...[generated ? null : fallback, yesOrNo(type.nullable), ...typeFacts(type)],
          ...[yesOrNo(identity !== null), identity, isComputed ? 'ALWAYS' : 'NEVER', isComputed ? fallback : null],
        ];
      }
    }
  },
};

export const informationSchema: ReadonlyMap<string, SystemTable> = new Map(
  Object.entries({
    schemata,
    tables,
    views,
    columns,
    column_field_paths: columnFieldPaths,
    table_constraints: tableConstraints,
    key_column_usage: keyColumnUsage,
    constraint_column_usage: constraintColumnUsage,
    referential_constraints: referentialConstraints,
    check_constraints: checkConstraints,
  }),
);
