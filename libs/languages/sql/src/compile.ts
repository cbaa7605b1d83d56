import { type Plan, sameType, walk, type Write } from '@trivium/algebra';
import type { Action, CompiledStatement, Compiler } from '@trivium/contracts';
import { notSupported, type Span, TriviumError } from '@trivium/errors';
import { type DataType, types } from '@trivium/values';
import { binders } from './binder/binders';
import { Binding } from './binder/binding';
import { Knowledge, Restart, untilSettled } from './binder/knowledge';
import { bindQuery } from './binder/nested';
import { settleSharing } from './binder/reuse';
import { rootScope, type Scope } from './binder/scope';
import { type ParsedStatement, parseSql } from './parser/parser';
import { bindAdministration } from './statements/administration';
import { bindCopy } from './statements/copy';
import { bindDefinition } from './statements/definitions';
import { bindModification } from './statements/modifications';
import { shapeOf } from './statements/returning';
import { bindShow } from './statements/show';
import { tagOf } from './statements/tags';
import type { Statement } from './syntax/statement';

export const compileSql: Compiler = async (text, context) => {
  try {
    const parsed = parseSql(text, context.limits.nestingDepth, context.dialect);
    const knowledge = new Knowledge(context);
    if (parsed.tables.length > 1) await knowledge.preload(parsed.tables);
    return await untilSettled(() =>
      bindStatement(new Binding(binders, knowledge, parsed.parameters.length, text.length), parsed),
    );
  } catch (error) {
    // A raised nestingDepth may be more than the stack holds.
    if (!(error instanceof RangeError && error.message.includes('call stack'))) throw error;
    throw new TriviumError('LIMIT_EXCEEDED', 'The statement is nested too deeply (nestingDepth).', {
      span: { start: 0, end: text.length },
    });
  }
};

function bindStatement(binding: Binding, { statement, parameters }: ParsedStatement): CompiledStatement {
  const action = bindAction(rootScope(binding), statement);
  settleSharing(binding);
  const inferred = parameters.length > 0 ? inferParameterTypes(binding.knowledge, rootsOf(action, statement.span)) : [];
  return {
    tag: tagOf(statement),
    action,
    parameters: parameters.map((name, index) => ({
      ...(name !== undefined && { name }),
      type: inferred[index] ?? types.any,
    })),
    ...(binding.usesClock && { usesClock: true }),
  };
}

function bindAction(scope: Scope, statement: Statement): Action {
  switch (statement.kind) {
    case 'query': {
      const query = bindQuery(scope, statement);
      return { kind: 'query', plan: query.plan, shape: shapeOf(query) };
    }
    case 'insert':
    case 'update':
    case 'delete':
    case 'merge':
      return bindModification(scope, statement);
    case 'explain':
      return {
        kind: 'explain',
        action: bindAction(scope, statement.statement),
        analyze: statement.analyze,
        format: statement.json ? 'json' : 'text',
      };
    case 'copy':
      return { kind: 'command', command: bindCopy(scope, statement) };
    case 'show':
      return { kind: 'show', subject: bindShow(scope, statement) };
    case 'administration':
      return { kind: 'command', command: bindAdministration(scope, statement) };
    default:
      return { kind: 'command', command: bindDefinition(scope, statement) };
  }
}

/** The algebra that holds the statement's parameters. */
function rootsOf(action: Action, span: Span): (Plan | Write)[] {
  if (action.kind === 'explain') return rootsOf(action.action, span);
  if (action.kind === 'query') return [action.plan];
  if (action.kind === 'write') return action.output ? [action.write, action.output.plan] : [action.write];
  if (action.kind === 'command' && action.command.kind === 'copyTo') return [action.command.plan];
  throw notSupported('A parameter in DDL', { span });
}

/**
 * Each use of a parameter took a type from its place. Where two disagree, the first that is known holds for all. One
 * that no place gave a type keeps that of NULL, so that any other value has the statement compiled for its own type.
 */
function inferParameterTypes(
  knowledge: Knowledge,
  roots: readonly (Plan | Write)[],
): readonly (DataType | undefined)[] {
  const inferred = [...knowledge.parameterTypes];
  const disputed = new Set<number>();

  for (const root of roots)
    walk(root, {
      expr(expr) {
        if (expr.kind !== 'parameter') return;
        const earlier = inferred[expr.index];
        if (earlier && !sameType(earlier, expr.type) && !knowledge.parameterTypes[expr.index]) disputed.add(expr.index);
        if (!earlier || earlier.kind === 'null') inferred[expr.index] = expr.type;
      },
    });
  for (const index of disputed) knowledge.parameterTypes[index] = inferred[index];
  if (disputed.size > 0) throw new Restart();
  return inferred;
}
