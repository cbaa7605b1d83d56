import type { ExplainNode } from '@trivium/contracts';
import type { Documents, Run } from '@trivium/documents';
import type { Batches, Document } from '@trivium/values';

export interface ReadPlan {
  open(run: Run): Documents;
  /** Present where the store does all of it: its batches are then the result, and are never decoded. */
  readonly forward?: () => Batches;
  explain(): Promise<ExplainNode>;
}

/** What a store does of a command, and the stages that it leaves to the gateway. */
export interface PartialPlan extends ReadPlan {
  readonly rest: readonly Document[];
  /** Why the first of them stays. */
  readonly reason?: string;
  /** The projection of a `find` is done too. */
  readonly isProjected?: boolean;
}
