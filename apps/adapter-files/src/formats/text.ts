import { isUtf8 } from 'node:buffer';
import { createReadStream } from 'node:fs';
import { badContent, settleWith } from '../options';

const CHUNK_BYTES = 1 << 18;

/** No line of a table, and no record, is this long unless a quote or a bracket was left open. */
export const MAX_RECORD_CHARACTERS = 32 * 2 ** 20;

type Decoder = (bytes: Buffer | undefined) => string;

const utf8Sequences = /((?:[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3})+)/;

function standardDecoder(encoding: string): Decoder {
  const decoder = new TextDecoder(encoding, { fatal: true });
  return (bytes) => {
    try {
      return decoder.decode(bytes, { stream: bytes !== undefined });
    } catch {
      throw badContent(`It is not valid ${encoding}.`, settleWith('encoding'));
    }
  };
}

/** Bytes that are not UTF-8 are Windows-1252, whether they make up the file or were pasted into it. */
function decodeMixed(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString();
  const text = bytes.toString('latin1');
  const parts = text.split(utf8Sequences);
  // Western words have an accent here and there. Whole words of high bytes are another script's code page.
  if (
    (text.match(/[\x80-\xff]{4,}/g) ?? []).some((run) => !isUtf8(Buffer.from(run, 'latin1')) && new Set(run).size > 2)
  ) {
    throw badContent('It is neither UTF-8, UTF-16 nor Windows-1252.', settleWith('encoding'));
  }
  const western = standardDecoder('windows-1252');
  return parts
    .map((part, index) =>
      index % 2 === 1 ? Buffer.from(part, 'latin1').toString() : western(Buffer.from(part, 'latin1')),
    )
    .join('');
}

function mixedDecoder(): Decoder {
  let held: Buffer = Buffer.alloc(0);
  return (bytes) => {
    const all = bytes ? Buffer.concat([held, bytes]) : held;
    // A chunk may end inside a character, so its last one waits for the next chunk.
    const lead = all.subarray(-4).findLastIndex((byte) => byte >= 0xc0);
    const end = bytes && lead >= 0 ? Math.max(0, all.length - 4) + lead : all.length;
    held = all.subarray(end);
    return decodeMixed(all.subarray(0, end));
  };
}

/** A byte-order mark wins over the option. Without one, the zero half of an ASCII character gives UTF-16 away. */
function decoderFor([first, second, third]: Buffer, encoding: string | undefined): Decoder {
  if ((first === 0xff && second === 0xfe) || (second === 0 && first !== 0)) return standardDecoder('utf-16le');
  if ((first === 0xfe && second === 0xff) || (first === 0 && second !== 0)) return standardDecoder('utf-16be');
  if (first === 0x50 && second === 0x4b && third === 3)
    throw badContent('It is a ZIP archive or a workbook, not text.');
  const isMarked = first === 0xef && second === 0xbb && third === 0xbf;
  return encoding === undefined || isMarked ? mixedDecoder() : standardDecoder(encoding);
}

/** A file's text in chunks, with every line end as `\n`, the last line's included. */
export async function* readText(path: string, encoding: string | undefined): AsyncGenerator<string> {
  const chunks: AsyncIterable<Buffer> = createReadStream(path, { highWaterMark: CHUNK_BYTES });
  let decode: Decoder | undefined;
  let held = '';
  const unified = (text: string): string => (text.includes('\r') ? text.replace(/\r\n?/g, '\n') : text);
  for await (const bytes of chunks) {
    const isFirst = decode === undefined;
    decode ??= decoderFor(bytes, encoding);
    const text = held + decode(bytes);
    held = text.endsWith('\r') ? '\r' : '';
    yield unified(text.slice(isFirst && text.startsWith('\ufeff') ? 1 : 0, text.length - held.length));
  }
  yield unified(`${held}${decode?.(undefined) ?? ''}\n`);
}
