import type { Document } from '@trivium/values';
import type { Documents, Run } from '../run';
import { compileSortOrder, type SortOrder } from '../sort-order';
import { asInteger, asOptions } from '../values/expect';
import type { CompileStage } from './stage';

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

/** Holds only a little more than the documents that are wanted. */
async function* firstInOrder(name: string, input: Documents, order: SortOrder, wanted: number, run: Run): Documents {
  using hold = run.hold(name);
  let entries: { document: Document; key: ReturnType<SortOrder['valueKey']> }[] = [];
  let isFull = false;
  const trim = async (): Promise<void> => {
    entries = (await run.sort(entries, (left, right) => order.compare(left.key, right.key))).slice(0, wanted);
  };
  for await (const chunk of input) {
    await run.forEach([chunk], (document) => {
      const [key, last] = [order.valueKey(document), isFull ? entries[wanted - 1] : undefined];
      if (last && order.compare(key, last.key) >= 0) return;
      if (!isFull) hold.add(document);
      entries.push({ document, key });
    });
    if (entries.length < 2 * wanted) continue;
    await trim();
    isFull = true;
  }
  await trim();
  yield* run.emit(entries.map(({ document }) => document));
}

const $sort: CompileStage = (operand, site) => {
  const order = compileSortOrder(operand, site.collation);
  return (input, run) => firstInOrder('$sort', input, order, documentsWanted(site.following), run);
};

const $sample: CompileStage = (operand) => {
  const size = asInteger(asOptions(operand, ['size']).get('size'), 0);
  const atRandom: SortOrder = { valueKey: () => [Math.random()], compare: ([a], [b]) => Number(a) - Number(b) };
  return (input, run) => firstInOrder('$sample', input, atRandom, size, run);
};

export const orderingStages = { $sort, $sample };
