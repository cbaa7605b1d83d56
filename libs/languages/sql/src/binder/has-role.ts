import { type Expr, wordOf } from '@trivium/algebra';
import { notSupported, type Span, TriviumError } from '@trivium/errors';
import { textLiteral } from './literals';
import type { Scope } from './scope';
import { apply } from './typing';

/** `PG_HAS_ROLE([user,] role, 'MEMBER')`. As in PostgreSQL, a user is a member of itself. */
export function hasRole({ binding }: Scope, args: readonly Expr[], span: Span): Expr {
  const { user, roles = [] } = binding.context;
  const [mode, role, member, excess] = args.toReversed();
  if (!role || excess || !/^(member|usage)$/i.test(wordOf(mode) ?? ''))
    throw new TriviumError('INVALID_ARGUMENT', "The form is PG_HAS_ROLE([user,] role, 'MEMBER').", { span });
  if (member && wordOf(member) !== user) throw notSupported('PG_HAS_ROLE of another than CURRENT_USER', { span });
  return apply(binding, 'in', [role, ...[user, ...roles].map(textLiteral)], span);
}
