import { required } from '@trivium/errors';
import { orderKey } from '@trivium/values';
import type { Reservation } from '../evaluate/memory';
import { type Row, valueIn } from '../evaluate/run';
import { type Accumulator, findAggregate } from '../functions/aggregates';
import type { AggregateCall, Variable } from '../query/query';
import { equivalenceKey } from '../values/compare';
import { chunks, type Compiler, entryOf, forEachRow, type Operator, originOf } from './operator';
import { namesOf } from './rows';
import { type KeyedRow, SPILL_ROWS, spilled } from './spill';

const ENTRY_BYTES = 96;

function groupKey(row: Row, keys: readonly Variable[]): string {
  let key = String(originOf(row));
  for (const variable of keys) key += `,${equivalenceKey(valueIn(row, variable))}`;
  return key;
}

const keyed = (rows: readonly Row[], keys: readonly Variable[]): KeyedRow[] =>
  rows.map((row) => ({ key: orderKey(groupKey(row, keys)), row }));

/** Says whether a key is new. */
function tracker(held: Reservation, seen = new Set<string>()): (key: string) => boolean {
  return (key) => {
    if (seen.has(key)) return false;
    held.add(ENTRY_BYTES + key.length);
    seen.add(key);
    return true;
  };
}

/** Once the memory is crowded, rows that are new spill, and come back with their like. */
export function distinct(keys: readonly Variable[]): Operator {
  return {
    name: 'Distinct',
    detail: namesOf(keys),
    async *run(input, { run }) {
      using held = run.memory.reserve();
      const seen = new Set<string>();
      const batches = (async function* (): AsyncGenerator<Row[]> {
        yield* input;
      })();
      const isNew = tracker(held, seen);
      try {
        while (!run.mustSpill) {
          const next = await batches.next();
          if (next.done) return;
          await run.pacer.pauseIfDue();
          const fresh = next.value.filter((row) => isNew(groupKey(row, keys)));
          if (fresh.length > 0) yield fresh;
        }
        async function* overflow(): AsyncGenerator<KeyedRow[]> {
          for await (const rows of batches)
            yield keyed(
              rows.filter((row) => !seen.has(groupKey(row, keys))),
              keys,
            );
        }
        let last: string | undefined;
        for await (const rows of spilled(overflow(), run)) {
          const all = [last, ...rows.map((row) => groupKey(row, keys))];
          last = all.at(-1);
          yield rows.filter((_, index) => all[index + 1] !== all[index]);
        }
      } finally {
        await batches.return(undefined);
      }
    },
  };
}

function accumulatorFor({ name, distinct: isDistinct }: AggregateCall, held: Reservation): Accumulator {
  const accumulator = required(findAggregate(name), name).start(held);
  held.add(2 * ENTRY_BYTES);
  if (!isDistinct) return accumulator;
  const isNew = tracker(held);
  return {
    ...accumulator,
    add: (value, option) => void (isNew(equivalenceKey(value)) && accumulator.add(value, option)),
  };
}

interface Group {
  readonly row: Row;
  readonly accumulators: readonly Accumulator[];
}

/**
 * Once the memory is crowded, the rows of further groups spill, and come back a group at a time. Groups that grow could
 * not stop there, so their rows are held until it is known that they all fit, and otherwise all spill.
 */
export function aggregate(keys: readonly Variable[], calls: readonly AggregateCall[], compiler: Compiler): Operator {
  const evaluators = calls.map(({ args }) => args.map((arg) => forEachRow(arg, compiler)));
  const grows = calls.some(({ name, distinct: isDistinct }) => isDistinct || /^(collect|percentile)/.test(name));
  return {
    name: 'Aggregate',
    detail: `${calls.map(({ name }) => name).join(', ')}${keys.length > 0 ? ` by ${namesOf(keys)}` : ''}`,
    async *run(input, { run, seeds }) {
      using held = run.memory.reserve();
      const groups = new Map<string, Group>();
      const groupOf = (first: Row): Group =>
        entryOf(groups, groupKey(first, keys), () => {
          const row = [...required(seeds[originOf(first)])];
          for (const key of keys) row[key.slot] = valueIn(first, key);
          held.holdRow(row);
          return { row, accumulators: calls.map((call) => accumulatorFor(call, held)) };
        });
      // Without keys, no rows still make a group.
      const onlyGroups = keys.length === 0 ? seeds.map((seed) => groupOf([...seed])) : [];

      const add = async (rows: readonly Row[]): Promise<void> => {
        await run.pacer.pauseIfDue();
        const targets = rows.map((row) => onlyGroups[originOf(row)] ?? groupOf(row));
        for (const [call, [argument, option]] of evaluators.entries()) {
          const [values, options] = [await argument?.(rows, run), await option?.(rows, run)];
          targets.forEach(({ accumulators }, index) => {
            const value = values ? (values[index] ?? null) : true;
            if (value !== null) accumulators[call]?.add(value, options?.[index] ?? null);
          });
        }
      };
      const takeResults = async (): Promise<Row[]> => {
        const results = await run.pacer.map([...groups.values()], ({ row, accumulators }) => {
          calls.forEach(({ variable }, call) => (row[variable.slot] = accumulators[call]?.result() ?? null));
          return row;
        });
        groups.clear();
        held.release();
        return results;
      };

      using waitingHeld = run.memory.reserve();
      const waiting: Row[][] = [];
      const maySpill = keys.length > 0 && !run.changes;
      async function* overflow(): AsyncGenerator<KeyedRow[]> {
        let isSpilling = false;
        for await (const batch of input) {
          for (const rows of chunks(batch, SPILL_ROWS)) {
            isSpilling ||= maySpill && run.mustSpill;
            if (isSpilling) {
              const isKnown = rows.map((row) => groups.has(groupKey(row, keys)));
              await add(rows.filter((_, index) => isKnown[index]));
              for (const part of [...waiting.splice(0), rows.filter((_, index) => !isKnown[index])])
                yield keyed(part, keys);
              waitingHeld.release();
            } else if (maySpill && grows) {
              for (const row of rows) waitingHeld.holdRow(row);
              waiting.push(rows);
            } else {
              await add(rows);
            }
          }
        }
      }

      let last: string | undefined;
      for await (const rows of spilled(overflow(), run)) {
        // All groups are whole but the last, which may go on in the next rows.
        const all = rows.map((row) => groupKey(row, keys));
        const lastStart = all.indexOf(all.at(-1) ?? '');
        await add(rows.slice(0, lastStart));
        if (all.at(-1) !== last) yield* chunks(await takeResults());
        await add(rows.slice(lastStart));
        last = all.at(-1);
      }
      for (const rows of waiting) await add(rows);
      yield* chunks(await takeResults());
    },
  };
}
