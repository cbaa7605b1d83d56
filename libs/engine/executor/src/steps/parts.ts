import type { FragmentRequest } from '@trivium/contracts';
import { TriviumError } from '@trivium/errors';
import type { Batch, Batches } from '@trivium/values';

/** Fewer are read sooner than a part is set up. */
const MIN_ROWS_PER_PART = 20_000;

export const partCount = ({ estimatedRows = 0 }: FragmentRequest, most: number): number =>
  Math.min(most, Math.floor(estimatedRows / MIN_ROWS_PER_PART));

type Reader = AsyncIterator<Batch>;

/** The batches of all the parts as they come, each part one batch ahead. Once one fails, the others are stopped. */
export async function* interleaved(
  names: readonly string[],
  read: (part: string, abandon: AbortSignal) => Batches,
): AsyncGenerator<Batch> {
  const stop = new AbortController();
  const readers = names.map((part) => read(part, stop.signal)[Symbol.asyncIterator]());
  // A queue, and not Promise.race, which would keep every batch for as long as the slowest part waits.
  const arrived: { readonly reader: Reader; readonly next: Promise<IteratorResult<Batch>> }[] = [];
  let wake = (): void => undefined;
  function ask(reader: Reader): void {
    const next = reader.next();
    const arrive = (): void => {
      arrived.push({ reader, next });
      wake();
    };
    next.then(arrive, arrive);
  }

  readers.forEach(ask);
  try {
    for (let open = readers.length; open > 0;) {
      const first = arrived.shift();
      const result = await (first?.next ?? new Promise<void>((resolve) => (wake = resolve)));
      if (!first || !result) continue;
      if (result.done) {
        open--;
      } else {
        ask(first.reader);
        yield result.value;
      }
    }
  } finally {
    stop.abort(new TriviumError('CANCELLED', 'The rest of the scan is not needed.'));
    await Promise.allSettled(readers.map(async (reader) => reader.return?.()));
  }
}
