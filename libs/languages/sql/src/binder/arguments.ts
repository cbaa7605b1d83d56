import type { Expr } from '@trivium/algebra';
import { TriviumError } from '@trivium/errors';
import { type Call, dotted, type Expression, storedName } from '../syntax/expression';
import { bindExpression } from './nested';
import type { Scope } from './scope';

export function positionalArguments({ args, name }: Call): Expression[] {
  const span = args.find((arg) => arg.name)?.name?.span;
  if (span) throw new TriviumError('INVALID_STATEMENT', `${dotted(name)} takes no named arguments.`, { span });
  return args.map(({ value }) => value);
}

/** The arguments in the order of the parameters, whether they were given by position, by name or not at all. */
export function withDefaults(
  scope: Scope,
  { name, args, span }: Call,
  defaults: Readonly<Record<string, Expr>>,
): Expr[] {
  const names = Object.keys(defaults);
  const given = new Map(args.map((arg, position) => [arg.name ? storedName(arg.name) : names[position], arg.value]));
  if (given.size < args.length || [...given.keys()].some((each) => each === undefined || !names.includes(each)))
    throw new TriviumError('INVALID_ARGUMENT', `${dotted(name)} takes each of ${names.join(', ')} at most once.`, {
      span,
    });
  return Object.entries(defaults).map(([parameter, absent]) => {
    const node = given.get(parameter);
    return node ? bindExpression(scope, node) : absent;
  });
}
