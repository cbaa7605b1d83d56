import type { Row } from '@trivium/values';
import { badContent, settleWith } from '../faults';
import type { FileOptions } from '../options';
import { TableProfile } from './profile';

const TOTAL = /^((grand |sub)?totals?|sum|summe|gesamt|totale|totaal):?$/i;

/**
 * How many rows at the end of a grid are not data. A last row that calls itself a total is left out if it adds up,
 * because counting it would double every sum.
 */
export async function footerRows(
  last: Row | undefined,
  above: () => AsyncIterable<readonly Row[]> | Iterable<readonly Row[]>,
  options: FileOptions,
): Promise<number> {
  if (options.footer_rows !== undefined) return options.footer_rows;
  const label = last?.find((cell) => cell !== null);
  if (!last || typeof label !== 'string' || !TOTAL.test(label)) return 0;
  const table = new TableProfile(options, true);
  table.place(last.map((_, position) => ({ name: `column${position + 1}` })));
  let count = 0;
  for await (const rows of above()) {
    count += rows.length;
    for (const row of rows) table.addRow(row);
  }
  if (count < 2) return 0;
  if (table.columns.some(({ profile }, position) => profile.isSum(last[position] ?? null))) return 1;
  throw badContent(`Its last row, "${label}", may be data or a footer.`, settleWith('footer_rows', 0, 1));
}
