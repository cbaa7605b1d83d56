import type { Action } from './action';
import type { Entry } from './sql';

/** What the forms offer as choices. */
export interface Names {
  readonly users: readonly string[];
  readonly roles: readonly string[];
  readonly namespaces: readonly string[];
}

/** A system table, and what can be done to it. */
export interface Page {
  readonly title: string;
  readonly table: string;
  /** The heading of each column that is shown. */
  readonly columns: Readonly<Record<string, string>>;
  readonly order: string;
  /** The columns that the filter looks in. */
  readonly searched: readonly string[];
  readonly whenEmpty: string;
  /** For what changes by itself. */
  readonly refreshMillis?: number;
  readonly actions?: (names: Names) => readonly Action[];
  readonly actionsOn?: (entry: Entry, names: Names) => readonly Action[];
}
