import type { CompileContext, Completion } from '@trivium/contracts';
import type { Span } from '@trivium/errors';

export interface Candidate extends Completion {
  readonly qualifiedName?: readonly string[];
}

/** The word at a cursor, and everything that could stand in its place. */
export interface Site {
  readonly span: Span;
  /** Without quotes. */
  readonly word: string;
  readonly candidates: readonly Candidate[];
}

/** Gives undefined where nothing can be completed, as in a comment. */
export type Examiner = (text: string, cursor: number, context: CompileContext) => Promise<Site | undefined>;

export const plainWords = (kind: Completion['kind'], words: readonly string[]): Candidate[] =>
  words.map((label) => ({ kind, label, text: label }));

/** The run of matching characters around the cursor. */
export function wordAt(text: string, cursor: number, character: RegExp): Span {
  let [start, end] = [cursor, cursor];
  while (character.test(text.charAt(start - 1))) start--;
  while (character.test(text.charAt(end))) end++;
  return { start, end };
}
