import type { Field } from '@trivium/algebra';
import type { Row } from '@trivium/values';
import type { FileOptions } from './options';

/** A file as it was when it was opened. */
export interface Table {
  readonly fields: readonly Field[];
  readonly rows: number;
  /** Streams the columns at these positions, in chunks of rows. */
  read(positions: readonly number[]): AsyncIterable<Row[]>;
}

export type Format = (path: string, options: FileOptions) => Promise<Table>;
