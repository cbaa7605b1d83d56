import { type Document, documentOf } from '@trivium/values';
import type { Documents, Run } from '../run';
import { ascending, compileSortOrder, orderBy } from '../sort-order';
import { BY_CODE_POINT } from '../values/collation';
import { asInteger, asOptions } from '../values/expect';
import type { Maybe } from '../values/types';
import type { CompileStage, Ordering, Stage } from './stage';

/** How many documents the `$skip` and `$limit` at the start of a pipeline can use. */
export function documentsWanted(stages: readonly Document[]): number {
  let skipped = 0;
  for (const stage of stages) {
    if (stage.has('$limit')) return skipped + asInteger(stage.get('$limit'));
    if (!stage.has('$skip')) break;
    skipped += asInteger(stage.get('$skip'));
  }
  return Infinity;
}

export interface Keyed {
  readonly document: Document;
  readonly key: readonly Maybe[];
}

const firstOf = async (entries: readonly Keyed[], { order, wanted }: Ordering, run: Run): Promise<Keyed[]> =>
  (await run.sort(entries, (left, right) => order.compare(left.key, right.key))).slice(0, wanted);

/** The documents with their keys, but for those that one chunk is enough to show are not wanted. */
export async function* withKeys(ordering: Ordering, input: Documents, run: Run): AsyncGenerator<readonly Keyed[]> {
  const { order, wanted = Infinity } = ordering;
  let cutoff: Keyed['key'] | undefined;
  for await (const chunk of input) {
    let entries: Keyed[] = [];
    await run.forEach([chunk], (document) => {
      const key = order.sortKey(document);
      if (!cutoff || order.compare(key, cutoff) < 0) entries.push({ document, key });
    });
    if (entries.length > wanted) {
      entries = await firstOf(entries, ordering, run);
      cutoff = entries.at(-1)?.key;
    }
    yield entries;
  }
}

/** Where no plan can sort: in a pipeline inside a stage, in an adapter, and by a collation, which has no sort keys. */
export const sortingInMemory = (name: string, ordering: Ordering): Stage =>
  async function* (input, run) {
    using hold = run.hold(name);
    let held: Keyed[] = [];
    for await (const entries of withKeys(ordering, input, run)) {
      for (const entry of entries) {
        hold.add(entry.document);
        if (held.push(entry) <= 2 * (ordering.wanted ?? Infinity)) continue;
        held = await firstOf(held, ordering, run);
        hold[Symbol.dispose]();
        for (const { document } of held) hold.add(document);
      }
    }
    yield* run.emit((await firstOf(held, ordering, run)).map(({ document }) => document));
  };

const $sort: CompileStage = (operand, site) => [
  { order: compileSortOrder(operand, site.collation), wanted: documentsWanted(site.following) },
];

const $sample: CompileStage = (operand, site) => {
  const size = asInteger(asOptions(operand, ['size']).get('size'), 0);
  if (size === 0) return () => [];
  const order = orderBy(ascending('random'), BY_CODE_POINT, () => [Math.random()]);
  return [{ order, wanted: size }, ...site.stepsOf([documentOf({ $limit: size })])];
};

export const orderingStages = { $sort, $sample };
