import { descending } from '@trivium/contracts';
import type { Row } from '../evaluate/run';
import type { SortKey } from '../query/query';
import { order, orderBytes } from '../values/compare';
import type { CypherValue } from '../values/value';
import { BATCH_ROWS, chunks, type Compiler, forEachRow, type Operator } from './operator';
import { type Bounds, windowOf } from './rows';
import { type KeyedRow, SPILL_ROWS, spilled } from './spill';

interface Entry {
  readonly row: Row;
  readonly keys: readonly CypherValue[];
}

type Comparator = (left: Entry, right: Entry) => number;

/** @param bounds those of a slice that follows, past which rows need not be kept */
export function sort(keys: readonly SortKey[], bounds: Bounds, compiler: Compiler): Operator {
  const evaluators = keys.map(({ expression }) => forEachRow(expression, compiler));
  const signs = keys.map((key) => (key.descending ? -1 : 1));
  const window = windowOf(bounds, compiler);
  const compare: Comparator = (left, right) => {
    for (let index = 0; index < signs.length; index++) {
      const result = order(left.keys[index] ?? null, right.keys[index] ?? null);
      if (result !== 0) return result * (signs[index] ?? 1);
    }
    return 0;
  };
  const bytesOf = (entry: Entry): string =>
    entry.keys.map((key, index) => (signs[index] === -1 ? descending(orderBytes(key)) : orderBytes(key))).join('');
  return {
    name: 'Sort',
    async *run(input, frame) {
      const { run } = frame;
      using held = run.memory.reserve();
      const kept = frame.seeds.length === 1 ? (await window(frame)).end : Infinity;
      let entries: Entry[] = [];
      /** The last of those that would be kept so far. Most rows take only the one comparison with it. */
      let cutoff: Entry | undefined;
      let isSpilling = false;

      async function* overflow(): AsyncGenerator<KeyedRow[]> {
        for await (const batch of input) {
          for (const rows of chunks(batch, SPILL_ROWS)) {
            const columns: CypherValue[][] = [];
            for (const evaluate of evaluators) columns.push(await evaluate(rows, run, held));
            for (const [index, row] of rows.entries()) {
              const entry = { row, keys: columns.map((column) => column[index] ?? null) };
              if (cutoff && compare(entry, cutoff) >= 0) continue;
              held.holdRow(row);
              entries.push(entry);
            }
            if (!isSpilling && entries.length >= 2 * kept + (run.mustSpill ? 0 : BATCH_ROWS)) {
              entries = (await run.pacer.sort(entries, compare)).slice(0, kept);
              cutoff = entries.at(-1);
              held.release();
              for (const { row } of entries) held.holdRow(row);
            }
            isSpilling ||= run.mustSpill;
            if (!isSpilling) continue;
            for (const part of chunks(entries.splice(0), SPILL_ROWS))
              yield part.map((entry) => ({ key: bytesOf(entry), row: entry.row }));
            held.release();
          }
        }
      }

      yield* spilled(overflow(), run);
      for (const batch of chunks(await run.pacer.sort(entries, compare))) yield batch.map(({ row }) => row);
    },
  };
}
