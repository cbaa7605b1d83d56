import { fromPostgresText } from '@trivium/algebra';
import { type DataType, inZone, isJsonText, parseJson, untyped, type Value } from '@trivium/values';
import { readBinary } from './binary-forms';
import { type PgType, pgTypeOf, travelsAsJson } from './pg-types';

/** Turns a client's values for one parameter or column into values that describe themselves. */
export interface Input {
  readonly fromText: (text: string) => Value;
  readonly fromBinary: (bytes: Buffer) => Value;
}

const SHORT_INTEGER = /^-?\d{1,9}$/;

/** Lengths and scales are left to the statement, which rounds or refuses as it would for a literal. */
export function inputOf(pgType: PgType, timeZone: string): Input {
  const type = inZone(pgType.type, timeZone);
  const fromBinary = (bytes: Buffer): Value => untyped(readBinary(bytes, pgType), type);
  const parse = (text: string): Value => untyped(fromPostgresText(text, type), type);
  if (type.kind === 'text' && type.declared !== 'JSON' && !type.format) return { fromBinary, fromText: (text) => text };
  if (type.kind === 'integer')
    return { fromBinary, fromText: (text) => (SHORT_INTEGER.test(text) ? Number(text) + 0 : parse(text)) };
  return { fromBinary, fromText: parse };
}

/** For a place of this type. One that is shown as jsonb takes JSON, and other text as a string. */
export function inputFor(type: DataType, timeZone: string): Input {
  const input = inputOf(pgTypeOf(type), timeZone);
  if (!travelsAsJson(type)) return input;
  const fromText = (text: string): Value => (isJsonText(text) ? parseJson(text) : text);
  return {
    fromText,
    fromBinary(bytes) {
      const text = input.fromBinary(bytes);
      return typeof text === 'string' ? fromText(text) : text;
    },
  };
}
