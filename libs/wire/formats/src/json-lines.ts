import { distinctNames } from '@trivium/errors';
import { isDocument, isJsonText, jsonText, parseJson, type Row, type Value } from '@trivium/values';
import { badFile, type FileRecord, MAX_RECORD_CHARACTERS, textOf } from './records';

/** @param write a cell's JSON, by the position of its column */
export function jsonObjectWriter(
  names: readonly string[],
  write: (value: Value, column: number) => string = (value) => jsonText(value),
): (row: Row) => string {
  const keys = distinctNames(names).map((name) => `${JSON.stringify(name)}:`);
  return (row) => `{${keys.map((key, column) => key + write(row[column] ?? null, column)).join(',')}}`;
}

async function* linesOf(chunks: AsyncIterable<string>): AsyncGenerator<string> {
  let rest = '';
  for await (const chunk of chunks) {
    const lines = chunk.split(/\r\n?|\n/);
    lines[0] = rest + lines[0];
    rest = lines.pop() ?? '';
    yield* lines;
    if (rest.length > MAX_RECORD_CHARACTERS) throw badFile(`A line is over ${MAX_RECORD_CHARACTERS} characters long.`);
  }
  yield rest;
}

export async function* readJsonLines(path: string, encoding?: string): AsyncGenerator<FileRecord> {
  let number = 0;
  for await (const line of linesOf(textOf(path, encoding))) {
    number++;
    if (line.trim() === '') continue;
    const value = isJsonText(line) ? parseJson(line) : null;
    if (!isDocument(value))
      throw badFile(`Line ${number} is not one JSON object.`, 'A files source reads JSON that is laid out otherwise.');
    yield { place: `line ${number}`, names: [...value.keys()], cells: [...value.values()] };
  }
}
