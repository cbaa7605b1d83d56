import { TriviumError } from '@trivium/errors';
import { parseSql } from '../parser/parser';
import { SqlSyntaxError } from '../parser/syntax-error';
import type { Statement } from '../syntax/statement';

/** Stands where the cursor is. */
export const MARK = '_cursor$';

const MOST_REPAIRS = 40;

function fillerFor({ expected, keywords }: SqlSyntaxError): string | undefined {
  if (expected === 'an expression') return 'NULL';
  if (expected === 'a name' || expected === 'a table') return '_blank$';
  return /^"(.+)"$/.exec(expected)?.[1] ?? (/^[A-Z]/.test(expected) ? keywords[0] : undefined);
}

/** Parses a half-written statement, by supplying what the parser misses or else dropping what it cannot place. */
export function parseRepaired(broken: string, maxDepth: number): Statement | undefined {
  let text = broken;
  for (let repairs = 0; repairs < MOST_REPAIRS && text.includes(MARK); repairs++) {
    try {
      return parseSql(text, maxDepth).statement;
    } catch (error) {
      if (!(error instanceof TriviumError)) throw error;
      if (!(error instanceof SqlSyntaxError)) return undefined;
      const { start, end } = error.span;
      const filler = /^['"]|^\/\*/.test(text.slice(start, end)) ? undefined : fillerFor(error);
      text = `${text.slice(0, start)} ${filler ?? ''} ${text.slice(filler ? start : end)}`;
    }
  }
  return undefined;
}
