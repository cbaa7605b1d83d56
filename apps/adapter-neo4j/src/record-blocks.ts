import { required } from '@trivium/errors';
import type { Record as Neo4jRecord, Result, ResultSummary } from 'neo4j-driver';

/** Records that the driver asks for at a time. About twice as many wait for a slow reader. */
export const FETCH_SIZE = 4000;

function valuesOf(record: Neo4jRecord): unknown[] {
  const values = new Array<unknown>(record.length);
  for (let index = 0; index < values.length; index++) values[index] = record.get(index);
  return values;
}

/**
 * A result's records, as many at a time as have arrived, and in the end how many changes of each kind it made. The
 * driver's own iterator takes three times as long over a record as decoding it does.
 */
export async function* recordBlocks(result: Result): AsyncGenerator<unknown[][], Record<string, number>> {
  const waiting: unknown[][] = [];
  const end: { summary?: ResultSummary; error?: Error } = {};
  let wake = (): void => undefined;
  const changed = (): Promise<void> => new Promise((resolve) => (wake = resolve));
  const observer = {
    onNext(record: Neo4jRecord): void {
      if (waiting.push(valuesOf(record)) === FETCH_SIZE) flow?.pause();
      wake();
    },
    onCompleted(summary: ResultSummary): void {
      end.summary = summary;
      wake();
    },
    onError(error: Error): void {
      end.error = error;
      wake();
    },
  };
  const finished = async (): Promise<ResultSummary> => {
    while (!end.summary && !end.error) await changed();
    if (end.error) throw end.error;
    return required(end.summary);
  };
  let flow: Awaited<ReturnType<Result['_subscribe']>> | undefined = undefined;
  // The public `subscribe` cannot pause. While paused, the stream asks for no more records.
  flow = await result._subscribe(observer, true);
  try {
    while (waiting.length > 0 || !(end.summary ?? end.error)) {
      flow.resume();
      if (waiting.length > 0) yield waiting.splice(0);
      else await changed();
    }
  } finally {
    // A reader who leaves early must still hear of a failure, which has ended the transaction.
    flow.cancel();
    await finished();
  }
  return (await finished()).counters.updates();
}
