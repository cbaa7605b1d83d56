import type { Column, Expr, Parameter, Plan, Prices, RelationalFragment, TableFunction } from '@trivium/algebra';
import type { Row } from '@trivium/values';

/** What the executor runs: a tree of steps, each of which gives rows. */
export type Step =
  | FragmentStep
  | MergeStep
  | DelegatedStep
  | PickStep
  | LimitStep
  | ShortcutStep
  | ConstantStep
  | BoundStep
  | EmbeddedStep
  | SharedStep
  | CallsStep
  | TransformStep
  | SortStep
  | ChangesStep;

interface Rows {
  readonly columns: readonly Column[];
  readonly estimatedRows: number;
}

/** One request to one source. */
export interface FragmentStep extends Rows {
  readonly kind: 'fragment';
  readonly fragment: RelationalFragment;
  /** The rows that travel with it, by the index of its `input` nodes. */
  readonly inputs: ReadonlyMap<number, Step>;
  /** The fragment with only the rows that have the keys, if the source can run that. */
  readonly narrowed?: (keys: readonly KeyFilter[]) => NarrowedFragment | undefined;
  /** The most keys that its source takes. */
  readonly maxKeys?: number;
}

export interface NarrowedFragment {
  readonly fragment: RelationalFragment;
  /** Otherwise it may give other rows too, so two requests with different keys could give the same row. */
  readonly isExact: boolean;
}

/** A plan that runs in the gateway, over the rows of other steps. */
export interface MergeStep extends Rows {
  readonly kind: 'merge';
  readonly plan: Plan;
  /** By the index of the plan's `input` nodes. */
  readonly inputs: readonly MergeInputStep[];
  readonly links: readonly KeyLink[];
  /** The rows that each node of the plan is expected to give. */
  readonly estimates: ReadonlyMap<Plan, number>;
  /** An input that may go through the plan a part at a time, because each of its rows is treated by itself. */
  readonly streamed?: { readonly index: number; readonly mayStopEarly: boolean };
}

/** A merge that a merge engine runs. It fetches the rows of the fragments itself. */
export interface DelegatedStep extends Rows {
  readonly kind: 'delegated';
  readonly fragment: RelationalFragment;
  /** By the index of the fragment's `input` nodes. */
  readonly inputs: readonly FragmentStep[];
  /** The most parts for one input. */
  readonly parts: number;
}

export interface MergeInputStep {
  readonly step: Step;
  readonly rowBytes: number;
  readonly prices: Prices;
}

/** Some of another step's columns, by position. */
export interface PickStep extends Rows {
  readonly kind: 'pick';
  readonly input: Step;
  readonly positions: readonly number[];
}

/** Stops reading its input, and so cancels it, once it has enough rows. */
export interface LimitStep extends Rows {
  readonly kind: 'limit';
  readonly input: Step;
  readonly offset?: Expr;
  readonly count?: Expr;
}

/** Gives the rows of `attempt` if there are `count` of them, and otherwise those of `input`. */
export interface ShortcutStep extends Rows {
  readonly kind: 'shortcut';
  readonly attempt: Step;
  readonly count: Expr;
  readonly input: Step;
}

/** Rows that need no engine to work out. */
export interface ConstantStep extends Rows {
  readonly kind: 'constant';
  readonly rows: readonly (readonly Expr[])[];
}

/** The rows that came with the statement. */
export interface BoundStep extends Rows {
  readonly kind: 'bound';
  readonly index: number;
}

/** A statement in another language. */
export interface EmbeddedStep extends Rows {
  readonly kind: 'embedded';
  readonly namespace: string;
  readonly statement: Extract<TableFunction['callee'], { readonly kind: 'statement' }>;
  /** Constants, for its parameters. */
  readonly args: readonly Expr[];
}

/** The rows of a subplan that is a statement of its own, and runs once for all the steps that name it. */
export interface SharedStep extends Rows {
  readonly kind: 'shared';
  readonly name: string;
  readonly definition: Plan;
}

/** Runs `call` with each row of `arguments` as its `parameters`. It gives that row before each row of the result. */
export interface CallsStep extends Rows {
  readonly kind: 'calls';
  readonly arguments: Step;
  readonly parameters: readonly Parameter[];
  readonly call: FragmentStep | EmbeddedStep;
}

/** Runs one of the bindings' functions over the rows of other steps. */
export interface TransformStep extends Rows {
  readonly kind: 'transform';
  readonly name: string;
  readonly index: number;
  readonly inputs: readonly Step[];
}

/** Sorts rows of a binary key and a document by the key, without the merge. */
export interface SortStep extends Rows {
  readonly kind: 'sort';
  readonly input: Step;
}

/** A write whose rows are worked out away from its source, and sent there in chunks. It gives the count. */
export interface ChangesStep extends Rows {
  /** It gives the changed rows, and not their count. */
  readonly returnsRows: boolean;
  readonly kind: 'changes';
  readonly input: Step;
  /** With more than one, the first column of `input` says which of them takes each row. */
  readonly routes: readonly ChangeRoute[];
  /** All of the input must be read before anything is written. */
  readonly mayReadTarget: boolean;
  readonly lock?: RowLock;
}

/** Locks the rows that a write may change before `input` reads them, so that it overwrites no other writer's change. */
export interface RowLock {
  readonly keys: Step;
  /** Locks the rows whose keys are the `input` node of index 0. */
  readonly fragment: RelationalFragment;
  /** A change to a row that was not locked is dropped, as the row began to match after the write began. Otherwise it is a conflict. */
  readonly skipsOthers: boolean;
}

export interface ChangeRoute {
  /** A write whose input is the `input` node of index 0. */
  readonly fragment: RelationalFragment;
  readonly positions: readonly number[];
  /** The columns that name the row to change. An insert has none. */
  readonly keyPositions?: readonly number[];
  /** No two rows of any route may have the same key: MERGE changes a row at most once. */
  readonly isUnique?: boolean;
  /** A row whose key has come before is left out, where it would otherwise be an error. */
  readonly skipsRepeats?: boolean;
  /** For a source that returns no rows: the column that holds each value to return. */
  readonly returned?: readonly ReturnedValue[];
}

/** `newId` is an ObjectId that the gateway makes for each row, and sends after the route's `positions`. */
export type ReturnedValue = number | 'newId';

/** The merge needs only those rows of its input `to` that match some row of its input `from`. */
export interface KeyLink {
  readonly from: number;
  readonly to: number;
  readonly keys: readonly Key[];
  /** The same for links that narrow the same targets. */
  readonly subject: string;
  /** The combinations that the keys have in `from`, for each of its rows. */
  readonly distinctShare: number;
  /** The combinations that the targets have before any filter, if their table has `tableRows`. */
  readonly domain: number;
  readonly tableRows: number;
}

export interface Key {
  /** The key's column in the rows of `from`. */
  readonly position: number;
  /** What must equal the key, in terms of the columns of `to`. */
  readonly target: Expr;
  /** Carries the keys to the source, as an array of the target's type. */
  readonly parameter: Parameter;
}

export interface KeyFilter {
  readonly keys: readonly Key[];
  /** The very combinations, where one list for each part of a composite key would let many others through. */
  readonly combinations?: readonly Row[];
}

export interface Statement {
  /** Each gives one value, which is a parameter of those after it and of `step`. */
  readonly prelude: readonly { readonly parameter: Parameter; readonly step: Step }[];
  readonly step: Step;
}
