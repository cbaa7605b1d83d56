import { hasCode } from '@trivium/errors';
import { isDocument, parseJson, type Value } from '@trivium/values';
import { badContent } from '../options';
import type { Format } from '../table';
import { typedTable } from '../typing/typed-table';
import { withoutWrappers, wrapNonFinite } from './extended-json';
import { MAX_RECORD_CHARACTERS, readText } from './text';

const MAX_COLUMNS = 2000;

/** Cuts text into records: the items of an outermost array, or values that follow each other as in JSON Lines. */
class Splitter {
  isBlank = true;
  private pending = '';
  private line = 1;
  private isInArray = false;

  constructor(private readonly unwrapsArrays: (text: string) => boolean) {}

  push(chunk: string): Value[] {
    const text = this.pending + chunk;
    this.isBlank &&= text.trim() === '';
    const records: Value[] = [];
    let start = 0;
    while (start < text.length) {
      const end = this.skipBetweenRecords(text, start) ?? this.take(text, start, records);
      if (end === undefined) break;
      for (let at = start; at < end; at++) if (text.charCodeAt(at) === 10) this.line++;
      start = end;
    }
    this.pending = text.slice(start);
    if (this.pending.length > MAX_RECORD_CHARACTERS)
      throw badContent(`The record at line ${this.line} is over ${MAX_RECORD_CHARACTERS} characters, or never ends.`);
    return records;
  }

  finish(): void {
    if (this.pending !== '' || this.isInArray)
      throw badContent(`The JSON is cut off after line ${this.line - Number(this.pending === '')}.`);
  }

  /** Commas, the outermost brackets, and the comment lines and Markdown fences that people leave in. */
  private skipBetweenRecords(text: string, start: number): number | undefined {
    const character = text[start];
    if (character === (this.isInArray ? ']' : '[') && (this.isInArray || this.unwrapsArrays(text.slice(start)))) {
      this.isInArray = !this.isInArray;
      return start + 1;
    }
    const filler = /[\s,]+|(?:\/\/|```)[^\n]*\n/y;
    filler.lastIndex = start;
    return filler.test(text) ? filler.lastIndex : undefined;
  }

  private take(text: string, start: number, records: Value[]): number | undefined {
    const end = endOfValue(text, start);
    if (end === undefined) return undefined;
    try {
      records.push(parseRecord(text.slice(start, end)));
    } catch (error) {
      throw hasCode(error, 'INVALID_VALUE') ? badContent(`The record at line ${this.line} is not valid JSON.`) : error;
    }
    return end;
  }
}

function parseRecord(written: string): Value {
  const text = /NaN|Infinity/.test(written) ? wrapNonFinite(written) : written;
  const record = parseJson(text);
  return text.includes('"$') ? withoutWrappers(record) : record;
}

/** Undefined if the text ends first. */
function endOfValue(text: string, start: number): number | undefined {
  let [depth, isInString] = [0, false];
  for (let at = start; at < text.length; at++) {
    const character = text.charAt(at);
    if (isInString) {
      if (character === '\\') at++;
      else if (character === '\n') return at;
      isInString = character !== '"';
    } else if (character === '"') isInString = true;
    else if (character === '{' || character === '[') depth++;
    else if (depth === 0 && at > start && ',]\n'.includes(character)) return at;
    else if ((character === '}' || character === ']') && --depth <= 0) return at + 1;
  }
  return undefined;
}

/** In JSON Lines an array is one record, unless it is a list of objects that was saved under that extension. */
export const json =
  (isLines: boolean): Format =>
  (path, options) => {
    const positions = new Map<string, number>();
    const names: string[] = [];
    function rowOf(record: Value): Value[] {
      const row: Value[] = [];
      for (const [name, value] of isDocument(record) ? record : new Map([['value', record]])) {
        if (!positions.has(name)) positions.set(name, names.push(name) - 1);
        if (names.length > MAX_COLUMNS) throw badContent(`Its records have over ${MAX_COLUMNS} different keys.`);
        row[positions.get(name) ?? 0] = value;
      }
      return row;
    }
    async function* rows(): AsyncGenerator<Value[][]> {
      const splitter = new Splitter((text) => !isLines || /^\[\s*\{/.test(text));
      for await (const chunk of readText(path, options.encoding)) yield splitter.push(chunk).map(rowOf);
      splitter.finish();
      if (splitter.isBlank) throw badContent('It is empty.');
      if (names.length === 0) names.push('value');
    }
    return typedTable({ names, rows, isUntyped: false }, options);
  };
