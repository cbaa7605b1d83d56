import { TriviumError } from '@trivium/errors';
import { type Call, dotted, type Expression } from '../syntax/expression';

export function positionalArguments({ args, name }: Call): Expression[] {
  const span = args.find((arg) => arg.name)?.name?.span;
  if (span) throw new TriviumError('INVALID_STATEMENT', `${dotted(name)} takes no named arguments.`, { span });
  return args.map(({ value }) => value);
}
