import type { Capabilities } from '@trivium/algebra';
import type { Batches } from '@trivium/values';
import type { FragmentRequest } from './backend';

/** A source that runs merges, as one statement may use it. */
export interface MergeEngine {
  readonly source: string;
  /** A statement whose largest merge is expected to read no more than this stays in the gateway. */
  readonly aboveBytes: number;
  /** Why no merge can go there just now. */
  readonly obstacle: string | undefined;
  capabilities(): Promise<Capabilities>;
  /** Whether any gateway could read the source's rows for it. */
  readonly reaches: (source: string) => boolean;
  /**
   * @param merge its fragment has a `partsParameter`, which is filled in here
   * @param inputs for each `input` node, the reads that together give its rows
   */
  run(merge: FragmentRequest, inputs: readonly (readonly FragmentRequest[])[], abandon?: AbortSignal): Batches;
}
