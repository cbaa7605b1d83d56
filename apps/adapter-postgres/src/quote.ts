import { TriviumError } from '@trivium/errors';

const MAX_NAME_BYTES = 63;

function withoutNul(text: string): string {
  if (text.includes('\0'))
    throw new TriviumError('INVALID_VALUE', 'PostgreSQL cannot hold the character U+0000 in text.');
  return text;
}

/** A quoted, dotted name. PostgreSQL would silently cut a long one, and so mistake it for another. */
export const quoteName = (...parts: readonly string[]): string =>
  parts
    .map((part) => {
      if (Buffer.byteLength(part) <= MAX_NAME_BYTES) return `"${withoutNul(part).replaceAll('"', '""')}"`;
      throw new TriviumError(
        'LIMIT_EXCEEDED',
        `The name "${part}" is over PostgreSQL's limit of ${MAX_NAME_BYTES} bytes.`,
      );
    })
    .join('.');

/** A string literal that reads the same whatever `standard_conforming_strings` is. */
export const quoteText = (text: string): string => `E'${withoutNul(text).replace(/['\\]/g, '$&$&')}'`;
