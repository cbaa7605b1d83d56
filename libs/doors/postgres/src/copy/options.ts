import type { CopyStmt, DefElem, Node } from 'libpg-query';
import { PgError, sqlStates, unsupported } from '../errors';
import { textOf } from '../statements/syntax';

/** The columns that an option names, or all of them. */
export type ColumnChoice = readonly string[] | '*';

export interface CopyOptions {
  readonly format: 'text' | 'csv' | 'binary';
  readonly delimiter: string;
  readonly nullText: string;
  /** With `match`, the header must name the columns. */
  readonly header: boolean | 'match';
  readonly quote: string;
  readonly escape: string;
  readonly forceQuote: ColumnChoice;
  readonly forceNull: ColumnChoice;
  readonly forceNotNull: ColumnChoice;
}

const CSV_ONLY = ['quote', 'escape', 'force_quote', 'force_null', 'force_not_null'];
const NOT_BINARY = ['delimiter', 'null', 'header', ...CSV_ONLY];
/** FREEZE is about PostgreSQL's storage, and changes no row. */
const KNOWN = ['format', 'encoding', 'freeze', ...NOT_BINARY];

const invalid = (message: string): PgError => new PgError(sqlStates.invalidParameterValue, message);

export const chooses = (choice: ColumnChoice, column: string): boolean =>
  choice === '*' || choice.some((name) => name.toLowerCase() === column.toLowerCase());

function columnsOf(argument: Node | undefined): ColumnChoice {
  if (argument && 'A_Star' in argument) return '*';
  return argument && 'List' in argument ? (argument.List.items ?? []).map(textOf) : [];
}

function headerOf(text: string | undefined): boolean | 'match' {
  if (text === undefined || /^(false|off|0)$/i.test(text)) return false;
  if (/^(|true|on|1)$/i.test(text)) return true;
  if (text.toLowerCase() === 'match') return 'match';
  throw invalid('HEADER takes true, false or MATCH.');
}

export function copyOptionsOf({ options = [], whereClause }: CopyStmt): CopyOptions {
  const given = new Map<string, DefElem>();
  for (const option of options) if ('DefElem' in option) given.set(option.DefElem.defname ?? '', option.DefElem);
  const textFor = (name: string): string | undefined => (given.has(name) ? textOf(given.get(name)?.arg) : undefined);

  const format = textFor('format')?.toLowerCase() ?? 'text';
  if (format !== 'text' && format !== 'csv' && format !== 'binary')
    throw unsupported(`The format "${format}" for STDIN or STDOUT`);
  if (whereClause) throw unsupported('COPY with WHERE');
  if (!/^(utf-?8|unicode)$/i.test(textFor('encoding') ?? 'utf8'))
    throw unsupported('COPY in another encoding than UTF8');
  const misplaced = { text: CSV_ONLY, csv: [], binary: NOT_BINARY }[format];
  for (const name of given.keys()) {
    if (!KNOWN.includes(name)) throw unsupported(`COPY's option ${name.toUpperCase()}`);
    if (misplaced.some((each) => each === name))
      throw invalid(`The format ${format} has no option ${name.toUpperCase()}.`);
  }

  const delimiter = textFor('delimiter') ?? (format === 'csv' ? ',' : '\t');
  const quote = textFor('quote') ?? '"';
  const escape = textFor('escape') ?? quote;
  const nullText = textFor('null') ?? (format === 'csv' ? '' : '\\N');
  if (![delimiter, quote, escape].every((each) => Buffer.byteLength(each) === 1 && !/[\r\n]/.test(each)))
    throw invalid('The delimiter, the quote and the escape must each be one byte, and no line break.');
  if (format === 'csv' ? delimiter === quote : /[\\.a-z\d]/.test(delimiter))
    throw invalid(`The delimiter cannot be "${delimiter}".`);
  if (nullText.includes(delimiter) || /[\r\n]/.test(nullText))
    throw invalid('The text for NULL cannot hold the delimiter or a line break.');
  return {
    ...{ format, delimiter, quote, escape, nullText },
    header: headerOf(textFor('header')),
    forceQuote: columnsOf(given.get('force_quote')?.arg),
    forceNull: columnsOf(given.get('force_null')?.arg),
    forceNotNull: columnsOf(given.get('force_not_null')?.arg),
  };
}
