import type { SortEntry } from '@trivium/contracts';
import { TriviumError } from '@trivium/errors';
import type { Document, Value } from '@trivium/values';
import type { Environment } from '../environment';
import type { Documents, Run } from '../run';
import { asDocuments } from '../values/expect';

export type Stage = (input: Documents, run: Run) => Documents;

/** What a stage is given to compile its operand with. */
export interface StageSite extends Environment {
  /** The stages after this one. */
  readonly following: readonly Document[];
  compile(pipeline: readonly Document[], environment?: Environment): Stage;
}

export type CompileStage = (operand: Value, site: StageSite) => Stage;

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

export const SPILL_CHUNK = 4096;

/** The documents that a stage could not hold, in the order of their keys. A run that cannot spill is given none. */
export async function* spilled(overflow: AsyncIterable<readonly SortEntry[]>, run: Run): AsyncGenerator<Document[]> {
  const { spill } = run.options;
  if (spill) for await (const values of spill(overflow)) yield asDocuments(values);
  else
    for await (const entries of overflow)
      if (entries.length > 0) throw new TriviumError('INTERNAL', 'This run cannot spill.');
}
