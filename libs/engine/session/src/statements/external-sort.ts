import { setImmediate } from 'node:timers/promises';
import type { ExternalSort } from '@trivium/contracts';
import { required } from '@trivium/errors';
import { Spool } from '@trivium/transactions';
import { asBuffer, batchOf, decodeValue, encodeValue, notNull, rowsOf, types } from '@trivium/values';

interface Entry {
  readonly key: string;
  readonly bytes: Uint8Array;
}

/** Entries in order, in chunks that are never empty. */
type SortedRun = AsyncGenerator<readonly Entry[], void>;

const ENTRY_TYPES = [notNull(types.binary), notNull(types.binary)];
/** What an entry takes on the heap beside its bytes. */
const ENTRY_OVERHEAD = 160;
const CHUNK_BYTES = 2 ** 17;
/** Sorting a run blocks the event loop. */
const MAX_RUN_ENTRIES = 2 ** 15;
/** Each run takes a file, and a chunk of memory while it is merged. */
const FAN_IN = 32;

const sizeOf = ({ key, bytes }: Entry): number => key.length + bytes.length + ENTRY_OVERHEAD;

const byKey = (left: Entry, right: Entry): number => (left.key < right.key ? -1 : Number(left.key > right.key));

function* inChunks(entries: readonly Entry[]): Generator<Entry[]> {
  let chunk: Entry[] = [];
  let size = 0;
  for (const entry of entries) {
    chunk.push(entry);
    size += sizeOf(entry);
    if (size < CHUNK_BYTES) continue;
    yield chunk;
    chunk = [];
    size = 0;
  }
  if (chunk.length > 0) yield chunk;
}

const bytesIn = (cell: unknown): Buffer => asBuffer(required(cell instanceof Uint8Array ? cell : undefined));

async function* read(spool: Spool): SortedRun {
  for (let batch = await spool.shift(); batch; batch = await spool.shift())
    yield rowsOf(batch).map(([key, bytes]) => ({ key: bytesIn(key).toString('latin1'), bytes: bytesIn(bytes) }));
}

/** Of equal keys, that of the earlier run comes first. */
async function* merged(runs: readonly Spool[]): SortedRun {
  if (runs.length === 1) return yield* read(required(runs[0]));
  const half = runs.length >> 1;
  const [earlier, later] = [merged(runs.slice(0, half)), merged(runs.slice(half))];
  let left: readonly Entry[] = [];
  let right: readonly Entry[] = [];
  for (;;) {
    if (left.length === 0) left = (await earlier.next()).value ?? [];
    if (right.length === 0) right = (await later.next()).value ?? [];
    if (left.length + right.length === 0) return;
    // Whatever comes after the end of either chunk has to wait for the next chunk of that run.
    const all = [...left, ...right].sort(byKey);
    const ends = [left.at(-1), right.at(-1)];
    const end = all.findIndex((entry) => ends.includes(entry));
    const ready = all.slice(0, end + 1);
    const fromLeft = new Set(left);
    const taken = ready.filter((entry) => fromLeft.has(entry)).length;
    left = left.slice(taken);
    right = right.slice(ready.length - taken);
    yield ready;
  }
}

/**
 * A merge sort through files, for the documents and Cypher rows that no plan can sort. They may be megabytes each, and
 * the merge engine needs room for thousands of rows at once.
 */
export const externalSort = (directory: string, memoryBytes: number, signal: AbortSignal): ExternalSort =>
  async function* (input) {
    const spools: Spool[] = [];
    /** A run of level n + 1 is FAN_IN runs of level n, so the higher ones hold the earlier entries. */
    const levels: Spool[][] = [];

    async function addRun(chunks: SortedRun | Iterable<readonly Entry[]>, level = 0): Promise<void> {
      const spool = new Spool(directory, 0);
      spools.push(spool);
      for await (const chunk of chunks) {
        signal.throwIfAborted();
        const rows = chunk.map(({ key, bytes }) => [Buffer.from(key, 'latin1'), bytes]);
        await spool.push(batchOf(ENTRY_TYPES, rows));
      }
      const runs = (levels[level] ??= []);
      if (runs.push(spool) < FAN_IN) return;
      await addRun(merged(runs), level + 1);
      await Promise.all(runs.splice(0).map((run) => run.close()));
    }

    try {
      const held: Entry[] = [];
      let size = 0;
      for await (const chunk of input) {
        for (const { key, value } of chunk) {
          const entry = { key, bytes: encodeValue(value) };
          size += sizeOf(entry);
          if (held.push(entry) < MAX_RUN_ENTRIES && size < memoryBytes / 8) continue;
          await addRun(inChunks(held.splice(0).sort(byKey)));
          size = 0;
        }
      }
      if (held.length > 0) await addRun(inChunks(held.splice(0).sort(byKey)));
      if (levels.length === 0) return;
      for await (const chunk of merged(levels.toReversed().flat())) {
        yield chunk.map(({ bytes }) => decodeValue(bytes));
        await setImmediate();
        signal.throwIfAborted();
      }
    } finally {
      await Promise.all(spools.map((spool) => spool.close()));
    }
  };
