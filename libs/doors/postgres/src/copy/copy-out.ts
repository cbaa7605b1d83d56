import { bitAt, isNumeric, type Vector } from '@trivium/values';
import type { Channel } from '../protocol/channel';
import { responses, writeCopyResponse } from '../protocol/responses';
import type { Writer } from '../protocol/writer';
import type { Rows } from '../results/rows';
import { lengthPrefixed, type RowEncoder, sendRows } from '../results/send-rows';
import type { CellWriter } from '../types/direct-output';
import { BINARY_HEADER, BINARY_TRAILER } from './binary-records';
import { chooses, type CopyOptions } from './options';
import { CONTROLS } from './text-records';

const LINE_FEED = 0x0a;

/** How a field is kept from being taken for anything else. */
interface Escaping {
  /** For each byte, whether it calls for `escaped`. */
  readonly isSpecial: Uint8Array;
  readonly escaped: (field: string) => string;
}

function escapingOf({ format, delimiter, quote, escape }: CopyOptions): Escaping {
  const replacements = new Map<string, string>(
    format === 'csv'
      ? [quote, escape].map((character) => [character, escape + character])
      : [
          [delimiter, `\\${delimiter}`],
          ['\\', '\\\\'],
          ...Array.from(CONTROLS, ([letter, control]): [string, string] => [control, `\\${letter}`]),
        ],
  );
  const isSpecial = new Uint8Array(256);
  for (const character of format === 'csv' ? [delimiter, quote, '\n', '\r'] : replacements.keys())
    isSpecial[character.charCodeAt(0)] = 1;
  const codes = Array.from(replacements.keys(), (character) => `\\x${Buffer.from(character).toString('hex')}`);
  const pattern = new RegExp(`[${codes.join('')}]`, 'g');
  const around = format === 'csv' ? quote : '';
  return {
    isSpecial,
    escaped: (field) => around + field.replace(pattern, (each) => replacements.get(each) ?? each) + around,
  };
}

/** Writes a field as it is, and again with escapes in the rare case that it needs them. */
function escapingWriter(
  out: Writer,
  write: CellWriter,
  options: CopyOptions,
  { isSpecial, escaped }: Escaping,
  isForced: boolean,
): CellWriter {
  // In CSV these mean NULL and the end of the data, unless they are quoted.
  const reserved = options.format === 'csv' ? [options.nullText, '\\.'].map((text) => Buffer.from(text)) : [];
  const longestReserved = Math.max(-1, ...reserved.map(({ length }) => length));
  return (row) => {
    const start = out.position;
    write(row);
    const { buffer, position: end } = out;
    let needsEscapes = isForced;
    for (let index = start; index < end && !needsEscapes; index++) needsEscapes = isSpecial[buffer[index] ?? 0] === 1;
    if (end - start <= longestReserved)
      needsEscapes ||= reserved.some((text) => text.length === end - start && text.compare(buffer, start, end) === 0);
    if (!needsEscapes) return;
    out.position = start;
    out.text(escaped(buffer.toString('utf8', start, end)));
  };
}

function delimited(out: Writer, rows: Rows, options: CopyOptions): RowEncoder {
  const escaping = escapingOf(options);
  const delimiter = options.delimiter.charCodeAt(0);
  const nullText = Buffer.from(options.nullText);
  const sparesNumbers = !/[\w.+-]/.test(options.delimiter + options.quote) && /^(|\\N|null)$/i.test(options.nullText);
  function writerFor(vector: Vector, column: number): CellWriter {
    const write = rows.writerFor(out, vector, column, 'text');
    const isForced = chooses(options.forceQuote, rows.fields[column]?.name ?? '');
    return sparesNumbers && isNumeric(vector.type) && !isForced
      ? write
      : escapingWriter(out, write, options, escaping, isForced);
  }
  return ({ vectors }) => {
    const columns = vectors.map((vector, column) => ({
      validity: vector.validity,
      write: writerFor(vector, column),
      isFirst: column === 0,
    }));
    return (row) => {
      const message = out.begin(responses.copyData);
      for (const { validity, write, isFirst } of columns) {
        if (!isFirst) out.byte(delimiter);
        if (validity === undefined || bitAt(validity, row)) write(row);
        else out.bytes(nullText);
      }
      out.byte(LINE_FEED);
      out.end(message);
    };
  };
}

function writeHeader(out: Writer, { fields }: Rows, options: CopyOptions): void {
  const writeName = escapingWriter(
    out,
    (column) => out.text(fields[column]?.name ?? ''),
    options,
    escapingOf(options),
    false,
  );
  out.message(responses.copyData, () => {
    for (const column of fields.keys()) {
      if (column > 0) out.text(options.delimiter);
      writeName(column);
    }
    out.byte(LINE_FEED);
  });
}

/** Readers such as DuckDB expect the header in one message with what follows it, as PostgreSQL sends it. */
async function sendBinary(channel: Channel, rows: Rows, signal: AbortSignal): Promise<number> {
  const { out } = channel;
  const withHeader = lengthPrefixed(out, rows, ['binary'], responses.copyData, BINARY_HEADER);
  const first = await sendRows(channel, rows, withHeader, 1, signal);
  const rest = await sendRows(
    channel,
    rows,
    lengthPrefixed(out, rows, ['binary'], responses.copyData),
    Infinity,
    signal,
  );
  out.message(responses.copyData, () => {
    if (first === 0) out.bytes(BINARY_HEADER);
    out.int16(BINARY_TRAILER);
  });
  return first + rest;
}

/** COPY TO STDOUT. Gives the number of rows. */
export async function copyOut(
  channel: Channel,
  rows: Rows,
  options: CopyOptions,
  signal: AbortSignal,
): Promise<number> {
  const { out } = channel;
  const isBinary = options.format === 'binary';
  writeCopyResponse(out, responses.copyOut, isBinary ? 'binary' : 'text', rows.fields.length);
  if (options.header) writeHeader(out, rows, options);
  const count = await (isBinary
    ? sendBinary(channel, rows, signal)
    : sendRows(channel, rows, delimited(out, rows, options), Infinity, signal));
  out.message(responses.copyDone);
  return count;
}
