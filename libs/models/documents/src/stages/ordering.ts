import type { SortEntry } from '@trivium/contracts';
import type { Document } from '@trivium/values';
import type { Documents, Run } from '../run';
import { compileSortOrder, type SortOrder } from '../sort-order';
import { asInteger, asOptions } from '../values/expect';
import { type CompileStage, SPILL_CHUNK, spilled } from './stage';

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

/** Holds only a little more than the documents that are wanted. If even those are too many, they spill. */
async function* firstInOrder(name: string, input: Documents, order: SortOrder, wanted: number, run: Run): Documents {
  using hold = run.hold(name);
  let entries: { document: Document; key: ReturnType<SortOrder['sortKey']> }[] = [];
  let isFull = false;
  const trim = async (): Promise<void> => {
    entries = (await run.sort(entries, (left, right) => order.compare(left.key, right.key))).slice(0, wanted);
  };
  const { bytesOf } = order;
  const spill = bytesOf && run.options.spill;
  let hasSpilled = false;

  async function* overflow(): AsyncGenerator<SortEntry[]> {
    for await (const chunk of input) {
      await run.forEach([chunk], (document) => {
        const [key, last] = [order.sortKey(document), isFull ? entries[wanted - 1] : undefined];
        if (last && order.compare(key, last.key) >= 0) return;
        if (!isFull) hold.add(document);
        entries.push({ document, key });
      });
      hasSpilled ||= spill !== undefined && !isFull && run.isCrowded;
      if (hasSpilled && bytesOf) {
        while (entries.length > 0)
          yield entries.splice(0, SPILL_CHUNK).map(({ document, key }) => ({ key: bytesOf(key), value: document }));
        hold[Symbol.dispose]();
      } else if (entries.length >= 2 * wanted) {
        await trim();
        isFull = true;
      }
    }
  }

  yield* spilled(overflow(), run);
  await trim();
  yield* run.emit(entries.map(({ document }) => document));
}

const $sort: CompileStage = (operand, site) => {
  const order = compileSortOrder(operand, site.collation);
  return (input, run) => firstInOrder('$sort', input, order, documentsWanted(site.following), run);
};

const $sample: CompileStage = (operand) => {
  const size = asInteger(asOptions(operand, ['size']).get('size'), 0);
  const atRandom: SortOrder = { sortKey: () => [Math.random()], compare: ([a], [b]) => Number(a) - Number(b) };
  return (input, run) => firstInOrder('$sample', input, atRandom, size, run);
};

export const orderingStages = { $sort, $sample };
