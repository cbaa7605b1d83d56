import type { Parameter } from '@trivium/algebra';
import type { ExecutionContext, TransformFunction } from '@trivium/contracts';

import type { Merge } from '@trivium/merge';
import type { SharedStep, Step } from '@trivium/planner';
import type { Batch, Batches, DataType, Value } from '@trivium/values';
import type { Profile } from './explain/profile';

/** One execution of a statement. */
export interface Run {
  readonly context: ExecutionContext;
  readonly merge: Merge;
  readonly parameters: readonly Value[];
  readonly inputs: readonly (readonly Batch[])[];
  readonly transforms?: readonly TransformFunction[];
  /** Present if the statement has shared subplans. */
  readonly shared?: { read(step: SharedStep, run: Run): Batches };
  /** Aborted when the merge that waits for the rows has failed. */
  readonly abandon?: AbortSignal;
  /** All of the step's rows are wanted, in any order. */
  readonly mayReadInParts?: boolean;
  /** For EXPLAIN: why the merge engine is not asked. */
  readonly whyLocal?: string;
  /** Set by EXPLAIN ANALYZE. */
  readonly profile?: Profile;
}

/** How a step runs the steps under it. */
export type RunStep = (step: Step, run: Run) => Batches;

export const typesOf = ({ columns }: Step): DataType[] => columns.map(({ type }) => type);

/** The run with values for parameters that the planner added. */
export function withParameters(run: Run, bound: readonly (readonly [Parameter, Value])[]): Run {
  const parameters = [...run.parameters];
  for (const [{ index }, value] of bound) parameters[index] = value;
  return { ...run, parameters: Array.from(parameters, (value) => value ?? null) };
}
