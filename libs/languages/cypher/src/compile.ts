import type { Command, GraphIndex, NamespaceRef } from '@trivium/algebra';
import type { Action, CompileContext, CompiledStatement, Compiler, Program, ResultShape } from '@trivium/contracts';
import { didYouMean, notSupported, type Span, TriviumError } from '@trivium/errors';
import { GraphProgram, mustBe, type StaticType, type ValueKind } from '@trivium/graphs';
import { type DataType, types } from '@trivium/values';
import { columnsOfProcedure, givesNoRows } from './check/procedures';
import { check, type CheckedStatement } from './check/query';
import type { Column } from './check/scope';
import { narrowedQuery, narrowedText, type Narrowing, takingKeys } from './key-hint';
import { createIndexText, dropIndexText, NativeProgram, privilegesOf, refuseNumericIds } from './native';
import { quoteName, withoutEscapes } from './syntax/literals';
import { parse } from './syntax/parser';
import type * as Syntax from './syntax/tree';

const columnTypes: readonly (readonly [readonly ValueKind[], DataType])[] = [
  [['integer'], types.bigint],
  [['boolean'], types.boolean],
  [['string', 'date', 'time', 'localtime', 'datetime', 'localdatetime', 'duration'], types.text],
  [['node', 'relationship', 'map', 'point'], types.document],
  [['float'], types.double],
];

function shapeOf(columns: readonly Column[], namespace: NamespaceRef): ResultShape {
  // Beside tables and documents, a float may turn out to be an exact decimal.
  const candidates = columnTypes.filter(([, type]) => type !== types.double || namespace.model === 'graph');
  const dataTypeOf = (type: StaticType): DataType =>
    candidates.find(([kinds]) => mustBe(type, kinds))?.[1] ?? types.any;
  return {
    model: columns.every(({ type }) => mustBe(type, ['node', 'relationship', 'path'])) ? 'graph' : 'relational',
    columns: columns.map(({ name, type }) => ({ name, type: dataTypeOf(type) })),
  };
}

type Compiled = Omit<CompiledStatement, 'tag'>;

const tags: Readonly<Record<Syntax.StatementBody['kind'], string>> = {
  query: 'CYPHER',
  createDatabase: 'CREATE DATABASE',
  dropDatabase: 'DROP DATABASE',
  createIndex: 'CREATE INDEX',
  dropIndex: 'DROP INDEX',
};

interface Target {
  readonly namespace: NamespaceRef;
  readonly isNative: boolean;
  /** Rules apply there, so it is read by scans even if its source runs Cypher. */
  readonly isRestricted: boolean;
}

async function targetOf(
  use: Syntax.Name | undefined,
  { schemas, namespace: current }: CompileContext,
): Promise<Target> {
  const name = use?.text ?? current;
  const namespace = await schemas.namespace(name);
  if (!namespace) {
    const hint = didYouMean(
      name,
      (await schemas.namespaces()).map((known) => known.name),
    );
    throw new TriviumError('UNKNOWN_NAMESPACE', `There is no namespace "${name}".`, { span: use?.span, hint });
  }
  const { graphs } = await schemas.capabilities(namespace.source);
  return { namespace, isNative: graphs === 'native', isRestricted: schemas.isRestricted(namespace) };
}

/** The query alone. A procedure is told its columns, so that they are the same on every store and can take a condition. */
function nativeText(text: string, { start, end }: Span, query: Syntax.Query): string {
  const [[first, second] = []] = query.branches;
  if (first?.kind !== 'procedure' || givesNoRows(first)) return text.slice(start, end);
  const {
    name,
    head,
    yield: { items },
  } = first;
  const isShow = name.text.startsWith('SHOW');
  const columns = items?.map(({ column, alias = column }) => quoteName(alias.text)) ?? columnsOfProcedure(name.text);
  const call = items
    ? text.slice(start, end)
    : `${isShow ? text.slice(name.span.start, name.span.end) : `CALL ${name.text}()`} YIELD ${columns.join(', ')} ${text.slice(head.end, end)}`;
  return isShow || second || query.unions.length > 0 ? call : `${call} RETURN ${columns.join(', ')}`;
}

/** @param narrowing a clause that stands in the query, but not in the text */
function programOf(
  text: string,
  span: Span,
  query: Syntax.Query,
  checked: CheckedStatement,
  { namespace, isNative, isRestricted }: Target,
  narrowing?: Narrowing,
): Program {
  const shape = checked.columns && shapeOf(checked.columns, namespace);
  if (isNative && isRestricted) refuseNumericIds(checked.query, span);
  if (!isNative || isRestricted) return new GraphProgram(checked.query, namespace, shape);
  const sent = narrowing ? narrowedText(text, span, narrowing) : nativeText(text, span, query);
  const operation = { text: withoutEscapes(sent), parameterNames: checked.parameterNames };
  return new NativeProgram(namespace, operation, privilegesOf(checked.query), shape);
}

async function compileQuery(
  text: string,
  { use, span }: Syntax.Statement,
  query: Syntax.Query,
  context: CompileContext,
): Promise<Compiled> {
  const checked = check(query, text);
  const target = await targetOf(use, context);
  const program = takingKeys(programOf(text, span, query, checked, target), query, checked, (narrowing) => {
    const narrowed = narrowedQuery(query, narrowing);
    const rechecked = check(narrowed, text);
    return {
      program: programOf(text, span, narrowed, rechecked, target, narrowing),
      parameterNames: rechecked.parameterNames,
    };
  });
  return {
    action: { kind: 'program', program },
    parameters: checked.parameterNames.map((name) => ({ name, type: types.any })),
  };
}

function indexAction(
  body: Extract<Syntax.StatementBody, { kind: 'createIndex' | 'dropIndex' }>,
  { namespace, isNative }: Target,
  span: Span,
): Action {
  if (namespace.model !== 'graph')
    throw notSupported(`An index or a constraint in Cypher on the ${namespace.model} namespace "${namespace.name}"`, {
      span,
    });
  const native = (text: string): Action => ({
    kind: 'program',
    program: new NativeProgram(namespace, { text, parameterNames: [] }, ['create']),
  });
  if (body.kind === 'dropIndex') {
    const {
      name: { text: name },
      unique,
      ifExists,
    } = body;
    if (isNative) return native(dropIndexText(name, unique, ifExists));
    return {
      kind: 'command',
      command: { kind: 'changeSchema', namespace, change: { kind: 'dropGraphIndex', name, unique, ifExists } },
    };
  }
  const { label, keys, unique } = body.index;
  const { ifNotExists } = body;
  const index: GraphIndex = {
    ...body.index,
    name: body.name?.text ?? [unique ? 'constraint' : 'index', label, ...keys].join('_'),
  };
  if (isNative) return native(createIndexText(index, ifNotExists));
  return {
    kind: 'command',
    command: { kind: 'changeSchema', namespace, change: { kind: 'createGraphIndex', index, ifNotExists } },
  };
}

async function compileBody(text: string, statement: Syntax.Statement, context: CompileContext): Promise<Compiled> {
  const { body, use, span } = statement;
  const command = (it: Command): Compiled => ({ action: { kind: 'command', command: it }, parameters: [] });
  if (!body) return command({ kind: 'useNamespace', name: (await targetOf(use, context)).namespace.name });
  switch (body.kind) {
    case 'query':
      return compileQuery(text, statement, body.query, context);
    case 'createDatabase':
      return command({
        kind: 'createNamespace',
        name: body.name.text,
        model: 'graph',
        store: body.store?.text,
        ifNotExists: body.ifNotExists,
      });
    case 'dropDatabase':
      return command({ kind: 'dropNamespace', name: body.name.text, ifExists: body.ifExists });
    case 'createIndex':
    case 'dropIndex':
      return { action: indexAction(body, await targetOf(use, context), span), parameters: [] };
  }
}

export const compileCypher: Compiler = async (text, context) => {
  const statement = parse(text, context.limits.nestingDepth);
  const compiled = await compileBody(text, statement, context);
  if (!statement.explain) return { ...compiled, tag: statement.body ? tags[statement.body.kind] : 'USE' };
  return {
    ...compiled,
    tag: 'EXPLAIN',
    action: { kind: 'explain', action: compiled.action, analyze: statement.explain === 'profile', format: 'text' },
  };
};
