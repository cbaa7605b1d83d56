import {
  type ColumnDefinition,
  type Constraint,
  type Expr,
  type NamespaceRef,
  type ReferentialAction,
  storeNamed,
  walkExpr,
} from '@trivium/algebra';
import { isView } from '@trivium/contracts';
import { notSupported, type Span, TriviumError } from '@trivium/errors';
import { type NamedType, notNull } from '@trivium/values';
import { assigned } from '../binder/assignment';
import { bindCondition, bindExpression } from '../binder/nested';
import { findNamed, qualify, unknownColumn } from '../binder/names';
import { innerScope, type Scope } from '../binder/scope';
import { type Expression, type Identifier, lastOf, storedName } from '../syntax/expression';
import type * as syntax from '../syntax/statement';

/** A table as it is, or as a CREATE TABLE describes it. */
export interface TableShape {
  readonly namespace: NamespaceRef;
  readonly name: string;
  readonly fields: readonly NamedType[];
  readonly primaryKey?: readonly string[];
}

const actions: Readonly<Record<(typeof syntax.referentialActions)[number], ReferentialAction>> = {
  RESTRICT: 'restrict',
  NONE: 'none',
  'NO ACTION': 'none',
  CASCADE: 'cascade',
  'SET NULL': 'setNull',
  'SET DEFAULT': 'setDefault',
};

export function fieldNamed(table: Pick<TableShape, 'name' | 'fields'>, name: Identifier): NamedType {
  const field = findNamed(name, table.fields);
  if (field) return field;
  throw unknownColumn(name, `"${table.name}"`, table.fields);
}

export const fieldNames = (table: Pick<TableShape, 'name' | 'fields'>, names: readonly Identifier[]): string[] =>
  names.map((name) => fieldNamed(table, name).name);

export function expectDistinct(names: readonly string[], spanAt: (position: number) => Span): void {
  const seen = new Set<string>();
  const repeated = names.findIndex((name) => seen.has(name) || !seen.add(name));
  if (repeated >= 0)
    throw new TriviumError('ALREADY_EXISTS', `There is more than one column "${names[repeated]}".`, {
      span: spanAt(repeated),
    });
}

/** An expression that the source keeps and evaluates by itself. Its only parameter can be the clock. */
function standalone(expr: Expr, { clause }: Scope, span: Span): Expr {
  walkExpr(expr, {
    expr({ kind }) {
      if (kind === 'subquery') throw notSupported(`A subquery in ${clause}`, { span });
    },
  });
  return expr;
}

export function bindDefault(root: Scope, column: NamedType, node: Expression): Expr {
  const scope = { ...root, clause: 'DEFAULT' };
  return standalone(assigned(root.binding, bindExpression(scope, node), column, node.span), scope, node.span);
}

export function bindColumn(scope: Scope, definition: syntax.ColumnDefinition): ColumnDefinition {
  const column = { name: storedName(definition.name), type: definition.type };
  const { identity } = definition;
  if (identity) {
    const { span } = definition.name;
    if (!['smallint', 'integer', 'bigint'].includes(column.type.kind))
      throw new TriviumError('TYPE_MISMATCH', 'An identity column is a SMALLINT, an INTEGER or a BIGINT.', { span });
    if (definition.default) throw new TriviumError('INVALID_STATEMENT', 'An identity column has no DEFAULT.', { span });
    return { ...column, type: notNull(column.type), identity };
  }
  return definition.default ? { ...column, default: bindDefault(scope, column, definition.default) } : column;
}

export function bindConstraint(root: Scope, table: TableShape, constraint: syntax.Constraint): Constraint {
  const name = constraint.name && storedName(constraint.name);
  if (constraint.kind === 'CHECK') {
    const fields = table.fields.map((field) => ({ name: field.name, type: field.type }));
    const columns = fields.map((field, id) => ({
      name: field.name,
      storedName: field.name,
      expr: { kind: 'column', id, type: { ...field.type, nullable: true } } as const,
    }));
    const scope = innerScope(root, { relations: [{ name: table.name, columns }], columns }, 'CHECK');
    return {
      kind: 'check',
      name,
      fields,
      condition: standalone(bindCondition(scope, constraint.condition), scope, constraint.span),
    };
  }
  const { deferral } = constraint;
  const fields = fieldNames(table, constraint.columns);
  expectDistinct(fields, () => constraint.span);
  if (constraint.kind !== 'FOREIGN KEY')
    return { kind: constraint.kind === 'UNIQUE' ? 'unique' : 'primaryKey', name, fields, deferral };
  const { columns, onUpdate = 'NONE', onDelete = 'NONE' } = constraint.references;
  const target = referencedTable(root, table, constraint.references);
  const referenced = columns.length > 0 ? fieldNames(target, columns) : (target.primaryKey ?? []);
  if (referenced.length !== fields.length) {
    throw new TriviumError(
      'INVALID_STATEMENT',
      `The foreign key has ${fields.length} columns, but refers to ${referenced.length}.`,
      { span: constraint.span },
    );
  }
  return {
    kind: 'foreignKey',
    name,
    fields,
    referenced: { container: target.namespace.container, entity: target.name, fields: referenced },
    onUpdate: actions[onUpdate],
    onDelete: actions[onDelete],
    deferral,
  };
}

/** An unqualified name means a table beside the one that refers to it, if there is one. */
function referencedTable(root: Scope, table: TableShape, { table: written }: syntax.References): TableShape {
  const { knowledge } = root.binding;
  const name = lastOf(written);
  const isOwnName = storedName(name) === table.name;
  const isBeside = written.length === 1 && (isOwnName || knowledge.findEntity(table.namespace, name));
  const namespace = isBeside ? table.namespace : qualify(root, written).namespace;
  if (isOwnName && namespace.name === table.namespace.name) return table;
  const found = knowledge.entity(namespace, name);
  if (isView(found) || found.kind !== 'table' || namespace.source !== table.namespace.source) {
    throw notSupported('A foreign key to anything but a table on the same source', { span: name.span });
  }
  return found;
}

/** A table lives on its namespace's source. */
export function expectStore(store: Identifier | undefined, { name, source }: NamespaceRef): void {
  if (!store || storeName(store) === source.toLowerCase() || store.name === source) return;
  const hint = `The namespace "${name}" is on "${source}". Use CREATE NAMESPACE ... ON STORE ${store.name}.`;
  throw notSupported("Placing a table on another store than its namespace's", { span: store.span, hint });
}

export const storeName = (store: Identifier): string => storeNamed(storedName(store));
