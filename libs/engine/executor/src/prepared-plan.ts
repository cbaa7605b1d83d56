import type { Bindings, ExecutionContext, ExplainNode } from '@trivium/contracts';
import type { Batches } from '@trivium/values';
import type { RunEach } from './steps/repeated-write';

export interface PreparedPlan {
  /** A write gives one row, the count, unless it is `returning`. */
  run(context: ExecutionContext, bindings?: Bindings): Batches;
  /** Present for a write that its source can run for many sets of parameters at once. It gives a count for each. */
  readonly runEach?: RunEach;
  /** With `analyze` the statement is run, and a write is carried out. */
  explain(context: ExecutionContext, bindings: Bindings, analyze: boolean): Promise<ExplainNode>;
  profiled(context: ExecutionContext): ProfiledPlan;
}

/** A plan whose runs are measured, for a statement that runs it as a part of its work. */
export interface ProfiledPlan {
  run(bindings: Bindings): Batches;
  /** The figures are those of all the runs together. */
  tree(): Promise<ExplainNode>;
}
