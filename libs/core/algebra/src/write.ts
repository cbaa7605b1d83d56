import type { Expr } from './expr';
import type { Plan, Scan } from './plan';
import type { EntityRef, Field } from './schema';

/** Each gives one row holding the number of rows changed. Values already have their field's type. */
export type Write = Insert | Update | Delete | Merge | KeyedWrite;

export interface Assignment {
  readonly field: Field;
  /** Absent for DEFAULT. */
  readonly value?: Expr;
}

/** The input's columns line up with `fields`; other fields get their defaults. */
export interface Insert {
  readonly kind: 'insert';
  readonly entity: EntityRef;
  readonly fields: readonly Field[];
  readonly input: Plan;
}

export interface Update {
  readonly kind: 'update';
  readonly target: Scan;
  readonly conjuncts: readonly Expr[];
  readonly assignments: readonly Assignment[];
}

export interface Delete {
  readonly kind: 'delete';
  readonly target: Scan;
  readonly conjuncts: readonly Expr[];
}

/** `update` and `delete` apply when matched, `insert` when not. The first clause whose condition holds wins. */
export interface MergeClause {
  readonly action: 'update' | 'delete' | 'insert';
  readonly condition?: Expr;
  readonly assignments: readonly Assignment[];
}

export interface Merge {
  readonly kind: 'merge';
  readonly target: Scan;
  readonly using: Plan;
  readonly conjuncts: readonly Expr[];
  readonly clauses: readonly MergeClause[];
}

/**
 * What the planner makes of a write whose source cannot evaluate it: the gateway works out the changes, and the source
 * applies them by key. The input gives `key`, then the new values of `fields`.
 */
export interface KeyedWrite {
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
