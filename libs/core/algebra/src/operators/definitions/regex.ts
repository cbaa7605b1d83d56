import { types } from '@trivium/values';
import type { Expr } from '../../expr';
import {
  type Definition,
  defineOperators,
  fn,
  integerLiteral,
  type ParameterKind,
  sugar,
  textLiteral,
  wordOf,
} from '../operator';
import { isChar } from '../type-rules';

const texts = types.array(types.text);

const regex = (
  syntax: string,
  description: string,
  rest: ParameterKind[],
  returns: Definition['returns'],
): Definition => ({
  ...fn(syntax, description, ['text', 'text', ...rest], returns),
  optional: rest.length,
  canFail: true,
});

/** Characters, plain classes, groups and quantifiers, which every engine reads alike. */
const PLAIN_PATTERN = /^(?:[^\\[({]|\\[^\da-z]|\\d|\[\^?[^\\[\]]+\]|\((?!\?)|\{\d\d?(?:,\d?\d?)?\})*$/i;

const isPlain = (pattern: Expr): boolean => PLAIN_PATTERN.test(wordOf(pattern)?.slice(0, 1000) ?? '\\');

/** As with LIKE, a CHAR is matched with its padding, and what is not text in an ANY column is UNKNOWN. */
const matching = (symbol: string, flags: string, description: string): Definition =>
  sugar(`s ${symbol} pattern`, description, ['value', 'text'], (build, subject, pattern) => {
    const { type } = subject;
    const text =
      type.kind === 'text' && isChar(type) ? build('rpad', subject, integerLiteral(type.length ?? 1)) : subject;
    return build('posix_like', text.type.kind === 'any' ? build('if_text', text) : text, pattern, textLiteral(flags));
  });

/** These take PostgreSQL's regular expressions, in either dialect. */
export const regexOperators = defineOperators('STRING', {
  '~': matching('~', '', 'Whether the regular expression matches part of s. `!~` is the opposite.'),
  '~*': matching('~*', 'i', '`~`, ignoring case. `!~*` is the opposite.'),
  posix_like: {
    ...regex('REGEXP_LIKE(s, pattern [, flags])', 'Whether the pattern matches.', ['text'], types.boolean),
    internal: true,
    expand: (build, text, pattern, flags = textLiteral('')) =>
      isPlain(pattern) && /^i?$/.test(wordOf(flags) ?? '?') ? build('plain_match', text, pattern, flags) : undefined,
  },
  plain_match: { ...regex('s ~ pattern', 'A match that a source can run.', ['text'], types.boolean), internal: true },
  posix_replace_by_flags: {
    ...regex('REGEXP_REPLACE(s, pattern, to [, flags])', 'Replaces matches.', ['text', 'text'], types.text),
    internal: true,
    optional: 1,
  },
  posix_replace: {
    ...regex(
      'REGEXP_REPLACE(s, pattern, to, start [, n [, flags]])',
      'Replaces the nth match, or with 0 all.',
      ['text', 'integer', 'integer', 'text'],
      types.text,
    ),
    internal: true,
    optional: 2,
    coerce: (args) => [...args, ...[integerLiteral(1), textLiteral('')].slice(args.length - 4)],
  },
  posix_substr: {
    ...regex(
      'REGEXP_SUBSTR(s, pattern [, start [, n [, flags [, group]]]])',
      'The nth match.',
      ['integer', 'integer', 'text', 'integer'],
      types.text,
    ),
    internal: true,
    onNull: 'strict',
  },
  substring_matching: {
    ...sugar(
      'SUBSTRING(s FROM pattern)',
      'The first group of the first match, or all of it if it has none.',
      ['text', 'text'],
      (build, text, pattern) =>
        build('posix_substr', text, pattern, integerLiteral(1), integerLiteral(1), textLiteral(''), integerLiteral(1)),
    ),
  },
  regexp_count: regex(
    'REGEXP_COUNT(s, pattern [, start [, flags]])',
    'The number of matches.',
    ['integer', 'text'],
    types.integer,
  ),
  regexp_instr: regex(
    'REGEXP_INSTR(s, pattern [, start [, n [, end [, flags]]]])',
    'Where the nth match starts, or with end 1 what follows it; else 0.',
    ['integer', 'integer', 'integer', 'text'],
    types.integer,
  ),
  regexp_match: {
    ...regex('REGEXP_MATCH(s, pattern [, flags])', 'The groups of the first match, or NULL.', ['text'], texts),
    onNull: 'strict',
  },
  regexp_matches: {
    ...regex(
      'REGEXP_MATCHES(s, pattern [, flags])',
      'A row with the groups of the first match, or with the flag g of each.',
      ['text'],
      types.array(texts),
    ),
    returnsSet: true,
  },
  regexp_split_to_array: regex(
    'REGEXP_SPLIT_TO_ARRAY(s, pattern [, flags])',
    'The parts between the matches.',
    ['text'],
    texts,
  ),
  regexp_split_to_table: {
    ...regex(
      'REGEXP_SPLIT_TO_TABLE(s, pattern [, flags])',
      'A row for each part between the matches.',
      ['text'],
      texts,
    ),
    expand: (build, ...args) => build('regexp_split_to_array', ...args),
    returnsSet: true,
  },
  regexp_extract: {
    ...regex(
      'REGEXP_EXTRACT(s, pattern [, group])',
      'The first match of the RE2 pattern, or one of its groups; else NULL.',
      ['integer'],
      types.text,
    ),
    onNull: 'strict',
  },
});
