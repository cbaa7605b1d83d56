import {
  type Assignment,
  conjunctsOf,
  type Entity,
  type Expr,
  type Field,
  type Insert,
  type MergeClause,
  refOf,
  sameType,
  type Write,
} from '@trivium/algebra';
import { isView } from '@trivium/contracts';
import { notSupported, required, type Span, TriviumError } from '@trivium/errors';
import { type DataType, types } from '@trivium/values';
import { assigned } from '../binder/assignment';
import type { Binding } from '../binder/binding';
import { bindCondition, bindExpression, bindQuery } from '../binder/nested';
import { aliased, bindFromItem, sideBySide } from '../binder/from';
import { NULL, textLiteral } from '../binder/literals';
import { findNamed, findRelation, qualify, unknownColumn } from '../binder/names';
import { expectWidth, projectTo } from '../binder/projection';
import { rowItems, rowsOf } from '../binder/queries';
import { type BoundQuery, innerScope, type Scope } from '../binder/scope';
import { scanOf } from '../binder/tables';
import { StringLiteral, tokenize, unquote } from '../parser/lexer';
import { type Expression, type Identifier, lastOf, type Name, spanOf } from '../syntax/expression';
import type { Query } from '../syntax/query';
import type * as syntax from '../syntax/statement';

export function bindModification(root: Scope, statement: syntax.Modification): Write {
  if (statement.kind === 'insert') return bindInsert(root, statement);
  const entity = writableEntity(root, statement.target.name);
  const table = scanOf(root.binding, entity);
  const names = aliased(table, statement.target.alias);
  const target = table.plan;
  if (statement.kind === 'merge') {
    const using = bindFromItem(root, statement.using);
    const matched = innerScope(root, sideBySide(names, using, statement.using), 'MERGE');
    const unmatched = innerScope(root, using, 'MERGE');
    const clauses = statement.clauses.map((clause) =>
      bindMergeClause(clause.action === 'insert' ? unmatched : matched, entity, clause),
    );
    return {
      kind: 'merge',
      target,
      using: using.plan,
      conjuncts: conjunctsOf(bindCondition(matched, statement.on)),
      clauses,
    };
  }
  const scope = innerScope(root, names, statement.kind.toUpperCase());
  const conjuncts = statement.where ? conjunctsOf(bindCondition(scope, statement.where)) : [];
  if (statement.kind === 'delete') return { kind: 'delete', target, conjuncts };
  return { kind: 'update', target, conjuncts, assignments: bindSetList(scope, entity, statement.assignments) };
}

export function writableEntity(scope: Scope, written: Name): Entity {
  const { namespace, name } = qualify(scope, written);
  const found = scope.binding.knowledge.entity(namespace, name);
  if (!isView(found) && found.view !== 'materialized') return found;
  throw notSupported(`Writing to the view "${found.name}"`, { span: name.span });
}

/** A write to a collection or a graph may bring a new field. */
function fieldsNamed(binding: Binding, entity: Entity, names: readonly Identifier[]): Field[] {
  const seen = new Set<string>();
  return names.map((name) => {
    let field = findNamed(name, entity.fields);
    if (!field && entity.kind !== 'table') field = { name: name.name, type: types.any, sampled: true };
    if (!field) {
      binding.knowledge.searchFor(entity, name);
      throw unknownColumn(name, `"${entity.name}"`, entity.fields);
    }
    if (seen.has(field.name))
      throw new TriviumError('INVALID_STATEMENT', `The column "${field.name}" is given twice.`, { span: name.span });
    seen.add(field.name);
    return field;
  });
}

const insertedFields = (binding: Binding, entity: Entity, names: readonly Identifier[]): Field[] =>
  names.length > 0 ? fieldsNamed(binding, entity, names) : entity.fields.filter((field) => !field.hidden);

/** A sampled type says nothing of what may be written: values keep their own, and are never converted to it. */
function accepting(field: Field, values: readonly { readonly type: DataType }[]): Field {
  if (!field.sampled) return field;
  return values.every(({ type }) => sameType(type, field.type)) ? field : { ...field, type: types.any };
}

function bindAssignment(scope: Scope, field: Field, node: Expression): Assignment {
  if (node.kind === 'default') return { field };
  const value = bindExpression(scope, node);
  const target = accepting(field, [value]);
  return { field: target, value: assigned(scope.binding, value, target, node.span) };
}

function bindSetList(scope: Scope, entity: Entity, assignments: readonly syntax.Assignment[]): Assignment[] {
  const nested = assignments.find(
    ({ column }) => column.length > 1 && findRelation(scope, column.slice(0, -1))?.entity !== entity,
  );
  if (nested) throw notSupported('Setting a field inside a column', { span: spanOf(nested.column) });
  const fields = fieldsNamed(
    scope.binding,
    entity,
    assignments.map(({ column }) => lastOf(column)),
  );
  return assignments.map(({ value }, position) => bindAssignment(scope, required(fields[position]), value));
}

function bindMergeClause(scope: Scope, entity: Entity, clause: syntax.MergeClause): MergeClause {
  const { action, span } = clause;
  const condition = clause.condition && bindCondition(scope, clause.condition);
  if (clause.action !== 'insert') {
    return {
      action,
      condition,
      assignments: clause.action === 'update' ? bindSetList(scope, entity, clause.assignments) : [],
    };
  }
  const fields = insertedFields(scope.binding, entity, clause.columns);
  const values = rowItems({ kind: 'row', items: clause.values, span }, fields.length);
  return {
    action,
    condition,
    assignments: fields.map((field, position) => bindAssignment(scope, field, required(values[position]))),
  };
}

function bindInsert(scope: Scope, { table, columns, query, span }: syntax.Insert): Insert {
  const entity = writableEntity(scope, table);
  if (!query) return { kind: 'insert', entity: refOf(entity), fields: [], input: rowsOf(scope.binding, [], [[]]) };
  const fields = insertedFields(scope.binding, entity, columns);
  const rows = plainRows(query);
  return {
    kind: 'insert',
    entity: refOf(entity),
    ...(rows ? insertRows(scope, fields, rows) : insertQuery(scope.binding, fields, bindQuery(scope, query), span)),
  };
}

const plainRows = ({ body, commonTables, orderBy, limit, offset }: Query): readonly Expression[] | undefined =>
  body.kind === 'values' && commonTables.length + orderBy.length === 0 && !limit && !offset ? body.rows : undefined;

export function insertQuery(
  binding: Binding,
  wanted: readonly Field[],
  query: BoundQuery,
  span: Span,
): Pick<Insert, 'fields' | 'input'> {
  expectWidth(query, wanted.length, span);
  const fields = query.columns.map(({ expr }, position) => accepting(required(wanted[position]), [expr]));
  const values = query.columns.map((column, position) => ({
    ...column,
    expr: assigned(binding, column.expr, required(fields[position]), span),
  }));
  return { fields, input: projectTo(binding, query.plan, values).plan };
}

/** Each value converts straight to its column's type, so the rows need not agree with one another. */
function insertRows(
  root: Scope,
  wanted: readonly Field[],
  nodes: readonly Expression[],
): Pick<Insert, 'fields' | 'input'> {
  const { binding } = root;
  const scope = { ...root, clause: 'VALUES' };
  const rows = nodes.map((row) => rowItems(row, wanted.length));
  const written = wanted.flatMap((declared, position) => {
    const cells = rows.map((row) => required(row[position]));
    if (cells.every((cell) => cell.kind === 'default')) return [];
    const values = cells.map((cell) =>
      cell.kind === 'default' ? defaultAmongValues(declared, cell.span) : bindExpression(scope, cell),
    );
    const field = accepting(declared, values);
    return [{ field, values: values.map((value, row) => assigned(binding, value, field, required(cells[row]).span)) }];
  });
  const columns = written.map(({ field, values }) =>
    binding.column(field.name, {
      ...required(values.find(({ kind }) => kind !== 'literal') ?? values[0]).type,
      nullable: true,
    }),
  );
  const input = rowsOf(
    binding,
    columns,
    rows.map((_, row) => written.map(({ values }) => required(values[row]))),
  );
  return { fields: written.map(({ field }) => field), input };
}

/** The source applies a default to a whole column of the insert or to none of it, so for single rows we write it out. */
function defaultAmongValues(field: Field, span: Span): Expr {
  const { default: text = 'NULL' } = field;
  const [token, excess] = tokenize(text).tokens;
  if (token?.tokenType === StringLiteral && !excess) return textLiteral(unquote(token));
  if (/^(-?[\d.]+|true|false)$/i.test(text)) return textLiteral(text);
  if (/^NULL\b/.test(text)) return NULL;
  throw notSupported(`The computed DEFAULT of "${field.name}" in only some of the rows`, {
    span,
    hint: 'Insert those rows with a statement of their own.',
  });
}
