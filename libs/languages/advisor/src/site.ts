import type { CompileContext, Completion, ScriptPart } from '@trivium/contracts';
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

/** What the advisor needs of a language. */
export interface Grammar {
  readonly examine: Examiner;
  /** Without it, or where it gives nothing, the text is one statement. */
  split?(text: string, context: CompileContext): readonly ScriptPart[] | undefined;
  /** Their names, found without the catalog. */
  parameters?(text: string, context: CompileContext): readonly (string | undefined)[];
  /** Fails for a mistake that the compiler leaves until the statement runs. */
  check?(text: string): void;
}

export const shifted = ({ start, end }: Span, by: number): Span => ({ start: start + by, end: end + by });
