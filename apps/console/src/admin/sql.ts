import type { AnswerOf, Cell } from '@trivium/console-door/api';
import { quoted } from '@trivium/errors';
import type { Gateway } from '../gateway/gateway';
import { itemsOf, textOf } from '../results/cells';

/** A row of a system table, by the names of its columns. */
export interface Entry {
  /** Empty for NULL. */
  text(column: string): string;
  list(column: string): readonly string[];
}

export const name = (text: string): string => quoted(text, '"');
export const literal = (text: string): string => quoted(text, "'");

/** Apart from the user's own statements, so that it commits nothing of theirs. */
export const runSql = (gateway: Gateway, text: string, signal?: AbortSignal): Promise<AnswerOf<'run'>> =>
  gateway.catalog.call('run', { language: 'sql', namespace: 'system', text }, signal);

export async function select(gateway: Gateway, text: string, signal?: AbortSignal): Promise<Entry[]> {
  const answer = await runSql(gateway, text, signal);
  if (answer.kind === 'count') return [];
  return answer.rows.map((row) => {
    const cell = (column: string): Cell => row[answer.columns.findIndex((each) => each.name === column)] ?? '';
    const list = (column: string): string[] => itemsOf(cell(column))?.map(textOf) ?? [];
    return { list, text: (column) => (itemsOf(cell(column)) ? list(column).join(', ') : textOf(cell(column))) };
  });
}
