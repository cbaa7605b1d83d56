/** A higher number binds tighter. */
export const Precedence = {
  lowest: 0,
  or: 1,
  and: 2,
  not: 3,
  is: 4,
  comparison: 5,
  membership: 6,
  concatenation: 7,
  sum: 8,
  product: 9,
  sign: 10,
  postfix: 11,
} as const;

const levels: readonly (readonly [number, readonly string[]])[] = [
  [Precedence.or, ['OR']],
  [Precedence.and, ['AND']],
  [Precedence.is, ['IS']],
  [Precedence.comparison, ['=', '<>', '!=', '<', '<=', '>', '>=']],
  [Precedence.membership, ['NOT', 'BETWEEN', 'IN', 'LIKE', 'ILIKE', 'SIMILAR']],
  [Precedence.concatenation, ['||']],
  [Precedence.sum, ['+', '-']],
  [Precedence.product, ['*', '/', '%']],
  [Precedence.postfix, ['[', '.', '::']],
];

/** Each operator that follows an operand, by its first token. */
export const infixPrecedence: ReadonlyMap<string, number> = new Map(
  levels.flatMap(([precedence, operators]) => operators.map((operator) => [operator, precedence] as const)),
);
