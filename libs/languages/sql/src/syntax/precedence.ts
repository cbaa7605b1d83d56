/** A higher number binds tighter. */
export const Precedence = {
  lowest: 0,
  or: 1,
  and: 2,
  not: 3,
  is: 4,
  comparison: 5,
  membership: 6,
  /** `||`, and the other symbols. */
  other: 7,
  sum: 8,
  product: 9,
  power: 10,
  zone: 11,
  sign: 12,
  postfix: 13,
} as const;

export const otherOperators: readonly string[] =
  '|| -> ->> #> #>> #- @> <@ && ? ?| ?& @? @@ ~ ~* !~ !~* ~~ ~~* !~~ !~~* ^@ & | # << >>'.split(' ');

const levels: readonly (readonly [number, readonly string[]])[] = [
  [Precedence.or, ['OR']],
  [Precedence.and, ['AND']],
  [Precedence.is, ['IS']],
  [Precedence.comparison, ['=', '<>', '!=', '<', '<=', '>', '>=']],
  [Precedence.membership, ['NOT', 'BETWEEN', 'IN', 'LIKE', 'ILIKE', 'SIMILAR', 'OVERLAPS']],
  [Precedence.other, otherOperators],
  [Precedence.sum, ['+', '-']],
  [Precedence.product, ['*', '/', '%']],
  [Precedence.power, ['^']],
  [Precedence.zone, ['AT']],
  [Precedence.postfix, ['[', '.', '::', 'COLLATE']],
];

export const prefixPrecedence: ReadonlyMap<string, number> = new Map([
  ['NOT', Precedence.not],
  ['~', Precedence.other],
  ['@', Precedence.other],
  ['+', Precedence.sign],
  ['-', Precedence.sign],
]);

/** Each operator that follows an operand, by its first token. */
export const infixPrecedence: ReadonlyMap<string, number> = new Map(
  levels.flatMap(([precedence, operators]) => operators.map((operator) => [operator, precedence] as const)),
);
