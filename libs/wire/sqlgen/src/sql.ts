import { required } from '@trivium/errors';
import { type RawBuilder, sql } from 'kysely';

/** A piece of SQL. An expression is always safe to use as an operand: it brings its own parentheses. */
export type Sql = RawBuilder<unknown>;

/** For text that our own code chose. */
export const raw = (text: string | number | bigint): Sql => sql.raw(String(text));

export const NOTHING = raw('');

export const list = (items: readonly Sql[], separator = ', '): Sql => sql.join(items, raw(separator));

export const invoke = (name: string, ...args: Sql[]): Sql => sql`${raw(name)}(${list(args)})`;

export const castTo = (value: Sql, type: string): Sql => sql`cast(${value} as ${raw(type)})`;

export const allOf = (conditions: readonly Sql[]): Sql =>
  conditions.length === 0 ? raw('true') : list(conditions, ' and ');

/** A keyword and its items, with a leading blank; nothing if there are no items. */
export const clause = (keyword: string, items: readonly Sql[], separator?: string): Sql =>
  items.length === 0 ? NOTHING : sql` ${raw(keyword)} ${list(items, separator)}`;

export const nth = <T>(items: readonly T[], index: number): T => required(items[index], 'operand');

/** Lets code that works on text place pieces of SQL, which keep their placeholders. */
export function splice(pieces: readonly Sql[], write: (marks: string[]) => string): Sql {
  const parts = write(pieces.map((_, index) => `\0${index}\0`)).split('\0');
  return list(
    parts.map((part, index) => (index % 2 === 0 ? raw(part) : nth(pieces, Number(part)))),
    '',
  );
}

export { sql };
