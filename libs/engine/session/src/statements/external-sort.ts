import type { ExternalSort, SortEntry as Entry } from '@trivium/contracts';
import { required } from '@trivium/errors';
import { MemoryHold, Pacer, QueryMemory } from '@trivium/resources';
import { Spool } from '@trivium/transactions';
import { asBuffer, batchOf, notNull, rowsOf, types } from '@trivium/values';

/** Entries in order, in chunks that are never empty. */
type SortedRun = AsyncGenerator<readonly Entry[], void>;

const ENTRY_TYPES = [notNull(types.binary), notNull(types.binary)];
/** What an entry takes on the heap beside its bytes. */
const ENTRY_OVERHEAD = 160;
const CHUNK_BYTES = 2 ** 17;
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

const isUsedUp = (chunk: readonly Entry[], taken: number): boolean => taken > 0 && taken === chunk.length;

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
    const ready: Entry[] = [];
    let fromLeft = 0;
    let fromRight = 0;
    do {
      const first = left[fromLeft];
      const second = right[fromRight];
      const isLeft = first !== undefined && (second === undefined || first.key <= second.key);
      ready.push(required(isLeft ? first : second));
      if (isLeft) fromLeft++;
      else fromRight++;
    } while (!isUsedUp(left, fromLeft) && !isUsedUp(right, fromRight));
    left = left.slice(fromLeft);
    right = right.slice(fromRight);
    yield ready;
  }
}

/**
 * A merge sort, through files once the memory is crowded, for rows that hold whole documents. DuckDB needs room for
 * over a hundred thousand rows at once, and these may be megabytes each.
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
      const memory = new QueryMemory(memoryBytes, 'Sort smaller values.');
      using hold = new MemoryHold(memory, 'A sort');
      const pacer = new Pacer(() => signal.throwIfAborted());
      const held: Entry[] = [];
      const sorted = async (): Promise<Iterable<Entry[]>> => inChunks(await pacer.sort(held.splice(0), byKey));
      for await (const chunk of input) {
        for (const entry of chunk) {
          held.push(entry);
          hold.add(sizeOf(entry));
          if (!memory.isCrowded) continue;
          await addRun(await sorted());
          hold.release();
        }
      }
      if (levels.length > 0) {
        await addRun(await sorted());
        hold.release();
      }
      for await (const chunk of levels.length > 0 ? merged(levels.toReversed().flat()) : await sorted()) {
        yield chunk;
        await pacer.pauseIfDue();
      }
    } finally {
      await Promise.all(spools.map((spool) => spool.close()));
    }
  };
