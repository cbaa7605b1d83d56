import { csvLine, jsonObjectWriter } from '@trivium/formats';
import type { Result } from '@trivium/prism-client';
import { jsonText, type Value } from '@trivium/values';
import { cellText, elementDocument, gridOf } from './cells';
import { table } from './table';

function jsonItems(page: Result): string[] {
  if (page.kind === 'document') return page.documents.map(jsonText);
  if (page.kind === 'graph') return page.elements.map(elementDocument).map(jsonText);
  const { names, rows } = gridOf(page);
  return rows.map(jsonObjectWriter(names));
}

/** An array with one object on each line. A result that fails halfway leaves it unclosed. */
async function* json(pages: AsyncIterable<Result>): AsyncGenerator<string> {
  let opening = '[\n';
  for await (const page of pages) {
    const items = jsonItems(page);
    if (items.length === 0) continue;
    yield opening + items.join(',\n');
    opening = ',\n';
  }
  yield opening === ',\n' ? '\n]\n' : '[]\n';
}

/** NULL is an empty field and empty text a quoted one, as in PostgreSQL. */
const csvField = (value: Value): string | null => (value === null ? null : cellText(value));

async function* csv(pages: AsyncIterable<Result>): AsyncGenerator<string> {
  let isFirst = true;
  for await (const page of pages) {
    const { names, rows } = gridOf(page);
    yield (isFirst ? [names, ...rows] : rows).map((row) => csvLine(row.map(csvField))).join('');
    isFirst = false;
  }
}

/** Each turns the pages of a result into text, as they arrive. */
export const formats = { table, json, csv };
