import type { Alteration, ColumnPosition, Command, Entity, NamespaceRef, SchemaChange } from '@trivium/algebra';
import { isView, type View } from '@trivium/contracts';
import { notSupported, type Span, TriviumError } from '@trivium/errors';
import { type DataType, notNull, types, withNullable } from '@trivium/values';
import { qualify } from '../binder/names';
import { renamed } from '../binder/projection';
import { bindQuery } from '../binder/nested';
import type { Scope } from '../binder/scope';
import { type Identifier, storedName } from '../syntax/expression';
import type * as syntax from '../syntax/statement';
import { insertQuery, writableEntity } from './modifications';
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

const NOTHING: Command = { kind: 'nothing' };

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
    case 'truncate': {
      const { namespace, name } = writableEntity(scope, statement.name);
      return change(namespace, { kind: 'truncate', entity: name });
    }
  }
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
  const { ifNotExists } = statement;
  const name = storedName(identifier);
  const { span } = identifier;
  if (namespace.model !== 'relational')
    throw notSupported(`CREATE TABLE in the ${namespace.model} namespace "${namespace.name}"`, { span });
  expectStore(statement.store, namespace);
  if (scope.binding.knowledge.findEntity(namespace, { name, span })?.name === name) {
    if (ifNotExists) return NOTHING;
    throw new TriviumError('ALREADY_EXISTS', `"${name}" already exists in the namespace "${namespace.name}".`, {
      span,
    });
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
  return change(namespace, { kind: 'createTable', entity: name, columns, constraints, ifNotExists });
}

const storable = (type: DataType): DataType => (type.kind === 'null' ? types.text : withNullable(type, true));

function createTableAs(scope: Scope, namespace: NamespaceRef, name: string, statement: syntax.CreateTableAs): Command {
  const query = bindQuery(scope, statement.query);
  const columns = renamed(query.columns, statement.columns).map((column) => ({
    name: column.storedName,
    type: storable(column.expr.type),
  }));
  expectDistinct(
    columns.map((column) => column.name),
    () => statement.query.span,
  );
  return {
    kind: 'createTableAs',
    create: { kind: 'createTable', entity: name, columns, constraints: [] },
    insert: {
      kind: 'insert',
      entity: { namespace, name, kind: 'table' },
      ...insertQuery(scope.binding, columns, query, statement.span),
    },
  };
}

function drop(scope: Scope, statement: syntax.Drop): Command {
  const { what, ifExists, cascade } = statement;
  const { knowledge } = scope.binding;
  if (ifExists && statement.name.length === 2 && !knowledge.findNamespace(statement.name[0])) return NOTHING;
  const { namespace, name } = qualify(scope, statement.name);
  if (what === 'INDEX') return dropIndex(scope, namespace, name, ifExists);
  const found = ifExists ? knowledge.findEntity(namespace, name) : knowledge.entity(namespace, name);
  if (!found) return NOTHING;
  expectClass(found, what, name.span);
  if (what === 'TABLE') return change(namespace, { kind: 'dropEntity', entity: found.name, ifExists, cascade });
  return { kind: 'dropView', namespace, name: found.name, materialized: what !== 'VIEW', ifExists, cascade };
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
  if (ifExists) return NOTHING;
  throw new TriviumError('UNKNOWN_OBJECT', `There is no index "${name}" in the namespace "${namespace.name}".`, {
    span,
  });
}

function alter(scope: Scope, statement: syntax.Alter): Command {
  const { what, alteration, span } = statement;
  const { namespace, name } = qualify(scope, statement.name);
  const found = scope.binding.knowledge.entity(namespace, name);
  const isIndexing = alteration.kind === 'addIndex' || alteration.kind === 'dropIndex';
  if (!isIndexing || isView(found)) expectClass(found, what, name.span);
  if (isView(found) || (what !== 'TABLE' && !isIndexing)) return alterView(found, statement);
  return change(namespace, {
    kind: 'alterEntity',
    entity: found.name,
    alteration: bindAlteration(scope, found, alteration, span),
  });
}

function bindAlteration(scope: Scope, table: Entity, alteration: syntax.Alteration, span: Span): Alteration {
  const field = (name: Identifier): Entity['fields'][number] => {
    if (!table.fields.some((each) => each.name === storedName(name))) scope.binding.knowledge.searchFor(table, name);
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
    case 'addColumn':
      return {
        kind: 'addColumn',
        column: bindColumn(scope, alteration.column),
        position: alteration.position && place(alteration.position),
      };
    case 'dropColumn':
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
      return { kind: alteration.kind, name: storedName(alteration.name) };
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
