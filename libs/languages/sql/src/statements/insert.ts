import { conjunctsOf, type Entity, type Expr, type Field, type Insert, type OnConflict, refOf } from '@trivium/algebra';
import { notSupported, required, type Span, TriviumError } from '@trivium/errors';
import { types } from '@trivium/values';
import { assigned } from '../binder/assignment';
import type { Binding } from '../binder/binding';
import { aliased } from '../binder/from';
import { NULL, textLiteral } from '../binder/literals';
import { locate } from '../binder/names';
import { bindCondition, bindExpression, bindQuery } from '../binder/nested';
import { expectWidth, projectTo } from '../binder/projection';
import { rowItems, rowsOf } from '../binder/queries';
import { type BoundQuery, innerScope, type Scope } from '../binder/scope';
import { scanOf } from '../binder/tables';
import { StringLiteral, tokenize, unquote } from '../parser/lexer';
import { type Expression, storedName } from '../syntax/expression';
import type { Query } from '../syntax/query';
import type * as syntax from '../syntax/statement';
import { accepting, bindSetList, insertedFields, newEntity, writableEntity } from './targets';

/** A collection, a label or a relationship type is made by its first rows, if the statement names their fields. */
export function insertTarget(scope: Scope, { target, columns, query }: syntax.Insert): Entity {
  const { namespace, name } = locate(scope, target.name);
  const namesFields = columns.length > 0 || (query !== undefined && query.body.kind !== 'values');
  if (namespace.model === 'relational' || !namesFields || scope.binding.knowledge.findEntity(namespace, name))
    return writableEntity(scope, target.name);
  const named = columns.length > 0 ? columns : bindQuery(scope, required(query)).columns;
  return newEntity(
    namespace,
    name.name,
    named.map((column) => ({ name: column.name, type: types.any })),
  );
}

export function bindInsert(scope: Scope, entity: Entity, statement: syntax.Insert): Insert {
  const { columns, query, overridesIdentity, onConflict, span } = statement;
  const { binding } = scope;
  const wanted = insertedFields(binding, entity, columns);
  const rows = query && plainRows(query);
  const values = rows
    ? insertRows(scope, wanted, rows)
    : query
      ? insertQuery(binding, wanted, bindQuery(scope, query), span)
      : { fields: [], input: rowsOf(binding, [], [[]]) };
  return {
    kind: 'insert',
    entity: refOf(entity),
    ...values,
    ...(overridesIdentity && { overridesIdentity }),
    ...(onConflict && { onConflict: bindOnConflict(scope, entity, values.fields, statement, onConflict) }),
  };
}

/** The entity as a row of the write sees it: a sampled field has the type that is written to it, and may be new. */
export function withWrittenFields(entity: Entity, written: readonly Field[]): Entity {
  const isUntyped = (name: string): boolean =>
    written.some((field) => field.name === name && field.type.kind === 'any');
  const known = entity.fields.map((field) =>
    field.sampled && isUntyped(field.name) ? { ...field, type: types.any } : field,
  );
  const added = new Map(written.map((field) => [field.name, field]));
  for (const { name } of known) added.delete(name);
  return { ...entity, fields: [...known, ...added.values()] };
}

function bindOnConflict(
  root: Scope,
  stored: Entity,
  written: readonly Field[],
  { target: table }: syntax.Insert,
  { key: names, constraint: named, assignments, where, span }: syntax.OnConflict,
): OnConflict {
  const { binding } = root;
  const entity = withWrittenFields(stored, written);
  const key = names.length > 0 ? insertedFields(binding, entity, names).map(({ name }) => name) : [];
  const constraint = named && storedName(named);
  if (assignments.length === 0) return { key, constraint };
  if (key.length === 0 && !constraint)
    throw new TriviumError('INVALID_STATEMENT', 'ON CONFLICT DO UPDATE must name the key or its constraint.', { span });
  const target = scanOf(binding, entity);
  const excluded = scanOf(binding, entity);
  const { relations, columns } = aliased(target, table.alias);
  const proposed = { name: 'excluded', columns: excluded.columns };
  const scope = innerScope(root, { relations: [...relations, proposed], columns }, 'ON CONFLICT');
  const update = {
    target: target.plan,
    excluded: excluded.plan.columns,
    conjuncts: where ? conjunctsOf(bindCondition(scope, where)) : [],
    assignments: bindSetList(scope, entity, assignments),
  };
  return { key, constraint, update };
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
