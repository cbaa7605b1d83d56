import { messageOf, TriviumError } from '@trivium/errors';
import type { FileOptions } from './options';

/** A fault in a file's content. `blaming` adds the file's name. */
export const badContent = (message: string, hint?: string): TriviumError =>
  new TriviumError('INVALID_VALUE', message, { hint });

/** The hint that names what settles a doubt. */
export const settleWith = (option: keyof FileOptions, ...choices: readonly (string | number)[]): string =>
  `Settle it with the source option ${option}${choices.map((choice, index) => `${index > 0 ? ' or' : ''} '${choice}'`).join('')}.`;

export const changedMeanwhile = (): TriviumError =>
  new TriviumError('SCHEMA_CHANGED', 'It changed while it was being read.', { hint: 'Run the statement again.' });

class FileFault extends TriviumError {}

/** The error with the name of the file in front, unless it has one already. */
export function blamed(name: string, error: unknown): TriviumError {
  if (error instanceof FileFault) return error;
  const { code, message, context } =
    error instanceof TriviumError ? error : new TriviumError('SOURCE_ERROR', messageOf(error));
  return new FileFault(code, `File "${name}": ${message}`, context);
}

export const blaming = <T>(name: string, work: () => Promise<T>): Promise<T> =>
  work().catch((error: unknown) => Promise.reject(blamed(name, error)));
