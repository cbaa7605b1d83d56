import { type Span, TriviumError } from '@trivium/errors';
import { requireMemoryToParse } from '@trivium/resources';
import { cypherError, type ErrorDetail } from '@trivium/graphs';
import { createToken, type IToken, Lexer, type TokenType } from 'chevrotain';

/** With its share of the syntax tree and the plan. */
const BYTES_PER_TOKEN = 500;

export const syntaxError = (detail: ErrorDetail, message: string, span: Span, hint?: string): TriviumError =>
  cypherError('SyntaxError', detail, message, { span, hint });

export const tooDeep = (limit: number, span: Span): TriviumError =>
  new TriviumError('LIMIT_EXCEEDED', `The statement is nested deeper than the limit of ${limit} (nestingDepth).`, {
    span,
  });

export const spanOf = ({ startOffset, image }: IToken): Span => ({
  start: startOffset,
  end: startOffset + image.length,
});

/** No keyword is reserved: each is also a name. */
export const AnyName = createToken({ name: 'AnyName', label: 'a name', pattern: Lexer.NA });

const keywordNames = `ALL ALLSHORTESTPATHS AND ANY AS ASC ASCENDING ASSERT BY CALL CASE COLLECT CONSTRAINT CONSTRAINTS
  CONTAINS COUNT CREATE CYPHER DATABASE DELETE DESC DESCENDING DETACH DISTINCT DROP ELSE END ENDS
  EXISTS EXPLAIN FALSE FINISH FOR FOREACH FROM GRAPH GROUP GROUPS IF IN INDEX INDEXES INSERT IS
  JOIN LIMIT LOAD MATCH MERGE NAMESPACE NODETACH NONE NORMALIZED NOT NULL OFFSET ON OPTIONAL OR
  ORDER PATH PATHS PROFILE REDUCE REMOVE REQUIRE RETURN SCAN SEEK SET SHORTEST SHORTESTPATH SHOW
  SINGLE SKIP STARTS STORE THEN TRUE TYPED UNION UNIQUE UNWIND USE USING WHEN WHERE WITH XOR YIELD`;

export const cypherKeywords: readonly string[] = keywordNames.split(/\s+/);

const symbolTexts = '.. :: <> <= >= =~ += || ( ) [ ] { } . , : ; | & ! = < > + - * / % ^ $';

const keywords = new Map(
  cypherKeywords.map((name) => [name, createToken({ name, pattern: Lexer.NA, categories: AnyName })]),
);

const symbols = new Map(
  symbolTexts.split(' ').map((text) => [text, createToken({ name: text, label: `"${text}"`, pattern: text })]),
);

/** The token of a keyword, in upper case, or of a symbol. */
export function token(text: string): TokenType {
  const found = keywords.get(text) ?? symbols.get(text);
  if (!found) throw new TriviumError('INTERNAL', `Cypher has no token ${text}.`);
  return found;
}

// Chevrotain cannot analyse Unicode classes, so a word takes in all but the spaces beyond ASCII, and is checked afterwards.
const WORD_PART = String.raw`\w\u00a1-\u167f\u1681-\u1fff\u200b-\u2027\u2030-\u205e\u2060-\u2fff\u3001-\ufefe\uff00-\uffff`;
const Word = createToken({ name: 'Word', pattern: new RegExp(`[${WORD_PART}]+`), categories: AnyName });
export const Parameter = createToken({
  name: 'Parameter',
  label: 'a parameter',
  pattern: new RegExp(`\\$(?:[${WORD_PART}]+|(?:\`[^\`]*\`)+)`),
});
const QuotedName = createToken({ name: 'QuotedName', pattern: /(?:`[^`]*`)+/, categories: AnyName });
export const Text = createToken({
  name: 'Text',
  label: 'a string',
  pattern: /'[^'\\]*(?:\\[^][^'\\]*)*'|"[^"\\]*(?:\\[^][^"\\]*)*"/,
});
/** With any letters that follow, which make it an invalid number and not two tokens. */
export const Numeral = createToken({
  name: 'Numeral',
  label: 'a number',
  pattern: /(?:\d[\d_]*(?:\.\d+)?|\.\d+)(?:[eE][+-]?\d+)?\w*/,
});
const Space = createToken({ name: 'Space', pattern: /\s+|\/\/[^\n\r]*|\/\*[^]*?\*\//, group: Lexer.SKIPPED });

export const vocabulary = [
  Space,
  Numeral,
  Text,
  QuotedName,
  Parameter,
  ...symbols.values(),
  Word,
  AnyName,
  ...keywords.values(),
];

const lexer = new Lexer(vocabulary, { positionTracking: 'onlyOffset', recoveryEnabled: false, skipValidations: true });

export interface Tokens {
  readonly tokens: IToken[];
  /** For each opening bracket, how many tokens further on it closes. */
  readonly widths: ReadonlyMap<IToken, number>;
}

export function tokenize(text: string, nestingDepth: number): Tokens {
  requireMemoryToParse(text, 'javascript', BYTES_PER_TOKEN);
  const { tokens, errors } = lexer.tokenize(text);
  if (errors[0]) throw unexpectedCharacter(text, errors[0].offset);
  const widths = new Map<IToken, number>();
  const open: [IToken, number][] = [];
  for (const [index, each] of tokens.entries()) {
    if (each.tokenType === Word) classify(each, text);
    if ('([{'.includes(each.image) && open.push([each, index]) > nestingDepth)
      throw tooDeep(nestingDepth, spanOf(each));
    const opening = ')]}'.includes(each.image) ? open.pop() : undefined;
    if (opening) widths.set(opening[0], index - opening[1]);
  }
  return { tokens, widths };
}

function classify(word: IToken, text: string): void {
  const keyword = keywords.get(word.image) ?? keywords.get(word.image.toUpperCase());
  const stray = keyword ? -1 : word.image.search(/\P{ID_Continue}/u);
  if (stray >= 0) throw unexpectedCharacter(text, word.startOffset + stray);
  if (!keyword) return;
  word.tokenType = keyword;
  word.tokenTypeIdx = keyword.tokenTypeIdx ?? 0;
}

function unexpectedCharacter(text: string, start: number): TriviumError {
  const character = String.fromCodePoint(text.codePointAt(start) ?? 0);
  const span = { start, end: start + character.length };
  if ('\'"`'.includes(character))
    return syntaxError('UnexpectedSyntax', `The quote ${character} is never closed.`, span);
  return syntaxError(
    character > '\x7f' ? 'InvalidUnicodeCharacter' : 'UnexpectedSyntax',
    `Unexpected character "${character}".`,
    span,
  );
}
