import type { ErrorCode, Span } from '@trivium/errors';

export interface Completion {
  /** What to show. */
  readonly label: string;
  /** What to insert: the label, quoted if it must be. */
  readonly text: string;
  readonly kind: 'namespace' | 'entity' | 'alias' | 'column' | 'field' | 'label' | 'function' | 'operator' | 'keyword';
  /** A column's type, a function's syntax, an entity's kind. */
  readonly detail?: string;
}

export interface Problem {
  readonly code: ErrorCode;
  readonly message: string;
  readonly hint?: string;
  readonly span: Span;
}

/** Help for an editor. The text may be unfinished or wrong, and nothing in it is run. */
export interface Advice {
  /** What a completion takes the place of: the word at the cursor, or nothing between words. */
  readonly replace: Span;
  /** Those that start as the word does up to the cursor, ignoring case. Names come first and keywords last. */
  readonly completions: readonly Completion[];
  /** Where the word names something in the catalog: `[namespace]`, `[namespace, entity]` or `[namespace, entity, field]`. */
  readonly qualifiedName?: readonly string[];
  /** The first error of each statement. */
  readonly errors: readonly Problem[];
  /** Those of all its statements, if there are any: by name, or by position counted from 1. */
  readonly parameters?: readonly (string | number)[];
}
