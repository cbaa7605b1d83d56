import type { SortEntry } from '@trivium/contracts';
import { decodeValue, encodeValue } from '@trivium/values';
import type { Row, Run } from '../evaluate/run';
import { fromSpilled, toSpilled } from '../values/spill';
import { isList } from '../values/value';

/** A step looks at the memory after so many rows. */
export const SPILL_ROWS = 1024;

export interface KeyedRow {
  /** As `sortOnDisk` takes it. */
  readonly key: string;
  readonly row: Row;
}

/** The rows that a step could not hold, in the order of their keys. */
export async function* spilled(overflow: AsyncIterable<readonly KeyedRow[]>, { context }: Run): AsyncGenerator<Row[]> {
  async function* entries(): AsyncGenerator<SortEntry[]> {
    for await (const rows of overflow) yield rows.map(({ key, row }) => ({ key, bytes: encodeValue(toSpilled(row)) }));
  }
  for await (const sorted of context.sortOnDisk(entries()))
    yield sorted
      .map(({ bytes }) => fromSpilled(decodeValue(bytes)))
      .filter(isList)
      .map((row) => [...row]);
}
