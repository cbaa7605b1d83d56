import { call, type Expr, FALSE, TRUE } from '@trivium/algebra';
import { connect, type Logic } from './approximate';

/** A condition that is never NULL, or its value where that is known already. */
export type Test = Expr | boolean;

export const connectives: Pick<Logic<Expr>, 'and' | 'or' | 'not'> = {
  and: (parts) => call('and', parts),
  or: (parts) => call('or', parts),
  not: (part) => call('not', [part]),
};

export const allOf = (tests: readonly Test[]): Test => connect(connectives, 'and', tests);
export const anyOf = (tests: readonly Test[]): Test => connect(connectives, 'or', tests);
export const not = (test: Test): Test => (typeof test === 'boolean' ? !test : connectives.not(test));
export const asExpr = (test: Test): Expr => (test === true ? TRUE : test === false ? FALSE : test);
