import { createInterface } from 'node:readline';
import { Readable } from 'node:stream';
import { duckDbText } from '@trivium/duckdb';
import { messageOf } from '@trivium/errors';
import { isJsonText, type Row, types } from '@trivium/values';
import { badContent } from '../../faults';
import type { LocatedFile } from '../../folder';
import type { Store } from '../../store';
import type { Reading } from '../../table';
import { firstLines, MAX_RECORD_CHARACTERS, readText } from '../text';
import { wrapNonFinite } from './extended-json';

const RECORDS_PER_CHUNK = 4096;
const SET_ASIDE = "Mend the file, or use the source option bad_rows 'set_aside'.";

/** What people leave in. No string holds a line end, so none of these can match inside one. */
const COMMENT_LINE = /(?<=^|\n)[ \t]*(?:\/\/|```)[^\n]*(?=\n)/g;
const COMMENT_AT_END = /\/\/[^\n"]{0,1000}(?=\n)/g;
const LAST_COMMA = /,(?=\s*\n\s*\])/g;
const BETWEEN_ARRAYS = /\](\s*\n)\[/g;

async function* withoutFiller(chunks: AsyncIterable<string>, joinsArrays: boolean): AsyncGenerator<string> {
  for await (const chunk of chunks) {
    const text = chunk.replace(COMMENT_LINE, '').replace(COMMENT_AT_END, '').replace(LAST_COMMA, '');
    yield joinsArrays ? text.replace(BETWEEN_ARRAYS, ',$1') : text;
  }
}

async function* inBrackets(chunks: AsyncIterable<string>): AsyncGenerator<string> {
  yield '[';
  yield* chunks;
  yield ']';
}

async function splitInDuckDb(store: Store, text: AsyncIterable<string>, isArray: boolean): Promise<string> {
  const table = store.newName();
  const layout = `format = '${isArray ? 'array' : 'unstructured'}', maximum_object_size = ${MAX_RECORD_CHARACTERS}`;
  await store.withCopy(text, (path) =>
    store.execute(
      `create table ${table} as select json::varchar as v0 from read_json_objects(${duckDbText(path)}, ${layout})`,
    ),
  );
  return table;
}

const isRecord = (text: string): boolean => isJsonText(wrapNonFinite(text));

/** A record that has a line to itself, without the commas and brackets that hold the lines together. */
function recordIn(line: string, isInArray: boolean): string {
  const bare = line.trim().replace(/^,|,$/g, '');
  if (!isInArray || (!bare.startsWith('[{') && isRecord(bare))) return bare;
  return bare.replace(/^\[|,?\s*\]$/g, '');
}

/** Slower than DuckDB, but it can name a bad line, and go on after it. */
async function* byLines(
  text: AsyncIterable<string>,
  isArray: boolean,
  file: LocatedFile,
  { badRows }: Reading,
): AsyncGenerator<Row[]> {
  let records: Row[] = [];
  let number = 0;
  let isClosed = !isArray;
  for await (const line of createInterface({ input: Readable.from(text) })) {
    number++;
    const record = recordIn(line, isArray);
    if (isArray && line.trim() !== '') isClosed = line.trimEnd().endsWith(']');
    if (record === '') continue;
    if (isRecord(record)) records.push([record]);
    else badRows.add(file, number, line, badContent(`The record at line ${number} is not valid JSON.`, SET_ASIDE));
    if (records.length < RECORDS_PER_CHUNK) continue;
    yield records;
    records = [];
  }
  if (!isClosed) throw badContent('The JSON is cut off.');
  yield records;
}

function hasRecordsByLine(start: string, isArray: boolean): boolean {
  const lines = start.split('\n', 100).map((line) => (isArray ? recordIn(line, true) : line.trimEnd()));
  const [first = '', ...rest] = lines.filter((line) => line !== '');
  return (
    isRecord(first.replace(/,$/, '')) || (!isArray && rest.some((line) => line.startsWith('{"') && isRecord(line)))
  );
}

/** A table of the records' texts: the items of an outermost array, or values that follow each other. */
export async function split(file: LocatedFile, reading: Reading): Promise<string> {
  const { options, store } = reading;
  const start = (await firstLines(withoutFiller(readText(file.path, options.encoding), false), 100)).trimStart();
  if (start === '') throw badContent('It is empty.');
  // In JSON Lines an array is one record, unless it is a list of objects that was saved under that extension.
  const isArray = /\.json$/i.test(file.name) ? start.startsWith('[') : /^\[\s*\{/.test(start);
  const text = (): AsyncGenerator<string> => withoutFiller(readText(file.path, options.encoding), isArray);
  try {
    return await splitInDuckDb(store, text(), isArray);
  } catch (error) {
    const message = messageOf(error);
    if (!message.includes('JSON')) throw error;
    const isCutOff = message.includes('end of data');
    if (hasRecordsByLine(start, isArray) && !(isCutOff && isArray))
      return store.createTable([types.text], byLines(text(), isArray, file, reading));
    const [, record] = /in record\/value (\d+)/.exec(message) ?? [];
    const fault = badContent(
      isCutOff ? 'The JSON is cut off.' : `It is not valid JSON${record ? ` near record ${record}` : ''}.`,
    );
    if (isArray) throw fault;
    // Records with commas between them only lack the brackets.
    return splitInDuckDb(store, inBrackets(text()), true).catch(() => Promise.reject(fault));
  }
}
