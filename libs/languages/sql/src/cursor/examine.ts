import type { CompileContext } from '@trivium/contracts';
import { type Span, TriviumError } from '@trivium/errors';
import { type IToken, tokenMatcher } from 'chevrotain';
import { binders } from '../binder/binders';
import { Binding } from '../binder/binding';
import { Knowledge, untilSettled } from '../binder/knowledge';
import { outwards, type Relation, rootScope } from '../binder/scope';
import * as tokens from '../parser/lexer';
import { parseSql } from '../parser/parser';
import { SqlSyntaxError } from '../parser/syntax-error';
import { typeNames } from '../parser/type-grammar';
import { type Place, placeOfMark } from './place';
import { MARK, parseRepaired } from './repair';

export type { Relation };

/** What could be written at a cursor in one statement, which may be unfinished or wrong elsewhere. */
export interface SqlSite {
  /** The word at the cursor, with its quotes; empty between words. */
  readonly span: Span;
  readonly word: string;
  /** The names before it: `a.b.` */
  readonly qualifier: readonly string[];
  readonly keywords: readonly string[];
  readonly wants: Place['wants'];
  /** The innermost first. */
  readonly relations: readonly Relation[];
  readonly commonTables: readonly string[];
  readonly aliases: readonly string[];
}

const isWord = (token: IToken): boolean =>
  tokenMatcher(token, tokens.Word) || (token.tokenType === tokens.Unclosed && token.image.startsWith('"'));

const textOf = (token: IToken): string =>
  token.tokenType === tokens.QuotedName ? tokens.unquote(token) : token.image.replace(/^"/, '');

/** Whether the cursor is inside a comment or a literal. One that runs to the end of its line holds that end too. */
function isInside(token: IToken, cursor: number): boolean {
  const { start, end } = tokens.spanOfToken(token);
  const isOpen =
    token.tokenType === tokens.Unclosed || token.tokenType === tokens.NumberLiteral || /^(--|\/\/)/.test(token.image);
  return start < cursor && (cursor < end || (isOpen && cursor === end));
}

function qualifierOf(before: readonly IToken[]): string[] {
  const [dot, name] = [before.at(-1), before.at(-2)];
  return dot?.image === '.' && name && isWord(name) ? [...qualifierOf(before.slice(-8, -2)), textOf(name)] : [];
}

/** The parser itself says what it would take, when it meets a character that nothing takes. */
function expectedAfter(prefix: string, maxDepth: number): { keywords: readonly string[]; onlyKeywords: boolean } {
  try {
    parseSql(`${prefix} \\`, maxDepth);
  } catch (error) {
    if (!(error instanceof TriviumError)) throw error;
    if (error instanceof SqlSyntaxError && error.span.start > prefix.length) {
      return {
        keywords: error.expected === 'a type' ? typeNames : error.keywords,
        onlyKeywords: /^[A-Z]/.test(error.expected),
      };
    }
  }
  return { keywords: [], onlyKeywords: false };
}

/** Undefined inside a string or a comment. */
export async function examineSql(text: string, cursor: number, context: CompileContext): Promise<SqlSite | undefined> {
  const { tokens: all, comments } = tokens.tokenize(text);
  const current = all.find(
    (token) => isWord(token) && token.startOffset <= cursor && cursor <= tokens.spanOfToken(token).end,
  );
  if (!current && [...all, ...comments].some((token) => isInside(token, cursor))) return undefined;
  const isUnclosed = current?.tokenType === tokens.Unclosed;
  const span =
    current && !isUnclosed ? tokens.spanOfToken(current) : { start: current?.startOffset ?? cursor, end: cursor };
  const word = current ? textOf(current).slice(0, isUnclosed ? cursor - span.start - 1 : undefined) : '';
  const qualifier = qualifierOf(all.filter((token) => token.startOffset < span.start));

  const { nestingDepth } = context.limits;
  const prefix = text.slice(0, span.start);
  const { keywords, onlyKeywords } = expectedAfter(prefix, nestingDepth);
  const statement = onlyKeywords ? undefined : parseRepaired(`${prefix} ${MARK} ${text.slice(span.end)}`, nestingDepth);
  const knowledge = new Knowledge(context);
  const place =
    statement &&
    (await untilSettled(() => placeOfMark(rootScope(new Binding(binders, knowledge, 0, text.length)), statement)));
  return {
    span,
    word,
    qualifier,
    keywords,
    wants: place?.wants ?? 'nothing',
    relations: place ? [...outwards(place.scope)].flatMap((level) => level.relations) : [],
    commonTables: place?.scope.commonTables.map((table) => table.name) ?? [],
    aliases: place?.aliases ?? [],
  };
}
