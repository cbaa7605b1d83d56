import { pipeline } from 'node:stream';
import { TriviumError } from '@trivium/errors';
import type { Value } from '@trivium/values';
import { type Options, parse } from 'csv-parse';
import { parse as parseWhole } from 'csv-parse/sync';
import type { Line } from '../grid';
import { MAX_RECORD_CHARACTERS } from '../text';

/** Excel's note of the delimiter, and the fence round a table that was copied from Markdown. */
export const DELIMITER_NOTE = /^"?sep=(.)"?$/m;
const FENCE = /^```\w*$/;

const LINES_PER_CHUNK = 4096;

export interface TextLine extends Line {
  readonly raw: string;
  /** A cell opens with a quote and goes on after the closing one, as in `"Weird Al" Yankovic`. */
  readonly strayCell?: string;
}

interface Parsed {
  readonly record: readonly string[];
  readonly raw: string;
}

const optionsFor = (delimiter: string): Options => ({
  delimiter,
  record_delimiter: '\n',
  ltrim: delimiter.trim() !== '' || delimiter === '\t',
  relax_quotes: true,
  relax_column_count: true,
  raw: true,
  max_record_size: MAX_RECORD_CHARACTERS,
  // Only a quote that stays open is an error. As an exception, it would take the records before it along.
  skip_records_with_error: true,
});

/** Spaces round a cell are dropped unless they are inside its quotes. */
function cellsOf({ record, raw }: Parsed): Pick<TextLine, 'cells' | 'strayCell'> {
  let strayCell: string | undefined;
  const cells = record.map((cell): Value => {
    const trimmed = cell.trim();
    if (trimmed === cell && !cell.startsWith('"')) return cell || null;
    if (raw.includes(`"${cell.replaceAll('"', '""')}"`)) return cell;
    // The parser leaves the quotes on a cell that has spaces after them.
    if (/^"[^]*"$/.test(trimmed) && trimmed !== cell) return trimmed.slice(1, -1) || null;
    if (trimmed.startsWith('"')) strayCell = trimmed;
    return trimmed || null;
  });
  return { cells, strayCell };
}

/** Gives each record the number that an editor shows for its first line. */
class Numbering {
  next = 1;

  lineOf(parsed: Parsed): TextLine {
    const number = this.next;
    const raw = parsed.raw.replace(/\n$/, '');
    const height = raw.split('\n').length;
    this.next += height;
    const isNote = FENCE.test(raw) || (number === 1 && DELIMITER_NOTE.test(raw));
    return { number, height, raw, ...(isNote ? { cells: [] } : cellsOf(parsed)) };
  }
}

const isParsed = (item: object): item is Parsed => 'record' in item;

/** The lines at the start of a text, which may break off inside quotes. */
export function sampleLines(text: string, delimiter: string, count: number): TextLine[] {
  const numbering = new Numbering();
  const records: object[] = parseWhole(text, { ...optionsFor(delimiter), to: count });
  return records.filter(isParsed).map((parsed) => numbering.lineOf(parsed));
}

/** Its message names the row. */
export class UnclosedQuote extends TriviumError {
  constructor(row: number) {
    super('INVALID_VALUE', `A quote in row ${row} is never closed.`);
  }
}

/** Takes what DuckDB refuses, and can say in which row a fault is. */
export async function* readLines(text: AsyncIterable<string>, delimiter: string): AsyncGenerator<TextLine[]> {
  const numbering = new Numbering();
  let isUnclosed = false;
  const parser = parse({ ...optionsFor(delimiter), on_skip: () => void (isUnclosed = true) });
  const records: AsyncIterable<Parsed> = pipeline(text, parser, () => undefined);
  let chunk: TextLine[] = [];
  for await (const parsed of records) {
    if (chunk.push(numbering.lineOf(parsed)) < LINES_PER_CHUNK) continue;
    yield chunk;
    chunk = [];
  }
  yield chunk;
  if (isUnclosed) throw new UnclosedQuote(numbering.next);
}
