import { decodeText } from '../protocol/reader';
import { badCopyData, type RecordSplitter } from './binary-records';
import { chooses, type CopyOptions } from './options';

const END_MARKER = '\\.';
const [LINE_FEED, CARRIAGE_RETURN] = [0x0a, 0x0d];

/** The control characters that the text format writes as a backslash and a letter. */
export const CONTROLS = new Map(Object.entries({ b: '\b', f: '\f', n: '\n', r: '\r', t: '\t', v: '\v' }));

function unescapeOne(_: string, escape: string): string {
  if (/^[0-7]/.test(escape)) return String.fromCharCode(parseInt(escape, 8) & 0xff);
  if (escape.length > 1) return String.fromCharCode(parseInt(escape.slice(1), 16));
  return CONTROLS.get(escape) ?? escape;
}

/** An escape stands for a byte, and several of them can make one character. */
function unescape(field: string): string {
  const bytes = Buffer.from(field)
    .toString('latin1')
    .replace(/\\([0-7]{1,3}|x[\da-fA-F]{1,2}|[^])/g, unescapeOne);
  return decodeText(Buffer.from(bytes, 'latin1'));
}

interface FoundRecord {
  readonly cells: (string | null)[];
  /** After its line break. */
  readonly end: number;
}

/**
 * COPY's text and CSV formats. No CSV library has their rules for NULL: only an unquoted field can be one. A line without
 * a quote or a backslash, as most are, is simply split.
 */
export class TextSplitter implements RecordSplitter<string> {
  private readonly special: string;
  private readonly forcedNull: readonly boolean[];
  private readonly forcedNotNull: readonly boolean[];
  private lineBreak: '\n' | '\r' | undefined;
  private hasEnded = false;

  constructor(
    private readonly options: CopyOptions,
    columns: readonly string[],
  ) {
    this.special = options.format === 'csv' ? options.quote : '\\';
    this.forcedNull = columns.map((column) => chooses(options.forceNull, column));
    this.forcedNotNull = columns.map((column) => chooses(options.forceNotNull, column));
  }

  split(data: Buffer, isLast: boolean, onRecord: (cells: (string | null)[]) => void): number {
    // Only a file with no line feed in its first part is taken to end its lines in carriage returns.
    this.lineBreak ??= data.includes(LINE_FEED)
      ? '\n'
      : data.subarray(0, -1).includes(CARRIAGE_RETURN)
        ? '\r'
        : undefined;
    const lineBreak = this.lineBreak ?? '\n';
    const whole = isLast ? data.length : data.lastIndexOf(lineBreak) + 1;
    const text = decodeText(data.subarray(0, whole));
    let start = 0;
    while (start < text.length && !this.hasEnded) {
      const record = this.recordAt(text, start, lineBreak);
      if (!record && isLast) throw badCopyData('The data ends inside a quoted field.');
      if (!record) return whole - Buffer.byteLength(text.slice(start));
      if (!this.hasEnded) onRecord(record.cells);
      start = record.end;
    }
    if (this.hasEnded && text.slice(start).trim() !== '') throw badCopyData('The data goes on after its end marker.');
    return whole;
  }

  private recordAt(text: string, start: number, lineBreak: string): FoundRecord | undefined {
    const found = text.indexOf(lineBreak, start);
    const end = found < 0 ? text.length : found;
    const line = text.slice(start, end > start && text.charCodeAt(end - 1) === CARRIAGE_RETURN ? end - 1 : end);
    this.hasEnded = line === END_MARKER;
    if (line.includes(this.special) && !this.hasEnded)
      return this.options.format === 'csv'
        ? this.quotedRecordAt(text, start, lineBreak)
        : { cells: this.escapedCells(line), end: end + 1 };
    const cells: (string | null)[] = line.split(this.options.delimiter);
    for (let column = 0; column < cells.length; column++) {
      if (cells[column] === this.options.nullText && !this.forcedNotNull[column]) cells[column] = null;
    }
    return { cells, end: end + 1 };
  }

  private escapedCells(line: string): (string | null)[] {
    const { delimiter, nullText } = this.options;
    const cells: (string | null)[] = [];
    for (let start = 0, index = 0; index <= line.length; index++) {
      if (line[index] === '\\') {
        if (++index === line.length)
          throw badCopyData('A line ends in a backslash. Write a line break in a value as \\n.');
      } else if (index === line.length || line[index] === delimiter) {
        const field = line.slice(start, index);
        cells.push(field === nullText ? null : field.includes('\\') ? unescape(field) : field);
        start = index + 1;
      }
    }
    return cells;
  }

  /** Undefined if the text ends inside quotes. */
  private quotedRecordAt(text: string, start: number, lineBreak: string): FoundRecord | undefined {
    const { delimiter, quote, escape, nullText } = this.options;
    const cells: (string | null)[] = [];
    let field = '';
    let runStart = start;
    let isInQuotes = false;
    let wasQuoted = false;
    for (let index = start; index <= text.length; index++) {
      const character = text[index];
      const next = text[index + 1];
      if (isInQuotes && character === escape && (next === quote || next === escape)) {
        field += text.slice(runStart, index);
        runStart = ++index;
      } else if (character === quote) {
        field += text.slice(runStart, index);
        runStart = index + 1;
        isInQuotes = !isInQuotes;
        wasQuoted = true;
      } else if (!isInQuotes && (character === delimiter || character === lineBreak || character === undefined)) {
        const run = text.slice(runStart, index);
        field += character === delimiter ? run : run.replace(/\r$/, '');
        const canBeNull = wasQuoted ? this.forcedNull[cells.length] : !this.forcedNotNull[cells.length];
        cells.push(canBeNull && field === nullText ? null : field);
        if (character !== delimiter) return { cells, end: index + 1 };
        field = '';
        runStart = index + 1;
        wasQuoted = false;
      }
    }
    return undefined;
  }
}
