import type { Value } from '@trivium/values';
import { badContent, type FileOptions, settleWith } from '../options';
import type { Format, Table } from '../table';
import { typedTable } from '../typing/typed-table';
import { type Line, recordsOfGrid, SAMPLE_LINES, usual } from './grid';
import { MAX_RECORD_CHARACTERS, readText } from './text';

/** On a tie the earlier wins: commas also stand inside numbers and names. */
const DELIMITERS = ['\t', ';', '|', ','];

/** Excel's note of the delimiter, and the fence round a table that was copied from Markdown. */
const delimiterNote = /^"?sep=(.)"?$/m;
const fence = /^```\w*$/;

/** How a quote is written inside quotes. Undefined stands for doubling, until the file shows that it is not. */
type QuoteEscape = FileOptions['quote_escape'];

/** A cell makes no sense unless a backslash escapes its quotes. */
class BackslashFound extends Error {}

/** Cuts text into lines of cells. Spaces round a cell are dropped unless they are inside its quotes. */
class Splitter {
  private pending = '';
  private lineNumber = 1;

  constructor(
    private readonly delimiter: string,
    private readonly escape: QuoteEscape,
  ) {}

  push(chunk: string): Line[] {
    const text = this.pending + chunk;
    const lines: Line[] = [];
    let start = 0;
    for (let end = text.indexOf('\n'); end >= 0; end = text.indexOf('\n', start)) {
      const line = text.slice(start, end);
      const record = line.includes('"') ? this.quotedRecord(text, start) : { cells: this.plainCells(line), end };
      if (!record) break;
      lines.push({
        number: this.lineNumber,
        cells: this.lineNumber === 1 && delimiterNote.test(line) ? [] : record.cells,
      });
      this.lineNumber += record.end === end ? 1 : text.slice(start, record.end).split('\n').length;
      start = record.end + 1;
    }
    this.pending = text.slice(start);
    if (this.pending.length > MAX_RECORD_CHARACTERS) this.finish();
    return lines;
  }

  finish(): void {
    this.suspectBackslash(this.pending);
    if (this.pending !== '') throw badContent(`A quote in row ${this.lineNumber} is never closed.`);
  }

  private suspectBackslash(malformed: string): void {
    if (this.escape === undefined && malformed.includes('\\"')) throw new BackslashFound();
  }

  private unquoted(text: string): string {
    return this.escape === 'backslash' ? text.replace(/\\(["\\])|"(")/g, '$1$2') : text.replaceAll('""', '"');
  }

  private plainCells(line: string): Value[] {
    if (line.startsWith('`') && fence.test(line)) return [];
    return line.split(this.delimiter).map((cell) => cell.trim() || null);
  }

  /** Undefined if the text ends before the record does. */
  private quotedRecord(text: string, start: number): { cells: Value[]; end: number } | undefined {
    const cells: Value[] = [];
    for (let from = start; ;) {
      let opening = from;
      while (text[opening] === ' ' && this.delimiter !== ' ') opening++;
      const closing = text[opening] === '"' ? closingQuote(text, opening, this.escape) : from - 1;
      if (closing === undefined) return undefined;
      let end = closing + 1;
      while (end < text.length && text[end] !== this.delimiter && text[end] !== '\n') end++;
      if (end === text.length) return undefined;
      // Quotes that do not enclose the whole cell, as in `"Weird Al" Yankovic`, are part of its text.
      const isQuoted = closing >= from && text.slice(closing + 1, end).trim() === '';
      const cell = isQuoted ? this.unquoted(text.slice(opening + 1, closing)) : text.slice(from, end).trim();
      if (closing >= from && !isQuoted) this.suspectBackslash(cell);
      if (!isQuoted && cell.includes('\n'))
        throw badContent(`A quote in row ${this.lineNumber} is not closed at the end of its cell.`);
      cells.push(cell || null);
      if (text[end] === '\n') return { cells, end };
      from = end + 1;
    }
  }
}

function closingQuote(text: string, opening: number, escape: QuoteEscape): number | undefined {
  if (escape === 'backslash') {
    for (let at = opening + 1; at < text.length; at++) {
      if (text[at] === '\\' || text.startsWith('""', at)) at++;
      else if (text[at] === '"') return at;
    }
    return undefined;
  }
  let quote = text.indexOf('"', opening + 1);
  while (quote >= 0 && text[quote + 1] === '"') quote = text.indexOf('"', quote + 2);
  return quote < 0 ? undefined : quote;
}

/** The share of rows that the delimiter cuts into the same number of cells. */
function regularity(text: string, delimiter: string, escape: QuoteEscape): number {
  try {
    const sizes = new Splitter(delimiter, escape)
      .push(text)
      .filter(({ cells }) => cells.some((cell) => cell !== null))
      .slice(0, 200)
      .map(({ cells }) => cells.length);
    const size = usual(sizes);
    return size > 1 ? sizes.filter((each) => each === size).length / sizes.length : 0;
  } catch {
    return 0;
  }
}

function findDelimiter(text: string, expected: string): string {
  const note = delimiterNote.exec(text);
  if (note?.index === 0 && note[1]) return note[1];
  const escapes: QuoteEscape[] = text.includes('\\"') ? ['quote', 'backslash'] : ['quote'];
  const rated = DELIMITERS.map((delimiter) => ({
    delimiter,
    share: Math.max(...escapes.map((escape) => regularity(text, delimiter, escape))),
  }));
  const best = rated.reduce((a, b) => (b.share > a.share ? b : a));
  return best.share > 0.25 ? best.delimiter : expected;
}

async function sampleText(chunks: AsyncIterable<string>): Promise<string> {
  let text = '';
  for await (const chunk of chunks) {
    text += chunk;
    if (text.split('\n', SAMPLE_LINES).length === SAMPLE_LINES || text.length > MAX_RECORD_CHARACTERS) break;
  }
  if (/^\s*(\[\s*)?\{\s*"[^"]*"\s*:/.test(text))
    throw badContent('It holds JSON, not a delimited table.', 'Give it the extension .json.');
  if (text.includes('\0\0\0')) throw badContent('It is not text.', settleWith('encoding'));
  return text;
}

/** @param expected the delimiter of a file that shows none, having one column */
export const delimited =
  (expected: string): Format =>
  async (path, options) => {
    const text = await sampleText(readText(path, options.encoding));
    const delimiter = options.delimiter ?? findDelimiter(text, expected);
    async function open(escape: QuoteEscape): Promise<Table> {
      async function* lines(): AsyncGenerator<Line[]> {
        const splitter = new Splitter(delimiter, escape);
        for await (const chunk of readText(path, options.encoding)) yield splitter.push(chunk);
        splitter.finish();
      }
      const records = recordsOfGrid(new Splitter(delimiter, escape).push(text).slice(0, SAMPLE_LINES), lines, options);
      return typedTable({ ...records, suggestsDecimalComma: delimiter === ';' }, options);
    }
    return open(options.quote_escape).catch((error: unknown) => {
      if (error instanceof BackslashFound) return open('backslash');
      throw error;
    });
  };
