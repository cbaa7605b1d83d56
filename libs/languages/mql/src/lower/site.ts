import type { Environment, Maybe } from '@trivium/documents';
import { BY_CODE_POINT } from '@trivium/documents';
import type { Stream } from './stream';
import type { Term } from './term';

/** Where a stage or an expression is lowered. */
export interface Site {
  readonly stream: Stream;
  readonly environment: Environment;
  /** Those of the enclosing `$lookup`s and `$let`s. */
  readonly variables: ReadonlyMap<string, Term>;
  /**
   * Set where types come from a sample: the names of the fields to read. An answer must then read its operands, which is
   * how a value of another type is noticed, and never follow from their types alone.
   */
  readonly sampledNames?: ReadonlySet<string>;
}

/** What an operator is lowered with. */
export interface OperatorSite extends Site {
  /** Undefined where SQL has no form for it. */
  lower(expression: Maybe, changes?: Partial<Site>): Term | undefined;
}

/** Undefined leaves the operator to the evaluator. The operand has been checked. */
export type Lowerings = Readonly<
  Record<string, (operand: NonNullable<Maybe> | null, site: OperatorSite) => Term | undefined>
>;

/** Whether SQL compares the term's values as the statement's collation does. */
export const isCollated = (term: Term | undefined, { collation }: Environment): boolean =>
  collation === BY_CODE_POINT || (term?.kind === 'scalar' && term.expr.type.kind !== 'text');
