import { TriviumError } from '@trivium/errors';
import { Binary, bsonUuidOf, type Document, isDocument, isList, parseUuid, type Value } from '@trivium/values';
import { readInstant, readTime } from './date-input';
import type { Implementations } from './operands';

function attempt(read: () => Value): Value | undefined {
  try {
    return read();
  } catch (error) {
    if (error instanceof TriviumError) return undefined;
    throw error;
  }
}

function readingOf(value: Value, zone: string): Value {
  if (value instanceof Uint8Array) return value.length === 16 ? new Binary(value, Binary.SUBTYPE_UUID) : value;
  if (typeof value !== 'string') return value;
  const text = value.trim();
  const uuid = parseUuid(text);
  if (uuid !== undefined) return bsonUuidOf(uuid) ?? value;
  // Failing is slow, and most texts are plainly no date.
  if (!/\d[-/:. ,a-z]+\d/i.test(text)) return value;
  return attempt(() => readInstant(text, zone)) ?? attempt(() => readTime(text)) ?? value;
}

/** A path through an array gives the values that its documents have there, as in MongoDB. */
export function follow(owner: Value, step: (document: Document) => Value | undefined): Value | undefined {
  if (!isList(owner)) return isDocument(owner) ? step(owner) : undefined;
  return owner.map((item) => follow(item, step)).filter((value) => value !== undefined);
}

function fieldInAnyCase(document: Document, name: string): Value | undefined {
  if (document.has(name)) return document.get(name);
  const folded = name.toLowerCase();
  // The least spelling, so that the order of the fields, which jsonb does not keep, makes no difference.
  const [spelling] = [...document.keys()].filter((key) => key.toLowerCase() === folded).sort();
  return spelling === undefined ? undefined : document.get(spelling);
}

/** Letter by letter, so that a final Σ is σ and İ is one i. */
const foldCase = (text: string): string => Array.from(text, (letter) => [...letter.toLowerCase()][0]).join('');

const foldAscii = (text: string): string => text.replace(/[A-Z]+/g, (capitals) => capitals.toLowerCase());

export const sourceValueImplementations: Implementations = {
  reading: (a) => readingOf(a.value(0), a.text(1)),
  field_any_case: (a) => follow(a.value(0), (document) => fieldInAnyCase(document, a.text(1))) ?? null,
  enum_position(a) {
    const position = a.list(1).indexOf(a.text(0)) + 1;
    if (position > 0) return position;
    throw new TriviumError('INVALID_VALUE', `"${a.text(0)}" is not a label of the enum.`, {
      hint: 'If it is a new one, REFRESH SOURCE.',
    });
  },
  fold_case: (a) => foldCase(a.text(0)),
  fold_ascii: (a) => foldAscii(a.text(0)),
  fold_elements: (a) =>
    a.list(0).map((item) => (typeof item === 'string' ? (a.value(1) === true ? foldAscii : foldCase)(item) : item)),
};
