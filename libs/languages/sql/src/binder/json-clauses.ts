import type { Expr } from '@trivium/algebra';
import { TriviumError } from '@trivium/errors';
import { types } from '@trivium/values';
import type { Call, JsonClause } from '../syntax/expression';
import { bindExpression } from './nested';
import { NULL, textLiteral } from './literals';
import type { Scope } from './scope';
import { converted } from './typing';

type Defaults = Partial<Record<JsonClause['topic'], string>>;

/** The clauses that each function takes, in the order of its operator's arguments, with their defaults. */
const defaultsOf = new Map<string, Defaults>([
  ['json_value', { 'ON EMPTY': 'NULL', 'ON ERROR': 'NULL' }],
  ['json_query', { WRAPPER: 'WITHOUT', 'ON EMPTY': 'NULL', 'ON ERROR': 'NULL' }],
  ['json_exists', { 'ON ERROR': 'FALSE' }],
  ['json_object', { 'ON NULL': 'NULL' }],
  ['json_objectagg', { 'ON NULL': 'NULL' }],
  ['json_array', { 'ON NULL': 'ABSENT' }],
  ['json_arrayagg', { 'ON NULL': 'ABSENT' }],
]);

const wordFor = (choice: string): string => choice.replace(' UNCONDITIONAL', '').replace('WITH ', '').replace(' ', '_');

/** The operator's arguments: those written, and a word for each clause of a JSON function. */
export function withJsonClauses(
  scope: Scope,
  { clauses = [], span }: Call,
  operator: string,
  args: readonly Expr[],
): readonly Expr[] {
  const defaults = defaultsOf.get(operator) ?? {};
  const stray = clauses.find(
    ({ topic }, index) => !(topic in defaults) || clauses.findIndex((other) => other.topic === topic) < index,
  );
  if (stray)
    throw new TriviumError('INVALID_STATEMENT', `${operator.toUpperCase()} has a misplaced ${stray.topic} clause.`, {
      span,
    });
  const words = Object.entries(defaults).flatMap(([topic, fallback]) => {
    const { choice = fallback, value } = clauses.find((clause) => clause.topic === topic) ?? {};
    const word = textLiteral(wordFor(choice));
    if (operator !== 'json_value') return [word];
    return [word, value ? converted(scope.binding, bindExpression(scope, value), types.text, value.span) : NULL];
  });
  return 'ON NULL' in defaults ? [...words, ...args] : [...args, ...words];
}
