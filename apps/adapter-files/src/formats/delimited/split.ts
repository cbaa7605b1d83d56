import { duckDbText } from '@trivium/duckdb';
import { plainText, type Row, types } from '@trivium/values';
import { badContent } from '../../faults';
import type { LocatedFile } from '../../folder';
import type { Store } from '../../store';
import type { Reading } from '../../table';
import { findGrid, type Grid, isData, mayRepeat, overflowOf, SAMPLE_LINES } from '../grid';
import { firstLines, readText } from '../text';
import { checkIsDelimited, findDelimiter, quoteDoubler } from './dialect';
import { readLines, sampleLines, type TextLine, UnclosedQuote } from './lines';

/** One file's rows of data, as text in the columns `v0`, `v1` and so on. */
export interface Split {
  readonly table: string;
  readonly grid: Grid;
  readonly delimiter: string;
}

/** The text is not as RFC 4180 has it, in a way that DuckDB would pass over. */
class Irregular extends Error {}

/** A cell makes no sense unless a backslash escapes its quotes. */
class BackslashFound extends Error {}

/** A quick test that spares most files the next. */
const MAY_BE_IRREGULAR = /["`\t\v\f\ufeff\u2028\u2029]/;

/** DuckDB does not tell which cells were quoted, so it can trim them only where no quotes hold padding. */
function irregularities(delimiter: string): RegExp {
  const edge = `[\\u{${delimiter.codePointAt(0)?.toString(16)}}\\n]`;
  const patterns = [
    // White space that its trim leaves.
    `(?!${edge})[\\t\\v\\f\\ufeff\\u2028\\u2029]`,
    // A cell that opens with a quote and white space, with two spaces and a quote, or with a fence.
    `(?<=^|${edge})(?: ?"\\s| {2,}"|\`\`\`)`,
    // A cell that closes with white space and a quote.
    `\\s"(?= *${edge})`,
  ];
  return new RegExp(patterns.join('|'), 'u');
}

async function* regularFrom(start: number, text: AsyncIterable<string>, delimiter: string): AsyncGenerator<string> {
  const irregular = irregularities(delimiter);
  let skipped = 0;
  for await (const chunk of text) {
    let from = 0;
    for (; skipped < start - 1 && from < chunk.length; skipped++) from = chunk.indexOf('\n', from) + 1 || chunk.length;
    const rest = chunk.slice(from);
    if (MAY_BE_IRREGULAR.test(rest) && irregular.test(rest)) throw new Irregular();
    yield rest;
  }
}

/** DuckDB's trim takes three times as long as reading the file, so it gets only the cells that it could change. */
const trimSql = (cell: string): string =>
  `if(prefix(${cell}, ' ') or suffix(${cell}, ' ') or strlen(${cell}) <> length(${cell}), trim(${cell}), ${cell})`;

/** Undefined if DuckDB cannot be trusted with the file, or refuses it. */
async function splitInDuckDb(
  store: Store,
  text: AsyncIterable<string>,
  grid: Grid,
  delimiter: string,
): Promise<string | undefined> {
  const names = grid.heading.map((_, position) => `v${position}`);
  const { header } = grid;
  const kept = [`coalesce(${names.join()}) is not null`];
  if (mayRepeat(header)) {
    const differences = header.cells.map(
      (cell, position) => `v${position} is distinct from ${cell === null ? 'null' : duckDbText(plainText(cell))}`,
    );
    kept.push(`(${differences.join(' or ')})`);
  }
  const dialect = `delim = ${duckDbText(delimiter)}, quote = '"', escape = '"', new_line = '\\n', strict_mode = true`;
  const layout = `auto_detect = false, header = false, hive_partitioning = false, columns = {${names.map((name) => `${name}: 'varchar'`).join()}}`;
  const trimmed = names.map((name) => `nullif(${trimSql(name)}, '') as ${name}`);
  const table = store.newName();
  return store
    .withCopy(regularFrom(grid.start, text, delimiter), (path) => {
      const cells = `select ${trimmed.join()} from read_csv(${duckDbText(path)}, ${dialect}, ${layout})`;
      return store.execute(`create table ${table} as from (${cells}) where ${kept.join(' and ')}`);
    })
    .then(
      () => table,
      () => undefined,
    );
}

async function splitAs(file: LocatedFile, reading: Reading, escape: 'quote' | 'backslash' | undefined): Promise<Split> {
  const { options, badRows, store } = reading;
  let hasEscapedQuote = false;
  async function* text(): AsyncGenerator<string> {
    const rewrite = escape === 'backslash' ? quoteDoubler(options.delimiter) : undefined;
    for await (const chunk of readText(file.path, options.encoding)) {
      hasEscapedQuote ||= escape === undefined && chunk.includes('\\"');
      yield rewrite?.(chunk) ?? chunk;
    }
  }
  function checkQuotes({ strayCell, raw, number }: TextLine): void {
    if (strayCell === undefined) return;
    if (escape === undefined && raw.includes('\\"')) throw new BackslashFound();
    if (strayCell.includes('\n')) throw badContent(`A quote in row ${number} is not closed at the end of its cell.`);
  }

  const start = await firstLines(readText(file.path, options.encoding), SAMPLE_LINES);
  checkIsDelimited(start);
  const delimiter = options.delimiter ?? findDelimiter(start) ?? (/\.tsv$/i.test(file.name) ? '\t' : ',');
  const sample = sampleLines(await firstLines(text(), SAMPLE_LINES), delimiter, SAMPLE_LINES);
  if (sample.length === 0) throw new UnclosedQuote(1);
  sample.forEach(checkQuotes);
  const grid = findGrid(sample, options);

  function rowsOf(line: TextLine): Row[] {
    checkQuotes(line);
    if (!isData(grid, line)) return [];
    const fault = overflowOf(grid, line);
    if (fault) badRows.add(file, line.number, line.raw, fault);
    return fault ? [] : [grid.heading.map((_, position) => line.cells[position] ?? null)];
  }
  async function* chunks(): AsyncGenerator<Row[]> {
    try {
      for await (const lines of readLines(text(), delimiter)) yield lines.flatMap(rowsOf);
    } catch (error) {
      throw error instanceof UnclosedQuote && hasEscapedQuote ? new BackslashFound() : error;
    }
  }
  const table =
    (await splitInDuckDb(store, text(), grid, delimiter)) ??
    (await store.createTable(
      grid.heading.map(() => types.text),
      chunks(),
    ));
  return { table, grid, delimiter };
}

export const split = (file: LocatedFile, reading: Reading): Promise<Split> =>
  splitAs(file, reading, reading.options.quote_escape).catch((error: unknown) => {
    if (!(error instanceof BackslashFound)) throw error;
    reading.badRows.forget(file);
    return splitAs(file, reading, 'backslash');
  });
