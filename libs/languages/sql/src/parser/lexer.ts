import type { SqlDialect } from '@trivium/algebra';
import { required, type Span } from '@trivium/errors';
import { requireMemoryToParse } from '@trivium/resources';
import { createToken, type IToken, Lexer, type TokenType } from 'chevrotain';
import { otherOperators } from '../syntax/precedence';
import { unescapeString } from './escapes';
import { reservedWords, unreservedWords } from './keywords';

/** With its share of the syntax tree and the plan. */
const BYTES_PER_TOKEN = 500;

/** Any word, reserved or not, and any quoted name. */
export const Word = createToken({ name: 'Word', label: 'a name', pattern: Lexer.NA });
/** What can be a name anywhere. */
export const Name = createToken({ name: 'Name', label: 'a name', pattern: Lexer.NA, categories: Word });

const PlainName = createToken({
  name: 'PlainName',
  pattern: /[A-Za-z_$\u00a1-\ufefe\uff00-\uffff][\w$\u00a1-\ufefe\uff00-\uffff]*/,
  categories: Name,
});
export const QuotedName = createToken({
  name: 'QuotedName',
  pattern: /"[^"]*(?:""[^"]*)*"/,
  categories: Name,
  start_chars_hint: ['"'],
});
export const StringLiteral = createToken({ name: 'String', label: 'a string', pattern: /[Nn]?'[^']*(?:''[^']*)*'/ });
const EscapeString = createToken({
  name: 'EscapeString',
  pattern: /[Ee]'[^'\\]*(?:(?:\\[^]|'')[^'\\]*)*'/,
  categories: StringLiteral,
  start_chars_hint: ['E', 'e'],
});
const DollarString = createToken({
  name: 'DollarString',
  pattern: /(\$(?:[A-Za-z_]\w*)?\$)[^]*?\1/,
  categories: StringLiteral,
  start_chars_hint: ['$'],
});
export const NumberedParameter = createToken({
  name: 'NumberedParameter',
  label: 'a parameter',
  pattern: /\$\d+(?![\w$])/,
});
export const BinaryLiteral = createToken({ name: 'Binary', label: 'a binary string', pattern: /[Xx]'[^']*'/ });
/** With any letters that follow, or `0x1F` would be 0 under the alias `x1F`. */
export const NumberLiteral = createToken({
  name: 'Number',
  label: 'a number',
  pattern: /(?:\d+(?:\.\d*)?|\.\d+)(?:[Ee][+-]?\d+)?\w*/,
});
const Blank = createToken({ name: 'Blank', pattern: /[ \t\r\n\f\v\u00a0\ufeff]+/, group: Lexer.SKIPPED });
const Comment = createToken({ name: 'Comment', pattern: /(?:--|\/\/)[^\r\n]*|\/\*[^]*?\*\//, group: 'comments' });

const commentMark = /\/\*|\*\//g;

/** In PostgreSQL, comments nest, and `//` is not one. */
function postgresComment(text: string, start: number): [string] | null {
  if (!text.startsWith('/*', start)) return null;
  commentMark.lastIndex = start;
  for (let depth = 0, mark; (mark = commentMark.exec(text));) {
    depth += mark[0] === '/*' ? 1 : -1;
    if (depth === 0) return [text.slice(start, commentMark.lastIndex)];
  }
  return null;
}

const postgresComments = [
  createToken({ name: 'LineComment', pattern: /--[^\r\n]*/, group: 'comments' }),
  createToken({
    name: 'BlockComment',
    pattern: postgresComment,
    start_chars_hint: ['/'],
    line_breaks: false,
    group: 'comments',
  }),
];

/** Takes the rest of the text, so that half-written statements can still be read up to here. */
export const Unclosed = createToken({ name: 'Unclosed', pattern: /(?:['"]|\/\*|\$(?:[A-Za-z_]\w*)?\$)[^]*/ });
/** Any other character, so that it is the parser that reports it. */
const Stray = createToken({
  name: 'Stray',
  pattern: (text, offset) => [text.charAt(offset)],
  start_chars_hint: [...Array(0xa1).keys()],
  line_breaks: false,
});

/** These end before an operator that follows the parameter `?`. */
const afterParameter = new Map([
  ['?|', /\?\|(?!\|)/],
  ['?&', /\?&(?!&)/],
]);

const symbols = [...otherOperators, ...'<> != <= >= => :: ( ) [ ] { } , ; . : + - * / % ^ = < > @'.split(' ')]
  .sort((a, b) => b.length - a.length)
  .map((symbol) => createToken({ name: symbol, label: `"${symbol}"`, pattern: afterParameter.get(symbol) ?? symbol }));

const keyword = (name: string, category: TokenType): TokenType =>
  createToken({ name, pattern: Lexer.NA, categories: category });
const keywords = [
  ...reservedWords.map((word) => keyword(word, Word)),
  ...unreservedWords.map((word) => keyword(word, Name)),
];

const spelled = new Map([...symbols, ...keywords].map((type) => [type.name, type]));

/** The token type of a symbol or an upper-case keyword. */
export const tokenFor = (spelling: string): TokenType => required(spelled.get(spelling), `token ${spelling}`);

const scanned = [
  Blank,
  Comment,
  StringLiteral,
  EscapeString,
  DollarString,
  NumberedParameter,
  BinaryLiteral,
  NumberLiteral,
  QuotedName,
  Unclosed,
  PlainName,
  ...symbols,
  Stray,
];
export const vocabulary = [...scanned, Word, Name, ...keywords];

const lexerOf = (types: TokenType[]): Lexer =>
  new Lexer(types, { positionTracking: 'onlyOffset', recoveryEnabled: false, skipValidations: true });

const lexers: Readonly<Record<SqlDialect, Lexer>> = {
  polypheny: lexerOf(scanned),
  postgres: lexerOf(scanned.flatMap((type) => (type === Comment ? postgresComments : [type]))),
};

export const spanOfToken = ({ startOffset, image }: IToken): Span => ({
  start: startOffset,
  end: startOffset + image.length,
});

export function tokenize(
  text: string,
  dialect: SqlDialect = 'polypheny',
): { readonly tokens: IToken[]; readonly comments: readonly IToken[] } {
  requireMemoryToParse(text, 'sql', BYTES_PER_TOKEN);
  const { tokens, groups } = lexers[dialect].tokenize(text);
  // One lookup for each word is far cheaper than trying a pattern for each keyword.
  for (const token of tokens) {
    const type = token.tokenType === PlainName && spelled.get(token.image.toUpperCase());
    if (!type) continue;
    token.tokenType = type;
    token.tokenTypeIdx = required(type.tokenTypeIdx);
  }
  return { tokens, comments: groups['comments'] ?? [] };
}

/** The content of a string literal, a binary literal or a quoted name. */
export function unquote(token: IToken): string {
  const { image, tokenType } = token;
  if (tokenType === EscapeString) return unescapeString(image.slice(2, -1), spanOfToken(token));
  if (tokenType === DollarString) {
    const tagLength = image.indexOf('$', 1) + 1;
    return image.slice(tagLength, -tagLength);
  }
  const quote = image.slice(-1);
  return image.slice(image.indexOf(quote) + 1, -1).replaceAll(quote + quote, quote);
}
