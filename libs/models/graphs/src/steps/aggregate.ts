import { required } from '@trivium/errors';
import type { Reservation } from '../evaluate/memory';
import { type Row, valueIn } from '../evaluate/run';
import { type Accumulator, findAggregate } from '../functions/aggregates';
import type { AggregateCall, Variable } from '../query/query';
import { equivalenceKey } from '../values/compare';
import { chunks, type Compiler, entryOf, forEachRow, type Operator, originOf } from './operator';
import { namesOf } from './rows';

const ENTRY_BYTES = 96;

function groupKey(row: Row, keys: readonly Variable[]): string {
  let key = String(originOf(row));
  for (const variable of keys) key += `,${equivalenceKey(valueIn(row, variable))}`;
  return key;
}

/** Says whether a key is new. */
function tracker(held: Reservation): (key: string) => boolean {
  const seen = new Set<string>();
  return (key) => {
    if (seen.has(key)) return false;
    held.add(ENTRY_BYTES + key.length);
    seen.add(key);
    return true;
  };
}

export function distinct(keys: readonly Variable[]): Operator {
  return {
    name: 'Distinct',
    detail: namesOf(keys),
    async *run(input, { run }) {
      using held = run.memory.reserve();
      const isNew = tracker(held);
      for await (const rows of input) {
        await run.pacer.betweenBatches();
        const fresh = rows.filter((row) => isNew(groupKey(row, keys)));
        if (fresh.length > 0) yield fresh;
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

export function aggregate(keys: readonly Variable[], calls: readonly AggregateCall[], compiler: Compiler): Operator {
  const evaluators = calls.map(({ args }) => args.map((arg) => forEachRow(arg, compiler)));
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

      for await (const rows of input) {
        await run.pacer.betweenBatches();
        const targets = rows.map((row) => onlyGroups[originOf(row)] ?? groupOf(row));
        for (const [call, [argument, option]] of evaluators.entries()) {
          const [values, options] = [await argument?.(rows, run), await option?.(rows, run)];
          targets.forEach(({ accumulators }, index) => {
            const value = values ? (values[index] ?? null) : true;
            if (value !== null) accumulators[call]?.add(value, options?.[index] ?? null);
          });
        }
      }
      const results = await run.pacer.map([...groups.values()], ({ row, accumulators }) => {
        calls.forEach(({ variable }, call) => (row[variable.slot] = accumulators[call]?.result() ?? null));
        return row;
      });
      yield* chunks(results);
    },
  };
}
