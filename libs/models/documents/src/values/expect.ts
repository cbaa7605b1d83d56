import { didYouMean, TriviumError } from '@trivium/errors';
import { type Document, isDocument, isList, isNumber, type Value } from '@trivium/values';
import { malformed } from '../errors';
import { exactInteger, type Numeric } from './numbers';
import { bsonTypeOf, type Maybe } from './types';

export const mismatch = (expected: string, found: Maybe): TriviumError =>
  new TriviumError('TYPE_MISMATCH', `Expected ${expected}, but found ${bsonTypeOf(found)}.`);

export function asText(value: Maybe): string {
  if (typeof value !== 'string') throw mismatch('a string', value);
  return value;
}

export function asBoolean(value: Maybe): boolean {
  if (typeof value !== 'boolean') throw mismatch('true or false', value);
  return value;
}

export function asList(value: Maybe): readonly Value[] {
  if (!isList(value)) throw mismatch('an array', value);
  return value;
}

export function asDocument(value: Maybe): Document {
  if (!isDocument(value)) throw mismatch('a document', value);
  return value;
}

export const asDocuments = (value: Maybe): Document[] => asList(value).map(asDocument);

export function asNumber(value: Maybe): Numeric {
  if (!isNumber(value)) throw mismatch('a number', value);
  return value;
}

/** A whole number of any numeric type. */
export function asInteger(value: Maybe, least = -Infinity): number {
  const integer = isNumber(value) ? exactInteger(value) : undefined;
  if (integer === undefined) throw mismatch('a whole number', value);
  if (integer < least) throw new TriviumError('INVALID_ARGUMENT', `Expected at least ${least}, but found ${integer}.`);
  return Number(integer);
}

export function asChoice<const T extends string>(value: Maybe, choices: readonly T[]): T {
  const choice = choices.find((each) => each === asText(value));
  if (choice !== undefined) return choice;
  throw new TriviumError('INVALID_ARGUMENT', `Expected one of ${choices.join(', ')}, but found "${asText(value)}".`);
}

/** Converts an option if it is there. */
export const optional = <T>(value: Maybe, convert: (value: Value) => T): T | undefined =>
  value === undefined ? undefined : convert(value);

/** A document with all of the `needed` fields, and no others but the `allowed`. */
export function asOptions(value: Maybe, needed: readonly string[], allowed: readonly string[] = []): Document {
  const options = asDocument(value);
  const known = [...needed, ...allowed];
  const unknown = [...options.keys()].find((name) => !known.includes(name));
  if (unknown !== undefined) {
    throw malformed(`Unknown option "${unknown}".`).within({ hint: didYouMean(unknown, known) });
  }
  const absent = needed.find((name) => !options.has(name));
  if (absent !== undefined) throw malformed(`The option "${absent}" is required.`);
  return options;
}

/** The one field of a stage or an operator. */
export function onlyField(value: Maybe): [string, Value] {
  const [field, extra] = asDocument(value);
  if (field && !extra) return field;
  throw malformed(
    `Expected exactly one operator, but found ${field && extra ? `${field[0]} and ${extra[0]}` : 'none'}.`,
  );
}

/** Whether a document starts with an operator, as `{$gt: 1}` does. A DBRef only looks so. */
export function isOperatorDocument(value: Maybe): boolean {
  const [first] = isDocument(value) ? value.keys() : [];
  return first !== undefined && first.startsWith('$') && !['$ref', '$id', '$db'].includes(first);
}
