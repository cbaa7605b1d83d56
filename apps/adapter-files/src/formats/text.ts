import { isUtf8 } from 'node:buffer';
import { createReadStream } from 'node:fs';
import { open } from 'node:fs/promises';
import { badContent, settleWith } from '../faults';

const CHUNK_BYTES = 1 << 20;

/** No line of a table, and no record, is this long unless a quote or a bracket was left open. */
export const MAX_RECORD_CHARACTERS = 32 * 2 ** 20;

/** What the first bytes say: a byte-order mark, or the zero half of an ASCII character in UTF-16. */
async function markedEncoding(path: string): Promise<string | undefined> {
  const file = await open(path);
  const { buffer, bytesRead } = await file.read(Buffer.alloc(3), 0, 3).finally(() => file.close());
  const start = buffer.toString('hex', 0, bytesRead);
  if (start === '504b03') throw badContent('It is a ZIP archive or a workbook, not text.');
  if (start === 'efbbbf') return 'utf-8';
  if (/^(fffe|(?!00)..00)/.test(start)) return 'utf-16le';
  return /^(feff|00(?!00).)/.test(start) ? 'utf-16be' : undefined;
}

/** An unmarked file is UTF-8, except for the words that cannot be: those are Windows-1252. */
function decodeWestern(latin1: string): string {
  const bytes = Buffer.from(latin1, 'latin1');
  if (isUtf8(bytes)) return bytes.toString();
  const western = new TextDecoder('windows-1252', { fatal: true });
  return latin1.replace(/[\x80-\xff]+/g, (run) => {
    const high = Buffer.from(run, 'latin1');
    if (isUtf8(high)) return high.toString();
    // Western words have an accent here and there. Whole words of high bytes are another script's code page.
    if (run.length > 3 && new Set(run).size > 2)
      throw badContent('It is neither UTF-8, UTF-16 nor Windows-1252.', settleWith('encoding'));
    return western.decode(high, { stream: true });
  });
}

async function* decoded(path: string, encoding: string): AsyncGenerator<string> {
  const chunks: AsyncIterable<Buffer> = createReadStream(path, { highWaterMark: CHUNK_BYTES });
  const decoder = new TextDecoder(encoding, { fatal: true });
  try {
    for await (const bytes of chunks) yield decoder.decode(bytes, { stream: true });
    yield decoder.decode();
  } catch (error) {
    throw error instanceof TypeError ? badContent(`It is not valid ${encoding}.`, settleWith('encoding')) : error;
  }
}

/** Ends each chunk with a line, or else with a comma, since JSON can be one line of any length. */
async function* wholeLines(chunks: AsyncIterable<string>): AsyncGenerator<string> {
  let rest = '';
  for await (const chunk of chunks) {
    const text = rest + chunk;
    const end = text.lastIndexOf('\n') + 1 || text.lastIndexOf('\r', text.length - 2) + 1 || text.lastIndexOf(',') + 1;
    rest = text.slice(end);
    if (rest.length > MAX_RECORD_CHARACTERS)
      throw badContent(`A line is over ${MAX_RECORD_CHARACTERS} characters long.`);
    yield text.slice(0, end);
  }
  yield `${rest}\n`;
}

/** A file's text in chunks, with every line end as `\n`, the last line's included. A mark wins over the option. */
export async function* readText(path: string, option: string | undefined): AsyncGenerator<string> {
  const encoding = (await markedEncoding(path)) ?? option;
  const isNamed = encoding !== undefined && (encoding !== 'utf-8' || option === 'utf-8');
  const chunks = isNamed
    ? decoded(path, encoding)
    : createReadStream(path, { encoding: 'latin1', highWaterMark: CHUNK_BYTES, start: encoding ? 3 : 0 });
  for await (const lines of wholeLines(chunks)) {
    const text = isNamed ? lines : decodeWestern(lines);
    yield text.includes('\r') ? text.replace(/\r\n?/g, '\n') : text;
  }
}

/** The start of the text: `lineCount` lines or more, if it has them. */
export async function firstLines(chunks: AsyncIterable<string>, lineCount: number): Promise<string> {
  let text = '';
  for await (const chunk of chunks) {
    text += chunk;
    if (text.split('\n', lineCount + 1).length > lineCount || text.length > MAX_RECORD_CHARACTERS) break;
  }
  return text;
}
