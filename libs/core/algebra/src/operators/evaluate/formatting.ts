import { required } from '@trivium/errors';
import { Double, Interval, TimeValue, types, type Value, zoneOf } from '@trivium/values';
import { toDecimal } from './cast';
import { invalidArgument } from './errors';
import { formatDate } from './format-date';
import { formatNumber, readNumber } from './format-number';
import type { Implementations, Operands } from './operands';
import { postgresText } from './postgres-text';
import { readByPattern } from './read-date';
import { checkedLength } from './text';

/** The words that PostgreSQL does not take as a name everywhere. */
const keywords = new Set(
  `all analyse analyze and any array as asc asymmetric authorization between bigint binary bit boolean both case cast char
  character check coalesce collate collation column concurrently constraint create cross current_catalog current_date
  current_role current_schema current_time current_timestamp current_user dec decimal default deferrable desc distinct do
  else end except exists extract false fetch float for foreign freeze from full grant greatest group grouping having ilike
  in initially inner inout int integer intersect interval into is isnull join lateral leading least left like limit
  localtime localtimestamp national natural nchar none normalize not notnull null nullif numeric offset on only or order
  out outer overlaps overlay placing position precision primary real references returning right row select session_user
  setof similar smallint some substring symmetric system_user table tablesample then time timestamp to trailing treat
  trim true union unique user using values varchar variadic verbose when where window with`.split(/\s+/),
);

const quoteName = (name: string): string =>
  /^[a-z_][a-z\d_]*$/.test(name) && !keywords.has(name) ? name : `"${name.replaceAll('"', '""')}"`;

const quoteText = (text: string): string => `${text.includes('\\') ? 'E' : ''}'${text.replace(/['\\]/g, '$&$&')}'`;

function placed(style: string | undefined, text: string | null): string {
  if (style === 's') return text ?? '';
  if (style === 'L') return text === null ? 'NULL' : quoteText(text);
  if (style !== 'I') throw invalidArgument('FORMAT takes %s, %I, %L and %%.');
  if (text === null) throw invalidArgument('A name cannot be NULL.');
  return quoteName(text);
}

function format(a: Operands): Value {
  if (a.value(0) === null) return null;
  let index = 0;
  const next = (position?: string): string | null => {
    index = position ? Number(position) : index + 1;
    const value = index > 0 ? a.values[index] : undefined;
    if (value === undefined) throw invalidArgument('FORMAT has too few arguments for its pattern.');
    return value === null ? null : postgresText(value, a.type(index));
  };
  const specifier = /%%|%(?:(\d+)\$)?(-*)(\d+|\*)?([^])?/g;
  return a.text(0).replace(specifier, (all, position?: string, flag?: string, size?: string, style?: string) => {
    if (all === '%%') return '%';
    const width = Number((size === '*' ? next() : size) ?? 0);
    const text = placed(style, next(position));
    const padding = ' '.repeat(checkedLength(Math.abs(width) - [...text].length));
    return flag || width < 0 ? text + padding : padding + text;
  });
}

export const formattingImplementations: Implementations = {
  to_char(a) {
    const value = a.value(0);
    if (a.text(1) === '') return null;
    if (value instanceof Interval || value instanceof TimeValue) return formatDate(value, undefined, a.text(1));
    return a.timestamp(0).isInfinite ? null : formatDate(a.timestamp(0), zoneOf(a.type(0)), a.text(1));
  },
  format_number(a) {
    const value = a.value(0);
    const type = a.type(0).kind === 'any' ? types.double : a.type(0);
    const number = toDecimal(value instanceof Double ? value.value : value, type);
    if (!number) throw invalidArgument('The pattern is for a number, and the value is none.');
    return formatNumber(number, a.text(1));
  },
  to_number: (a) => (a.text(1) === '' ? null : readNumber(a.text(0), a.text(1))),
  read_timestamp: (a) => readByPattern(a.text(1), a.text(2), a.text(0)),
  format,
  quote_ident: (a) => quoteName(a.text(0)),
  quote_literal(a) {
    const value = required(a.values[0] ?? undefined);
    return quoteText(typeof value === 'boolean' ? String(value) : postgresText(value, a.type(0)));
  },
};
