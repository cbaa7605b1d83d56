import type { Result } from '@trivium/prism-client';
import { isNumber } from '@trivium/values';
import stringWidth from 'string-width';
import { cellText, gridOf } from './cells';

/** One long cell sticks out; it does not widen every row. */
const MAX_PADDED_WIDTH = 80;

/** Data must not move the cursor, or recolour the terminal. */
const printable = (text: string): string =>
  text.replace(/\p{Cc}/gu, (character) =>
    character < ' ' ? JSON.stringify(character).slice(1, -1) : `\\u00${character.charCodeAt(0).toString(16)}`,
  );

const widthOf = (text: string): number => (/^[ -~]*$/.test(text) ? text.length : stringWidth(text));

const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? '' : 's'}`;

const nouns = { relational: 'row', document: 'document', graph: 'element' };

/** Aligned columns. The first page sets their widths, so that a result of any size streams. */
export async function* table(pages: AsyncIterable<Result>): AsyncGenerator<string> {
  let widths: number[] | undefined;
  let noun = '';
  let total = 0;
  for await (const page of pages) {
    if (page.kind === 'count') {
      yield `OK, ${page.count} affected\n`;
      return;
    }
    const { names, rows } = gridOf(page);
    const texts = rows.map((row) => row.map((cell) => (cell === null ? 'NULL' : printable(cellText(cell)))));
    const header = widths ? [] : [names.map(printable)];
    const measured = [...header, ...texts];
    const sizes = (widths ??= names.map((_, column) =>
      measured.reduce((most, row) => Math.max(most, Math.min(widthOf(row[column] ?? ''), MAX_PADDED_WIDTH)), 0),
    ));
    const line = (cells: readonly string[], row?: number): string => {
      const padded = cells.map((text, column) => {
        const padding = ' '.repeat(Math.max(0, (sizes[column] ?? 0) - widthOf(text)));
        return isNumber(rows[row ?? -1]?.[column] ?? null) ? padding + text : text + padding;
      });
      return `${padded.join(' | ').trimEnd()}\n`;
    };
    for (const cells of header) yield `${line(cells)}${sizes.map((size) => '-'.repeat(size)).join('-+-')}\n`;
    yield texts.map(line).join('');
    noun = nouns[page.kind];
    total += rows.length;
  }
  yield `(${counted(total, noun)})\n`;
}
