import { createReadStream } from 'node:fs';
import { Readable } from 'node:stream';
import { TextDecoderStream } from 'node:stream/web';
import { TriviumError } from '@trivium/errors';
import type { Value } from '@trivium/values';

/** One row of a file. */
export interface FileRecord {
  /** Where it is, for messages: "line 7". */
  readonly place: string;
  /** Absent where the cells go by position. */
  readonly names?: readonly string[];
  readonly cells: readonly Value[];
}

export const MAX_RECORD_CHARACTERS = 32 * 2 ** 20;

export const badFile = (message: string, hint?: string): TriviumError =>
  new TriviumError('INVALID_VALUE', message, { hint });

/** A file's text, without its byte-order mark. */
export async function* textOf(path: string, encoding = 'utf-8'): AsyncGenerator<string> {
  try {
    yield* Readable.toWeb(createReadStream(path)).pipeThrough(new TextDecoderStream(encoding, { fatal: true }));
  } catch (error) {
    if (!(error instanceof TypeError || error instanceof RangeError)) throw error;
    throw badFile(
      `The file cannot be read as ${encoding}.`,
      "Name its encoding, as in (ENCODING 'windows-1252') or 'utf-16'.",
    );
  }
}
