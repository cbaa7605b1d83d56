import { asDocument, asOptions, type Maybe } from '@trivium/documents';
import type { Document } from '@trivium/values';

/** These tune a driver or a replica set, and cannot change an answer. */
const TUNING = [
  'comment',
  'batchSize',
  'allowDiskUse',
  'readConcern',
  'readPreference',
  'writeConcern',
  'noCursorTimeout',
  'cursor',
];

export const documentOrEmpty = (value: Maybe): Document => asDocument(value ?? new Map());

/** The options that matter. One that is null counts as absent. */
export function optionsOf(value: Maybe, allowed: readonly string[]): Document {
  const options = asOptions(value ?? new Map(), [], [...allowed, ...TUNING]);
  return new Map([...options].filter(([name, option]) => allowed.includes(name) && option !== null));
}

export const pick = (options: Document, names: readonly string[]): Document =>
  new Map([...options].filter(([name]) => names.includes(name)));

export const merged = (...documents: readonly Document[]): Document => new Map(documents.flatMap((each) => [...each]));
