import {
  type Alteration,
  type ColumnPosition,
  type Command,
  type Entity,
  EVERY_FIELD,
  type NamespaceRef,
  type Plan,
  refOf,
  type SchemaChange,
  walk,
} from '@trivium/algebra';
import { isView, type View } from '@trivium/contracts';
import { notSupported, required, type Span, TriviumError } from '@trivium/errors';
import { collationOf, type DataType, notNull, types, withNullable } from '@trivium/values';
import { findNamed, locate, qualify, unknownColumn } from '../binder/names';
import { renamed } from '../binder/projection';
import { bindQuery } from '../binder/nested';
import type { Scope } from '../binder/scope';
import { dotted, type Identifier, lastOf, type Name, storedName } from '../syntax/expression';
import type * as syntax from '../syntax/statement';
import { insertQuery } from './insert';
import { newEntity, writableEntity } from './targets';
import {
  bindColumn,
  bindConstraint,
  bindDefault,
  expectDistinct,
  expectStore,
  fieldNamed,
  fieldNames,
} from './table-parts';
import { alterView, createView } from './views';

const skipped = (reason: string): Command => ({ kind: 'nothing', warning: `${reason}, so nothing was done.` });

const missing = (name: Name): Command => skipped(`There is no "${dotted(name)}"`);

const change = (namespace: NamespaceRef, schemaChange: SchemaChange): Command => ({
  kind: 'changeSchema',
  namespace,
  change: schemaChange,
});

export function bindDefinition(scope: Scope, statement: syntax.Definition): Command {
  switch (statement.kind) {
    case 'createTable':
    case 'createTableAs':
      return createTable(scope, statement);
    case 'createView':
      return createView(scope, statement);
    case 'alter':
      return alter(scope, statement);
    case 'drop':
      return drop(scope, statement);
    case 'truncate':
      return truncate(scope, statement);
  }
}

/** Several entities go in one statement only as tables of one namespace. */
function removalOf([first, ...others]: readonly Entity[], span: Span): { entity: string; alongside: string[] } {
  const { namespace, name } = required(first);
  if (others.some((other) => other.kind !== 'table' || other.namespace.name !== namespace.name))
    throw notSupported('A list of anything but the tables of one namespace', { span });
  return { entity: name, alongside: others.map((other) => other.name) };
}

function truncate(scope: Scope, { names, restartsIdentity, cascade, span }: syntax.Truncate): Command {
  const entities = names.map((name) => writableEntity(scope, name));
  const { namespace } = required(entities[0]);
  return change(namespace, { kind: 'truncate', ...removalOf(entities, span), restartsIdentity, cascade });
}

const classOf = (found: Entity | View): syntax.EntityClass =>
  isView(found) || found.view === 'plain' ? 'VIEW' : found.view ? 'MATERIALIZED VIEW' : 'TABLE';

function expectClass(found: Entity | View, what: syntax.EntityClass, span: Span): void {
  const actual = classOf(found);
  if (actual !== what)
    throw new TriviumError(
      'INVALID_STATEMENT',
      `"${found.name}" is a ${actual.toLowerCase()}, not a ${what.toLowerCase()}.`,
      { span },
    );
}

function createTable(scope: Scope, statement: syntax.CreateTable | syntax.CreateTableAs): Command {
  const { namespace, name: identifier } = qualify(scope, statement.name);
  const { ifNotExists, orReplace } = statement;
  const { span } = identifier;
  // Labels and collections are matched by their exact names in Cypher and MQL, so those keep their case.
  const name = namespace.model === 'relational' ? storedName(identifier) : identifier.name;
  if (namespace.model !== 'relational' && (statement.kind === 'createTable' || orReplace)) {
    const what = orReplace ? 'CREATE OR REPLACE TABLE' : 'CREATE TABLE without a query';
    throw notSupported(`${what} in the ${namespace.model} namespace "${namespace.name}"`, { span });
  }
  expectStore(statement.store, namespace);
  const found = scope.binding.knowledge.findEntity(namespace, { name, span });
  if (found?.name === name) {
    const reason = `"${name}" already exists in the namespace "${namespace.name}"`;
    if (ifNotExists) return skipped(reason);
    if (!orReplace) throw new TriviumError('ALREADY_EXISTS', `${reason}.`, { span });
    expectClass(found, 'TABLE', span);
  }
  if (statement.kind === 'createTableAs') return createTableAs(scope, namespace, name, statement);

  const declared = statement.columns.map((column) => bindColumn(scope, column));
  expectDistinct(
    declared.map((column) => column.name),
    (position) => statement.columns[position]?.name.span ?? span,
  );
  const [key, secondKey] = statement.constraints.filter((constraint) => constraint.kind === 'PRIMARY KEY');
  if (secondKey)
    throw new TriviumError('INVALID_STATEMENT', 'A table has at most one primary key.', { span: secondKey.span });
  const primaryKey = key && 'columns' in key ? fieldNames({ name, fields: declared }, key.columns) : undefined;
  const columns = declared.map((column) =>
    primaryKey?.includes(column.name) ? { ...column, type: notNull(column.type) } : column,
  );
  const constraints = statement.constraints.map((constraint) =>
    bindConstraint(scope, { namespace, name, fields: columns, primaryKey }, constraint),
  );
  return change(namespace, { kind: 'createTable', entity: name, columns, constraints, ifNotExists, orReplace });
}

const storable = (type: DataType): DataType =>
  type.kind === 'null' || collationOf(type) ? types.text : withNullable(type, true);

/** A copy must not lose the fields that a sample missed. */
function findEveryField({ binding: { knowledge } }: Scope, plan: Plan, span: Span): void {
  walk(plan, {
    plan(node) {
      if (node.kind !== 'scan' || node.entity.kind === 'table') return;
      const entity = knowledge.findEntity(node.entity.namespace, { name: node.entity.name, span });
      if (entity && !isView(entity)) knowledge.searchFor(entity, { name: EVERY_FIELD, quoted: true, span });
    },
  });
}

function createTableAs(scope: Scope, namespace: NamespaceRef, name: string, statement: syntax.CreateTableAs): Command {
  const query = bindQuery(scope, statement.query);
  findEveryField(scope, query.plan, statement.span);
  const columns = renamed(query.columns, statement.columns).map((column) => ({
    name: column.storedName,
    type: storable(column.expr.type),
  }));
  expectDistinct(
    columns.map((column) => column.name),
    () => statement.query.span,
  );
  const { ifNotExists, orReplace, withNoData, span } = statement;
  if (withNoData && namespace.model === 'graph') throw notSupported('A label without nodes', { span });
  const entity = newEntity(namespace, name, columns);
  return {
    kind: 'createTableAs',
    create: { kind: 'createTable', entity: name, columns, constraints: [], ifNotExists, orReplace },
    insert: { kind: 'insert', entity: refOf(entity), ...insertQuery(scope.binding, entity.fields, query, span) },
    withNoData,
  };
}

/** With IF EXISTS, undefined where the entity or its namespace is missing. */
function lookUp(scope: Scope, written: Name, ifExists = false): Entity | View | undefined {
  const { knowledge } = scope.binding;
  if (ifExists && written.length === 2 && !knowledge.findNamespace(written[0])) return undefined;
  const { namespace, name } = locate(scope, written);
  return ifExists ? knowledge.findEntity(namespace, name) : knowledge.entity(namespace, name);
}

function drop(scope: Scope, { what, names, ifExists, cascade, span }: syntax.Drop): Command {
  const written = required(names[0]);
  if (what !== 'TABLE' && names.length > 1) throw notSupported(`DROP ${what} of several at once`, { span });
  if (what === 'INDEX') {
    if (ifExists && written.length === 2 && !scope.binding.knowledge.findNamespace(written[0])) return missing(written);
    const { namespace, name } = locate(scope, written);
    return dropIndex(scope, namespace, name, ifExists);
  }
  const found = names.flatMap((name) => {
    const each = lookUp(scope, name, ifExists);
    if (each) expectClass(each, what, lastOf(name).span);
    return each ?? [];
  });
  const [first] = found;
  if (!first) return missing(written);
  const { namespace, name } = first;
  if (what !== 'TABLE') return { kind: 'dropView', namespace, name, materialized: what !== 'VIEW', ifExists, cascade };
  const tables = found.flatMap((each) => (isView(each) ? [] : each));
  return change(namespace, { kind: 'dropEntity', ...removalOf(tables, span), ifExists, cascade });
}

function dropIndex(
  { binding: { knowledge } }: Scope,
  namespace: NamespaceRef,
  index: Identifier,
  ifExists: boolean,
): Command {
  const { span } = index;
  const name = storedName(index);
  const owner = knowledge.indexOwner(namespace, name, span);
  if (owner)
    return change(namespace, { kind: 'alterEntity', entity: owner, alteration: { kind: 'dropIndex', name, ifExists } });
  if (ifExists) return missing([index]);
  throw new TriviumError('UNKNOWN_OBJECT', `There is no index "${name}" in the namespace "${namespace.name}".`, {
    span,
  });
}

function alter(scope: Scope, statement: syntax.Alter): Command {
  const { what, alteration, span } = statement;
  const found = lookUp(scope, statement.name, statement.ifExists);
  if (!found) return missing(statement.name);
  const isIndexing = alteration.kind === 'addIndex' || alteration.kind === 'dropIndex';
  const isRenaming = alteration.kind === 'rename' || alteration.kind === 'renameColumn';
  // As in PostgreSQL and Polypheny, ALTER TABLE also renames a view or its columns.
  const takesAnyClass = isIndexing ? !isView(found) : isRenaming && what === 'TABLE';
  if (!takesAnyClass) expectClass(found, what, lastOf(statement.name).span);
  if (isView(found) || (classOf(found) !== 'TABLE' && !isIndexing)) return alterView(found, statement);
  if (alteration.kind === 'dropColumn' && alteration.ifExists && !hasColumn(scope, found, alteration.column))
    return missing([alteration.column]);
  return change(found.namespace, {
    kind: 'alterEntity',
    entity: found.name,
    alteration: bindAlteration(scope, found, alteration, span),
  });
}

function hasColumn({ binding }: Scope, table: Entity, name: Identifier): boolean {
  if (!table.fields.some((each) => each.name === storedName(name))) binding.knowledge.searchFor(table, name);
  return findNamed(name, table.fields) !== undefined;
}

function bindAlteration(scope: Scope, table: Entity, alteration: syntax.Alteration, span: Span): Alteration {
  const field = (name: Identifier): Entity['fields'][number] => {
    if (!hasColumn(scope, table, name)) throw unknownColumn(name, `"${table.name}"`, table.fields);
    return fieldNamed(table, name);
  };
  const place = ({ side, column }: syntax.ColumnPosition): ColumnPosition => ({
    side: side === 'BEFORE' ? 'before' : 'after',
    column: field(column).name,
  });
  switch (alteration.kind) {
    case 'rename':
      return { kind: 'rename', to: storedName(alteration.to) };
    case 'renameColumn':
      return { kind: 'renameColumn', column: field(alteration.column).name, to: storedName(alteration.to) };
    case 'addColumn': {
      const column = bindColumn(scope, alteration.column);
      const widened = { ...table, fields: [...table.fields.filter(({ name }) => name !== column.name), column] };
      const constraints = alteration.constraints.map((constraint) => bindConstraint(scope, widened, constraint));
      return { ...alteration, column, constraints, position: alteration.position && place(alteration.position) };
    }
    case 'dropColumn':
      return { kind: 'dropColumn', column: field(alteration.column).name };
    case 'setNullable':
    case 'setType':
      return { ...alteration, column: field(alteration.column).name };
    case 'moveColumn':
      return { kind: 'moveColumn', column: field(alteration.column).name, position: place(alteration.position) };
    case 'setDefault': {
      const column = field(alteration.column);
      return {
        kind: 'setDefault',
        column: column.name,
        default: alteration.default && bindDefault(scope, column, alteration.default),
      };
    }
    case 'addConstraint':
      return { kind: 'addConstraint', constraint: bindConstraint(scope, table, alteration.constraint) };
    case 'dropConstraint':
    case 'dropIndex':
      return { ...alteration, name: storedName(alteration.name) };
    case 'dropPrimaryKey':
      return alteration;
    case 'addIndex': {
      const { name, unique, ifNotExists, columns, method, store } = alteration.index;
      expectStore(store, table.namespace);
      const fields = columns.map((column) => ({ name: field(column.name).name, descending: column.descending }));
      return {
        kind: 'addIndex',
        ifNotExists,
        index: { name: name && storedName(name), unique, fields, method: method?.name.toLowerCase() },
      };
    }
    case 'refresh':
      throw new TriviumError('INVALID_STATEMENT', 'Only a materialized view can be refreshed.', { span });
  }
}
