import type { Expr } from './expr';
import type { Plan, Scan, ScanColumn } from './plan';
import type { EntityRef, Field } from './schema';

/** Each gives one row holding the number of rows changed, unless it is `returning`. Values already have their field's type. */
export type Write = Insert | Update | Delete | Merge | KeyedWrite;

interface Returning {
  /** It gives a row of these for each changed row: as the write left it, or as it was before it was deleted. */
  readonly returning?: readonly Field[];
}

export interface Assignment {
  readonly field: Field;
  /** Absent for DEFAULT. */
  readonly value?: Expr;
}

/** The input's columns line up with `fields`; other fields get their defaults. */
export interface Insert extends Returning {
  readonly kind: 'insert';
  readonly entity: EntityRef;
  readonly fields: readonly Field[];
  readonly input: Plan;
  /** The values stand even for columns that are GENERATED ALWAYS. */
  readonly overridesIdentity?: boolean;
  readonly onConflict?: OnConflict;
}

/** What becomes of a new row that equals a stored one in a unique key. Without `update` it is left out. */
export interface OnConflict {
  /** The key's columns. Without them any key counts, unless the `constraint` is named. */
  readonly key: readonly string[];
  readonly constraint?: string;
  readonly update?: Omit<Update, 'kind' | 'returning'> & {
    /** The row that was to be inserted. */
    readonly excluded: readonly ScanColumn[];
  };
}

export interface Update extends Returning {
  readonly kind: 'update';
  readonly target: Scan;
  readonly conjuncts: readonly Expr[];
  readonly assignments: readonly Assignment[];
}

export interface Delete extends Returning {
  readonly kind: 'delete';
  readonly target: Scan;
  readonly conjuncts: readonly Expr[];
}

/** `update` and `delete` apply when matched, `insert` when not. The first clause whose condition holds wins. */
export interface MergeClause {
  readonly action: 'update' | 'delete' | 'insert';
  /** It applies instead to the rows of the target that nothing matches. */
  readonly bySource?: boolean;
  readonly condition?: Expr;
  readonly assignments: readonly Assignment[];
}

export interface Merge extends Returning {
  readonly kind: 'merge';
  readonly target: Scan;
  readonly using: Plan;
  readonly conjuncts: readonly Expr[];
  readonly clauses: readonly MergeClause[];
  /** UPDATE ... FROM or DELETE ... USING: one clause, which changes a row once however many rows match it. */
  readonly isJoin?: boolean;
}

/**
 * What the planner makes of a write whose source cannot evaluate it: the gateway works out the changes, and the source
 * applies them by key. The input gives `key`, then the new values of `fields`.
 */
export interface KeyedWrite extends Returning {
  readonly kind: 'updateByKey' | 'deleteByKey';
  readonly entity: EntityRef;
  readonly key: readonly Field[];
  readonly fields: readonly Field[];
  readonly input: Plan;
  /** Changes nothing, and has no `fields`: it locks the rows until the transaction ends. Its count means nothing. */
  readonly locksOnly?: boolean;
}

const writeKinds: ReadonlySet<string> = new Set<Write['kind']>([
  'insert',
  'update',
  'delete',
  'merge',
  'updateByKey',
  'deleteByKey',
]);

export const isWrite = (node: Plan | Write): node is Write => writeKinds.has(node.kind);

export const targetOf = (write: Write): EntityRef => ('target' in write ? write.target.entity : write.entity);
