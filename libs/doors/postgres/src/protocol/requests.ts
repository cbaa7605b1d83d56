import { protocolViolation } from '../errors';
import type { Message } from './framing';
import { Reader } from './reader';

export type Format = 'text' | 'binary';

/** A parameter's value as the client sent it. */
export interface Argument {
  readonly format: Format;
  readonly bytes: Buffer | null;
}

export interface Target {
  readonly of: 'statement' | 'portal';
  readonly name: string;
}

export type Request =
  | { readonly kind: 'query'; readonly text: string }
  /** A type of 0 is left to be inferred. */
  | { readonly kind: 'parse'; readonly name: string; readonly text: string; readonly typeOids: readonly number[] }
  | {
      readonly kind: 'bind';
      readonly portal: string;
      readonly statement: string;
      readonly args: readonly Argument[];
      readonly formats: readonly Format[];
    }
  | { readonly kind: 'describe' | 'close'; readonly target: Target }
  | { readonly kind: 'execute'; readonly portal: string; readonly maxRows: number }
  | { readonly kind: 'copyData'; readonly data: Buffer }
  | { readonly kind: 'copyFail'; readonly reason: string }
  | { readonly kind: 'sync' | 'flush' | 'copyDone' | 'functionCall' | 'terminate' };

/** No formats mean text, and a single one holds for every value. */
export const formatAt = (formats: readonly Format[], index: number): Format =>
  formats[formats.length === 1 ? 0 : index] ?? 'text';

export function checkFormatCount(formats: readonly Format[], values: number): void {
  if (formats.length > 1 && formats.length !== values)
    throw protocolViolation(`The Bind message has ${formats.length} formats for ${values} values.`);
}

function readFormat(reader: Reader): Format {
  const code = reader.int16();
  if (code !== 0 && code !== 1) throw protocolViolation(`There is no format ${code}.`);
  return code === 0 ? 'text' : 'binary';
}

function readTarget(reader: Reader): Target {
  const letter = String.fromCharCode(reader.byte());
  if (letter !== 'S' && letter !== 'P') throw protocolViolation('The message names neither a statement nor a portal.');
  return { of: letter === 'S' ? 'statement' : 'portal', name: reader.string() };
}

function readBind(reader: Reader): Request {
  const portal = reader.string();
  const statement = reader.string();
  const argumentFormats = reader.list(() => readFormat(reader));
  const args = reader
    .list(() => reader.cell())
    .map((bytes, index): Argument => ({ format: formatAt(argumentFormats, index), bytes }));
  checkFormatCount(argumentFormats, args.length);
  return { kind: 'bind', portal, statement, args, formats: reader.list(() => readFormat(reader)) };
}

function readExecute(reader: Reader): Request {
  const portal = reader.string();
  const limit = reader.int32();
  return { kind: 'execute', portal, maxRows: limit > 0 ? limit : Infinity };
}

function readFunctionCall(reader: Reader): Request {
  reader.bytes();
  return { kind: 'functionCall' };
}

const readers = new Map<string, (reader: Reader) => Request>([
  ['Q', (reader) => ({ kind: 'query', text: reader.string() })],
  [
    'P',
    (reader) => ({
      kind: 'parse',
      name: reader.string(),
      text: reader.string(),
      typeOids: reader.list(() => reader.uint32()),
    }),
  ],
  ['B', readBind],
  ['D', (reader) => ({ kind: 'describe', target: readTarget(reader) })],
  ['C', (reader) => ({ kind: 'close', target: readTarget(reader) })],
  ['E', readExecute],
  ['S', () => ({ kind: 'sync' })],
  ['H', () => ({ kind: 'flush' })],
  ['d', (reader) => ({ kind: 'copyData', data: reader.bytes() })],
  ['c', () => ({ kind: 'copyDone' })],
  ['f', (reader) => ({ kind: 'copyFail', reason: reader.string() })],
  ['F', readFunctionCall],
  ['X', () => ({ kind: 'terminate' })],
]);

export const isRequestType = (type: string): boolean => readers.has(type);

export function decodeRequest({ type, body }: Message): Request {
  const read = readers.get(type);
  if (!read) throw protocolViolation(`There is no message of type ${type.charCodeAt(0)}.`);
  const reader = new Reader(body);
  const request = read(reader);
  reader.finish();
  return request;
}
