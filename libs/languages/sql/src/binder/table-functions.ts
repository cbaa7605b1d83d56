import {
  call,
  cast,
  columnRef,
  type Expr,
  findOperator,
  type NamespaceRef,
  type Operator,
  operatorTable,
  type TableFunction,
} from '@trivium/algebra';
import type { ParameterSpec } from '@trivium/contracts';
import { didYouMean, matchName, notSupported, required, type Span, TriviumError } from '@trivium/errors';
import { isJson, type NamedType, notNull, types } from '@trivium/values';
import { type Call, dotted, type Identifier, lastOf, type Literal, spanOf, storedName } from '../syntax/expression';
import type * as syntax from '../syntax/query';
import type { Binding } from './binding';
import { positionalArguments } from './arguments';
import { bindAll, bindExpression } from './nested';
import { NULL, textLiteral } from './literals';
import type { NamedValue, Scope } from './scope';
import { unnamed } from './select-list';
import { unnest, unnested } from './set-functions';
import { findSourceFunction, sourceFunctionCall } from './source-functions';
import type { BoundTable } from './tables';
import { apply, converted } from './typing';

const languages = new Map<string, 'mongo' | 'cypher'>([
  ['mql', 'mongo'],
  ['mongo', 'mongo'],
  ['cypher', 'cypher'],
]);

const setFunctions = [...operatorTable.values()].filter(({ returnsSet }) => returnsSet).map(({ name }) => name);

const valueOf = (name: string, expr: Expr): NamedValue => ({ name, storedName: name, expr });

const fieldsOf = (owner: Expr, names: readonly string[]): NamedValue[] =>
  names.map((name) => valueOf(name, call('field', [owner, textLiteral(name)])));

/** Binds text other than the user's statement, whose errors must point at where the statement brings it in. */
export function relocated<T>(span: Span, where: string, bind: () => T): T {
  try {
    return bind();
  } catch (error) {
    if (!(error instanceof TriviumError)) throw error;
    const message = error.code === 'LIMIT_EXCEEDED' ? error.message : `${where}: ${error.message}`;
    throw new TriviumError(error.code, message, { ...error.context, span, position: undefined });
  }
}

function elementsOf(
  { binding }: Scope,
  array: Expr,
  name: string,
  ordinality: boolean | undefined,
  span: Span,
): BoundTable {
  const elements = unnest(binding, array, name, span);
  const element = columnRef(elements.element);
  const { type } = element;
  const columns =
    type.kind === 'row'
      ? fieldsOf(
          element,
          type.fields.map((field) => field.name),
        )
      : [valueOf(name, element)];
  if (!ordinality) return { plan: elements, columns };
  const position = binding.column('ordinality', notNull(types.bigint));
  return {
    plan: { ...elements, ordinality: position },
    columns: [...columns, valueOf(position.name, columnRef(position))],
  };
}

export function bindUnnest(scope: Scope, { arrays, ordinality, alias, span }: Omit<syntax.Unnest, 'kind'>): BoundTable {
  const { binding } = scope;
  const [array, ...others] = bindAll(scope, arrays).map((each) => unnested(binding, each));
  const nameAt = (position: number): string => (binding.isPostgres ? 'unnest' : unnamed(position));
  if (array && others.length === 0)
    return elementsOf(scope, array, alias?.name.name ?? nameAt(0), ordinality, arrays[0]?.span ?? span);
  const table = elementsOf(scope, apply(binding, 'zip', [array ?? NULL, ...others], span), 'row', ordinality, span);
  const columns = table.columns.map((column, position) =>
    position < arrays.length ? valueOf(nameAt(position), column.expr) : column,
  );
  return { ...table, columns };
}

/** A built-in function gives its set, or else one row. */
function bindBuiltIn(
  scope: Scope,
  { call: node, ordinality, alias }: syntax.TableFunction,
  { name: operator, returnsSet }: Operator,
): BoundTable {
  const name = alias?.name.name ?? storedName(lastOf(node.name));
  const array = returnsSet
    ? apply(scope.binding, operator, bindAll(scope, positionalArguments(node)), node.span)
    : call('array', [bindExpression(scope, node)]);
  const table = elementsOf(scope, array, returnsSet === 'value' ? returnsSet : name, ordinality, node.span);
  // Where the column has a name of its own, that of the table also stands for it.
  const [first] = table.columns;
  const own =
    first && returnsSet === 'value' && name !== returnsSet && !alias?.columns.some((column) => column.name === name)
      ? [{ ...valueOf(name, first.expr), hidden: true }]
      : [];
  return { ...table, columns: [...table.columns, ...own], name };
}

/** `jsonb_to_recordset(json) AS x(a INTEGER)`: a row for each object, and a column for each field that the alias lists. */
function bindRecords(
  scope: Scope,
  { call: node, alias, ordinality }: syntax.TableFunction,
  isSet: boolean,
): BoundTable {
  const { binding } = scope;
  const { span } = node;
  const [given, excess] = bindAll(scope, positionalArguments(node));
  if (!given || excess || !alias?.types || ordinality)
    throw new TriviumError('INVALID_ARGUMENT', `${dotted(node.name)} takes one JSON value, and a list of columns.`, {
      span,
      hint: 'Follow it with AS x(a INTEGER, b TEXT).',
    });
  const json = converted(binding, given, types.jsonb, span);
  const objects = isSet ? apply(binding, 'json_array_elements', [json], span) : call('array', [json]);
  const plan = unnest(binding, objects, alias.name.name, span);
  const columns = alias.types.map((type, index) => {
    const name = storedName(required(alias.columns[index]));
    if (type.kind === 'array' || type.kind === 'row')
      throw notSupported(`A JSON field as the type of "${name}"`, { span });
    const field = apply(binding, isJson(type) ? '->' : '->>', [columnRef(plan.element), textLiteral(name)], span);
    return valueOf(name, converted(binding, field, type, span));
  });
  return { plan, columns };
}

export function bindTableFunction(scope: Scope, item: syntax.TableFunction): BoundTable {
  const { call: node, alias } = item;
  const name = lastOf(node.name).name;
  const recordForm = /^jsonb?_to_(record|recordset)$/.exec(dotted(node.name).toLowerCase())?.[1];
  if (recordForm) return bindRecords(scope, item, recordForm === 'recordset');
  if (alias?.types) throw notSupported(`A list of types after ${dotted(node.name)}`, { span: node.span });
  const builtIn = findOperator(dotted(node.name).toLowerCase());
  if (builtIn?.returnsSet) return bindBuiltIn(scope, item, builtIn);
  if (dotted(node.name).toLowerCase() === 'unnest')
    return bindUnnest(scope, { ...item, arrays: positionalArguments(node), ordinality: item.ordinality ?? false });
  if (item.ordinality) throw notSupported(`WITH ORDINALITY on ${dotted(node.name)}`, { span: node.span });
  const language = languages.get(dotted(node.name).toLowerCase());
  if (language) return { ...bindEmbedded(scope, node, language), name };
  if (dotted(node.name).toLowerCase() === 'system.redeem') return { ...rowsOf(bindTicket(scope, node)), name };
  const { found, others } = findSourceFunction(scope, node.name);
  if (!found && dotted(node.name).toLowerCase() === 'native') return { ...rowsOf(bindNative(scope, node)), name };
  if (!found && builtIn?.kind === 'scalar') return bindBuiltIn(scope, item, builtIn);
  if (!found) {
    const hint = didYouMean(name, [...others, ...languages.keys(), ...setFunctions]);
    throw new TriviumError('UNKNOWN_FUNCTION', `There is no table function "${dotted(node.name)}".`, {
      span: spanOf(node.name),
      hint,
    });
  }
  const { returns } = found.description;
  const row = returns.kind === 'array' ? returns.element : returns;
  const isDocument = row.kind === 'document';
  const columns: readonly NamedType[] =
    row.kind === 'row' ? row.fields : [{ name: isDocument ? 'd' : (alias?.name.name ?? name), type: row }];
  const plan = sourceFunctionCall(scope, node, found, columns);
  return { ...(isDocument ? documentsOf(plan) : rowsOf(plan)), name };
}

const rowsOf = (plan: TableFunction): BoundTable => ({
  plan,
  columns: plan.columns.map((column) => valueOf(column.name, columnRef(column))),
});

/** Any name is a field of the document `d`, which `*` shows only where the fields are not known. */
function documentsOf(plan: TableFunction, fields: readonly string[] = []): BoundTable {
  const [whole] = rowsOf(plan).columns;
  if (!whole) return rowsOf(plan);
  const own = fields.includes(whole.name) ? [] : [{ ...whole, hidden: fields.length > 0 }];
  return { plan, columns: [...fieldsOf(whole.expr, fields), ...own], openDocument: whole.expr };
}

/** `native('source', 'query')`. The default store has no namespace of its own name. */
function bindNative(scope: Scope, node: Call): TableFunction {
  const [source, text, excess] = positionalArguments(node);
  if (source?.kind !== 'literal' || text?.kind !== 'literal' || text.form !== 'string' || excess)
    throw new TriviumError('INVALID_ARGUMENT', 'native takes two string literals: a source and a query.', {
      span: node.span,
    });
  return nativeCall(scope, { name: source.text === 'store' ? 'public' : source.text, span: source.span }, text);
}

/** `system.redeem('ticket')`, by which a merge engine reads its inputs. A ticket is that source's own language. */
function bindTicket(scope: Scope, node: Call): TableFunction {
  const [ticket, excess] = positionalArguments(node);
  if (ticket?.kind !== 'literal' || ticket.form !== 'string' || excess)
    throw new TriviumError('INVALID_ARGUMENT', 'redeem takes one string literal, a ticket.', { span: node.span });
  return nativeCall(scope, { name: 'system', span: node.span }, ticket);
}

function nativeCall({ binding }: Scope, source: Pick<Identifier, 'name' | 'span'>, text: Literal): TableFunction {
  const namespace = binding.knowledge.namespace(source);
  const fields = binding.knowledge.nativeColumns(namespace, text.text, text.span);
  return {
    kind: 'tableFunction',
    namespace,
    callee: { kind: 'function', name: 'native', native: { text: text.text, fields } },
    args: [],
    columns: fields.map((field) => binding.column(field.name, field.type)),
  };
}

function bindEmbedded(scope: Scope, node: Call, language: 'mongo' | 'cypher'): BoundTable {
  const [namespace, text] = positionalArguments({ ...node, args: node.args.slice(0, 2) });
  if (namespace?.kind !== 'literal' || text?.kind !== 'literal' || text.form !== 'string') {
    throw new TriviumError(
      'INVALID_ARGUMENT',
      `${dotted(node.name)} takes two string literals, a namespace and a query, and then the query's parameters.`,
      { span: node.span },
    );
  }
  const args = node.args.slice(2).map(({ name, value }) => ({ name: name?.name, expr: bindExpression(scope, value) }));
  const target = scope.binding.knowledge.namespace({ name: namespace.text, span: namespace.span });
  return relocated(text.span, `In the ${dotted(node.name)} query`, () =>
    embeddedStatement(scope.binding, language, target, text.text, text.span, args),
  );
}

interface Argument {
  readonly name?: string;
  readonly expr: Expr;
}

/** An argument without a name goes to the parameter at its position, in the order in which the query first uses them. */
function argumentsFor(parameters: readonly ParameterSpec[], args: readonly Argument[], span: Span): Expr[] {
  const refuse = (message: string): TriviumError => new TriviumError('INVALID_ARGUMENT', message, { span });
  const given = new Map<ParameterSpec, Expr>();
  for (const [position, { name, expr }] of args.entries()) {
    const parameter =
      name === undefined ? parameters[position] : matchName(name, parameters, (each) => each.name ?? '');
    if (!parameter) throw refuse(`It has no parameter ${name === undefined ? position + 1 : `"${name}"`}.`);
    if (given.has(parameter)) throw refuse(`Its parameter "${parameter.name}" is given twice.`);
    given.set(parameter, isJson(expr.type) ? cast(expr, types.any) : expr);
  }
  return parameters.map((parameter, position) => {
    const expr = given.get(parameter);
    if (expr) return expr;
    const name = parameter.name === undefined ? position + 1 : `"${parameter.name}"`;
    throw new TriviumError('MISSING_PARAMETER', `No value was given for its parameter ${name}.`, { span });
  });
}

export function embeddedStatement(
  binding: Binding,
  language: 'mongo' | 'cypher',
  namespace: NamespaceRef,
  text: string,
  span: Span,
  args: readonly Argument[] = [],
): BoundTable {
  const { action, parameters } = binding.knowledge.compiled(language, namespace, text);
  const shape = action.kind === 'query' ? action.shape : action.kind === 'program' ? action.program.shape : undefined;
  if (!shape) throw new TriviumError('INVALID_STATEMENT', 'It must return rows.', { span });
  const isDocuments = shape.model === 'document';
  const columns = shape.columns.map(({ name, type }) => binding.column(isDocuments ? 'd' : name, type));
  const plan: TableFunction = {
    kind: 'tableFunction',
    namespace,
    callee: { kind: 'statement', language, text },
    args: argumentsFor(parameters, args, span),
    columns,
  };
  return isDocuments ? documentsOf(plan, shape.fields) : rowsOf(plan);
}
