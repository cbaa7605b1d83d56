import type { Document, Value } from '@trivium/values';
import type { Environment } from '../environment';
import type { Documents, Run } from '../run';
import type { SortOrder } from '../sort-order';

export type Stage = (input: Documents, run: Run) => Documents;

/** Asks for the documents in an order, ties as they came. No stage sorts for itself: whoever runs the pipeline does. */
export interface Ordering {
  readonly order: SortOrder;
  /** No more than so many of the first are read. */
  readonly wanted?: number;
}

/** What a stage is made of. */
export type Step = Stage | Ordering;

/** What a stage is given to compile its operand with. */
export interface StageSite extends Environment {
  /** The stages after this one. */
  readonly following: readonly Document[];
  /** For a pipeline inside the stage, over documents that the stage holds. */
  compile(pipeline: readonly Document[], environment?: Environment): Stage;
  /** For a stage that is others in other words. */
  stepsOf(pipeline: readonly Document[]): Step[];
}

export type CompileStage = (operand: Value, site: StageSite) => Stage | Step[];

/** A stage that turns each document into any number of others, as they stream past. */
export const expanding = (expand: (document: Document) => Iterable<Document | undefined>): Stage =>
  async function* (input, run) {
    function* expandAll(chunk: readonly Document[]): Generator<Document | undefined> {
      for (const document of chunk) yield* expand(document);
    }
    for await (const chunk of input) yield* run.emit(expandAll(chunk));
  };

/** Undefined drops the document. */
export const mapping = (map: (document: Document) => Document | undefined): Stage =>
  expanding((document) => [map(document)]);

/** A stage that needs all of its input before it gives anything. */
export const blocking = (name: string, compute: (documents: Document[], run: Run) => Documents): Stage =>
  async function* (input, run) {
    using hold = run.hold(name);
    yield* compute(await run.collect(input, hold), run);
  };
