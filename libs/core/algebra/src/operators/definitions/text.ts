import { isInteger, isJsonb, isJsonText, types } from '@trivium/values';
import type { Expr } from '../../expr';
import { cast, coerceTo, unify } from '../coerce';
import {
  defineOperators,
  type Definition,
  firstType,
  fn,
  integerLiteral,
  sugar,
  textLiteral,
  wordOf,
} from '../operator';
import { commonType, isChar } from '../type-rules';

const asText = (expr: Expr): Expr => coerceTo('text', expr) ?? cast(expr, types.text);

const trimming = (syntax: string, where: string): Definition => ({
  ...fn(syntax, `Removes the characters, blanks unless given, from ${where}.`, ['text', 'text']),
  optional: 1,
  coerce: ([text, characters = textLiteral(' ')]) => text && [text, characters],
});

const padding = (name: string, where: string): Definition => ({
  ...fn(`${name}(s, n [, fill])`, `Fills s on the ${where} to n characters, or cuts it to n.`, [
    'text',
    'integer',
    'text',
  ]),
  optional: 1,
  coerce: ([text, length, fill = textLiteral(' ')]) => text && length && [text, length, fill],
  canFail: true,
});

/** As in PostgreSQL, a CHAR is matched with its padding. What is not text in an ANY column is UNKNOWN. */
const matching = (name: string, syntax: string, description: string): Definition => ({
  ...fn(syntax, description, ['value', 'text', 'text'], types.boolean),
  optional: 1,
  coerce([subject, ...rest]) {
    const text = subject && (isChar(subject.type) || subject.type.kind === 'any' ? subject : coerceTo('text', subject));
    return text && [text, ...rest];
  },
  expand: (build, subject, ...rest) =>
    subject.type.kind === 'any' ? build(name, build('if_text', subject), ...rest) : undefined,
  canFail: true,
});

/** JSONB is also text, and is joined as text to whatever is not JSON. */
function concatenationOf(...args: Expr[]): string | undefined {
  const isStructure = (arg: Expr): boolean => /^\s*[[{]/.test(wordOf(arg) ?? '') && isJsonText(wordOf(arg) ?? '');
  const jsonbs = args.filter(({ type }) => isJsonb(type));
  if (jsonbs.length > 0 && args.every((arg) => jsonbs.includes(arg) || isStructure(arg))) return 'jsonb_concat';
  const [left, right] = args.map(({ type }) =>
    ['text', 'null', 'any', 'array'].includes(type.kind) ? type.kind : 'element',
  );
  if (left === 'array' && right === 'element') return 'array_append';
  return left === 'element' && right === 'array' ? 'array_prepend' : undefined;
}

export const textOperators = defineOperators('STRING', {
  '||': {
    syntax: 'a || b',
    description:
      'Joins two texts, binaries, arrays or JSONB values, or an array and an element. Beside a text, any value is cast to text.',
    params: ['value', 'value'],
    overload: concatenationOf,
    coerce(args) {
      const allAre = (...kinds: string[]): boolean => args.every(({ type }) => [...kinds, 'null'].includes(type.kind));
      if (!allAre() && (allAre('array') || allAre('binary'))) return unify(args);
      return args.some(({ type }) => ['text', 'null', 'any'].includes(type.kind)) ? args.map(asText) : undefined;
    },
    returns(...args) {
      const common = commonType(args.map(firstType));
      return common?.kind === 'text' || common?.kind === 'binary' ? types[common.kind] : common;
    },
  },
  concat: {
    ...sugar('CONCAT(a, ...)', 'Joins the values as text, skipping NULLs.', ['value'], (build, ...args) =>
      build('concat_ws', textLiteral(''), ...args),
    ),
    variadic: true,
  },
  concat_ws: {
    ...fn('CONCAT_WS(separator, a, ...)', 'Joins the values with the separator, skipping NULLs.', ['text', 'value']),
    variadic: true,
    coerce: (args) => args.map(asText),
    returns: ({ type }) => ({ ...types.text, nullable: type.nullable }),
    onNull: 'custom',
  },
  char_length: {
    ...fn('CHAR_LENGTH(s)', 'The number of characters (code points).', ['text'], types.integer),
    aliases: ['character_length'],
  },
  length: sugar('LENGTH(s)', 'CHAR_LENGTH of text, and OCTET_LENGTH of a binary.', ['value'], (build, value) =>
    build(value.type.kind === 'binary' ? 'octet_length' : 'char_length', value),
  ),
  octet_length: {
    ...fn('OCTET_LENGTH(s)', 'The number of bytes of a binary, or of text in UTF-8.', ['value'], types.integer),
    coerce: (args) => args.map((arg) => (arg.type.kind === 'binary' ? arg : asText(arg))),
  },
  upper: { ...fn('UPPER(s)', 'Upper case, one character for one: ß stays.', ['text']), aliases: ['ucase'] },
  lower: { ...fn('LOWER(s)', 'Lower case, one character for one.', ['text']), aliases: ['lcase'] },
  initcap: fn('INITCAP(s)', 'Each run of letters and digits with a capital, and the rest in lower case.', ['text']),
  position: {
    ...fn(
      'POSITION(part IN s [FROM start])',
      'Where part first stands in s, from 1; else 0.',
      ['text', 'text', 'integer'],
      types.integer,
    ),
    aliases: ['locate'],
    optional: 1,
  },
  strpos: {
    ...sugar('STRPOS(s, part)', 'POSITION(part IN s).', ['text', 'text'], (build, text, needle) =>
      build('position', needle, text),
    ),
    aliases: ['instr'],
  },
  substring: {
    ...fn('SUBSTRING(s FROM start [FOR n])', 'The characters at the n positions from start. The first is 1.', [
      'text',
      'integer',
      'integer',
    ]),
    aliases: ['substr'],
    overload(text, second, length) {
      if (text?.type.kind === 'binary') return 'subbytes';
      const isPattern = second?.type.kind === 'text' && !/^\s*[+-]?\d+\s*$/.test(wordOf(second) ?? '');
      return isPattern && !length ? 'substring_matching' : undefined;
    },
    optional: 1,
    canFail: true,
  },
  overlay: {
    ...fn(
      'OVERLAY(s PLACING part FROM start [FOR n])',
      'Puts part in place of n characters, as many as it has unless given.',
      ['text', 'text', 'integer', 'integer'],
    ),
    optional: 1,
    canFail: true,
  },
  insert: sugar(
    'INSERT(s, start, n, part)',
    'OVERLAY(s PLACING part FROM start FOR n).',
    ['text', 'integer', 'integer', 'text'],
    (build, text, start, length, placing) => build('overlay', text, placing, start, length),
  ),
  trim: { ...trimming('TRIM([BOTH] [characters FROM] s)', 'both ends'), aliases: ['btrim'] },
  ltrim: trimming('LTRIM(s [, characters])', 'the start'),
  rtrim: trimming('RTRIM(s [, characters])', 'the end'),
  lpad: padding('LPAD', 'left'),
  rpad: padding('RPAD', 'right'),
  left: fn('LEFT(s, n)', 'The first n characters, or all but the last -n.', ['text', 'integer']),
  right: fn('RIGHT(s, n)', 'The last n characters, or all but the first -n.', ['text', 'integer']),
  replace: fn('REPLACE(s, from, to)', 'Replaces every occurrence.', ['text', 'text', 'text']),
  translate: fn('TRANSLATE(s, from, to)', 'Replaces each character of from by its partner in to, or drops it.', [
    'text',
    'text',
    'text',
  ]),
  repeat: { ...fn('REPEAT(s, n)', 's, n times.', ['text', 'integer']), canFail: true },
  space: sugar('SPACE(n)', 'n blanks.', ['integer'], (build, count) => build('repeat', textLiteral(' '), count)),
  reverse: fn('REVERSE(s)', 'The characters in reverse order.', ['text']),
  split_part: {
    ...fn('SPLIT_PART(s, separator, n)', 'The nth part, from the end if n is negative; else empty.', [
      'text',
      'text',
      'integer',
    ]),
    canFail: true,
  },
  starts_with: fn('STARTS_WITH(s, part)', 'Whether s starts with part.', ['text', 'text'], types.boolean),
  ends_with: fn('ENDS_WITH(s, part)', 'Whether s ends with part.', ['text', 'text'], types.boolean),
  ascii: fn('ASCII(s)', 'The code point of the first character, or 0.', ['text'], types.integer),
  chr: { ...fn('CHR(n)', 'The character with that code point.', ['integer']), aliases: ['char'], canFail: true },
  md5: {
    ...fn('MD5(s)', 'The MD5 hash of a text or binary, in hexadecimal.', ['text']),
    overload: (value) => (value?.type.kind === 'binary' ? 'md5_of_bytes' : undefined),
  },
  bit_length: sugar('BIT_LENGTH(s)', 'Eight times OCTET_LENGTH.', ['value'], (build, value) =>
    build('*', build('octet_length', value), integerLiteral(8)),
  ),
  normalize: {
    ...fn('NORMALIZE(s [, NFC | NFD | NFKC | NFKD])', "Unicode's normal form, NFC unless given.", [
      'text',
      ['nfc', 'nfd', 'nfkc', 'nfkd'],
    ]),
    optional: 1,
  },
  soundex: fn('SOUNDEX(s)', 'The four-character Soundex code.', ['text']),
  difference: fn(
    'DIFFERENCE(a, b)',
    'In how many places two Soundex codes agree, 0 to 4.',
    ['text', 'text'],
    types.integer,
  ),
  like: matching(
    'like',
    's [NOT] LIKE pattern [ESCAPE c]',
    '% matches any run and _ one character. Only ESCAPE gives an escape character.',
  ),
  ilike: {
    ...matching('ilike', 's [NOT] ILIKE pattern [ESCAPE c]', 'LIKE, ignoring case.'),
    returns: undefined,
    expand: (build, subject, ...rest) =>
      build(
        'like',
        ...[subject.type.kind === 'any' ? build('if_text', subject) : subject, ...rest].map((arg) =>
          build('lower', arg),
        ),
      ),
  },
  similar_to: matching(
    'similar_to',
    's [NOT] SIMILAR TO pattern [ESCAPE c]',
    'LIKE, with | * + ? {m,n} ( ) and [ ] as in a regular expression.',
  ),
  regexp_like: matching(
    'regexp_like',
    'REGEXP_LIKE(s, pattern [, flags])',
    'Whether the RE2 pattern matches part of s. The flags are i, m and s.',
  ),
  regexp_replace: {
    ...fn(
      'REGEXP_REPLACE(s, pattern, to [, flags])',
      'Replaces the first match, or with the flag g all. \\1 to \\9 stand for groups.',
      ['text', 'text', 'text', 'text'],
    ),
    overload: (...args) => (args[3] && isInteger(args[3].type) ? 'posix_replace' : undefined),
    optional: 1,
    canFail: true,
  },
  regexp_substr: {
    ...fn('REGEXP_SUBSTR(s, pattern)', 'The first match, or NULL.', ['text', 'text']),
    overload: (...args) => (args.length > 2 ? 'posix_substr' : undefined),
    onNull: 'strict',
    canFail: true,
  },
  if_text: {
    ...fn('IF_TEXT(a)', 'The value of an ANY column if it is text, else NULL.', ['value']),
    coerce: (args) => args.map((arg) => cast(arg, types.any)),
    onNull: 'strict',
  },
});
