import { createHash } from 'node:crypto';
import type { PrismClient, Value } from '@trivium/prism-client';

/** Of the engines that `skipif` and `onlyif` name, the one whose dialect is nearest to ours. */
const ENGINE = 'postgresql';

export type LogicRecord = { readonly line: number; readonly sql: string } & (
  | { readonly kind: 'statement'; readonly fails: boolean }
  | { readonly kind: 'query'; readonly types: string; readonly sort: string; readonly expected: readonly string[] }
);

/** The records of a file that apply to us, up to its `halt`. */
export function parseRecords(text: string): LogicRecord[] {
  const records: LogicRecord[] = [];
  const lines = text.split(/\r?\n/).map((content, index) => ({ content, line: index + 1 }));
  let block: typeof lines = [];
  for (const next of [...lines, { content: '', line: 0 }]) {
    if (next.content !== '') {
      if (!next.content.startsWith('#')) block.push(next);
      continue;
    }
    const conditions = block.filter(({ content }) => /^(skipif|onlyif) /.test(content));
    const [head, ...rest] = block.slice(conditions.length);
    block = [];
    const applies = conditions.every(
      ({ content }) => (content.split(/\s+/)[1] === ENGINE) === content.startsWith('onlyif'),
    );
    if (!head || !applies) continue;
    const [kind, mode = '', sort = 'nosort'] = head.content.trim().split(/\s+/);
    const body = rest.map(({ content }) => content);
    const divider = body.includes('----') ? body.indexOf('----') : body.length;
    const [line, sql] = [head.line, body.slice(0, divider).join('\n')];
    if (kind === 'halt') break;
    if (kind === 'statement') records.push({ kind, line, sql, fails: mode === 'error' });
    if (kind === 'query') records.push({ kind, line, sql, types: mode, sort, expected: body.slice(divider + 1) });
  }
  return records;
}

/** C's `%.3f`, which rounds an exact tie to even. */
function fixed(value: number): string {
  const isTie = Number.isInteger(value * 16) && Math.abs(value * 2000) % 2 === 1;
  return (isTie ? (2 * Math.round(value * 500)) / 1000 : value).toFixed(3);
}

function format(value: Value, type: string | undefined): string {
  if (value === null) return 'NULL';
  const text = String(typeof value === 'boolean' ? Number(value) : value);
  if (type === 'T') return text === '' ? '(empty)' : text.replace(/[^ -~]/g, '@');
  const number = Number.parseFloat(text) || 0;
  return type === 'R' ? fixed(number) : String(BigInt(typeof value === 'bigint' ? value : Math.trunc(number)));
}

function compareRows(left: readonly string[], right: readonly string[]): number {
  const column = left.findIndex((value, index) => value !== right[index]);
  return column < 0 ? 0 : left[column]! < right[column]! ? -1 : 1;
}

/** Runs a record, and says what was wrong with its outcome, if anything was. */
export async function runRecord(client: PrismClient, record: LogicRecord): Promise<string | undefined> {
  const result = await client.sql(record.sql).catch((error: Error) => error);
  if (record.kind === 'statement' && record.fails) return result instanceof Error ? undefined : 'It did not fail.';
  if (result instanceof Error) return result.message;
  if (record.kind === 'statement') return undefined;
  if (result.kind !== 'relational') return `It gave a ${result.kind}.`;

  const rows = result.rows.map((row) => row.map((value, column) => format(value, record.types[column])));
  const values = (record.sort === 'rowsort' ? rows.sort(compareRows) : rows).flat();
  if (record.sort === 'valuesort') values.sort();
  const expected = record.expected.join(' ');
  const hash = () =>
    createHash('md5')
      .update(values.map((value) => `${value}\n`).join(''))
      .digest('hex');
  const actual = / values hashing to /.test(expected)
    ? `${values.length} values hashing to ${hash()}`
    : values.join(' ');
  return actual === expected ? undefined : `Expected [${expected}] but got [${actual}].`;
}
