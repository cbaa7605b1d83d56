import { type Expr, type FunctionDescription, literal, type NamespaceRef, type TableFunction } from '@trivium/algebra';
import { didYouMean, TriviumError } from '@trivium/errors';
import { type NamedType, typeOfValue } from '@trivium/values';
import type { Call, Expression, Name } from '../syntax/expression';
import { assigned } from './assignment';
import { bindExpression } from './nested';
import { findNamed, qualify } from './names';
import type { Scope } from './scope';
import { scalarSubquery } from './projection';

export interface SourceFunction {
  readonly namespace: NamespaceRef;
  readonly description: FunctionDescription;
}

/** @returns also the names of the namespace's other functions, for a hint */
export function findSourceFunction(scope: Scope, written: Name): { found?: SourceFunction; others: readonly string[] } {
  const { knowledge } = scope.binding;
  if (written.length === 1 && !knowledge.findNamespace({ name: scope.namespace, span: written[0].span }))
    return { others: [] };
  const { namespace, name } = qualify(scope, written);
  const functions = knowledge.functions(namespace, name.span);
  const description = findNamed(name, functions);
  return { found: description && { namespace, description }, others: functions.map((each) => each.name) };
}

/** The argument that was written for each parameter, by position or by name. */
function matchArguments({ args }: Call, { name: callee, parameters }: FunctionDescription): Map<string, Expression> {
  const given = new Map<string, Expression>();
  args.forEach(({ name, value }, position) => {
    const refuse = (message: string, hint?: string): TriviumError =>
      new TriviumError('INVALID_ARGUMENT', message, { span: name?.span ?? value.span, hint });
    if (!name && args[position - 1]?.name) throw refuse('An argument without a name cannot follow one with a name.');
    const parameter = name ? findNamed(name, parameters) : parameters[position];
    if (!parameter && name)
      throw refuse(
        `"${callee}" has no parameter "${name.name}".`,
        didYouMean(
          name.name,
          parameters.map((each) => each.name),
        ),
      );
    if (!parameter) throw refuse(`"${callee}" takes at most ${parameters.length} arguments.`);
    if (given.has(parameter.name)) throw refuse(`The parameter "${parameter.name}" is given twice.`);
    given.set(parameter.name, value);
  });
  return given;
}

/** A call with an argument for every parameter, defaults included. */
export function sourceFunctionCall(
  scope: Scope,
  node: Call,
  { namespace, description }: SourceFunction,
  columns: readonly NamedType[],
): TableFunction {
  const { binding } = scope;
  const given = matchArguments(node, description);
  const args = description.parameters.map((parameter) => {
    const value = given.get(parameter.name);
    if (value && value.kind !== 'default')
      return assigned(binding, bindExpression(scope, value), parameter, value.span);
    if (parameter.default !== undefined)
      return assigned(binding, literal(parameter.default, typeOfValue(parameter.default)), parameter, node.span);
    throw new TriviumError('INVALID_ARGUMENT', `"${description.name}" needs a value for "${parameter.name}".`, {
      span: node.span,
    });
  });
  const callee = { kind: 'function', name: description.name } as const;
  return {
    kind: 'tableFunction',
    namespace,
    callee,
    args,
    columns: columns.map(({ name, type }) => binding.column(name, type)),
  };
}

/** One row whose one column, of the function's own result type, holds the whole result. */
export const sourceFunctionValue = (scope: Scope, node: Call, callee: SourceFunction): Expr =>
  scalarSubquery(
    sourceFunctionCall(scope, node, callee, [{ name: callee.description.name, type: callee.description.returns }]),
  );
