import type { Command, CopyFile, Entity } from '@trivium/algebra';
import { notSupported, type Span, TriviumError } from '@trivium/errors';
import { types } from '@trivium/values';
import { aliased } from '../binder/from';
import { locate, resolveName } from '../binder/names';
import { bindQuery } from '../binder/nested';
import { projectTo } from '../binder/projection';
import { type BoundQuery, innerScope, type Scope } from '../binder/scope';
import { bindTable } from '../binder/tables';
import type { Table } from '../syntax/query';
import type { Copy } from '../syntax/statement';
import { insertedFields, newEntity, writableEntity } from './targets';

/** By the FORMAT option, or else by the file's extension. */
const formats: ReadonlyMap<string, CopyFile['format']> = new Map([
  ['csv', 'csv'],
  ['tsv', 'csv'],
  ['json', 'jsonl'],
  ['jsonl', 'jsonl'],
  ['ndjson', 'jsonl'],
  ['parquet', 'parquet'],
]);

const optionsByFormat: Readonly<Record<CopyFile['format'], readonly string[]>> = {
  csv: ['FORMAT', 'HEADER', 'DELIMITER', 'NULL', 'ENCODING'],
  jsonl: ['FORMAT', 'ENCODING'],
  parquet: ['FORMAT'],
};

const invalid = (message: string, span: Span): TriviumError => new TriviumError('INVALID_ARGUMENT', message, { span });

function fileOf({ path, options, direction, span }: Copy): CopyFile {
  const given = new Map(options.map(([name, value]) => [name, value]));
  const named = (given.get('FORMAT') ?? path.slice(path.lastIndexOf('.') + 1)).toLowerCase();
  const format = formats.get(named);
  if (!format) throw notSupported(`The format "${named}"`, { span, hint: 'Give (FORMAT csv), json or parquet.' });
  const unknown = [...given.keys()].find((name) => !optionsByFormat[format].includes(name));
  if (unknown) throw notSupported(`The option ${unknown} for ${format}`, { span });
  const encoding = given.get('ENCODING')?.replace(/^WIN(?=\d)/i, 'windows-');
  if (direction === 'TO' && !/^utf-?8$/i.test(encoding ?? 'utf8'))
    throw notSupported('Writing anything but UTF-8', { span });

  const header = given.get('HEADER');
  if (!/^(true|on|1|false|off|0)$/i.test(header ?? 'true')) throw invalid('HEADER takes true or false.', span);
  const delimiter =
    given.get('DELIMITER')?.replace('\\t', '\t') ?? (named === 'tsv' || /\.tsv$/i.test(path) ? '\t' : ',');
  if (!/^[^"\r\n]$/.test(delimiter)) throw invalid('DELIMITER takes one character, other than a quote.', span);
  const nullText = given.get('NULL') ?? '';
  if (nullText.includes(delimiter) || /["\r\n]/.test(nullText))
    throw invalid('NULL cannot hold the delimiter, a quote or a line break.', span);
  return {
    path,
    format,
    delimiter,
    nullText,
    encoding,
    header: header === undefined ? undefined : /^(true|on|1)$/i.test(header),
  };
}

/** A collection goes to JSON whole, as its columns are only those of a sample. */
function tableRows(
  scope: Scope,
  subject: Table,
  { columns }: Copy,
  file: CopyFile,
): BoundQuery & { isDocuments: boolean } {
  const table = bindTable(scope, subject.name);
  const whole = table.entity?.fields.find(({ role }) => role === 'document');
  const isDocuments = whole !== undefined && file.format === 'jsonl' && columns.length === 0;
  const inner = innerScope(scope, aliased(table, undefined), 'COPY');
  const values =
    columns.length > 0
      ? columns.map((name) => resolveName(inner, [name]))
      : table.columns.filter(({ name, hidden }) => (isDocuments ? name === whole.name : !hidden));
  return { ...projectTo(scope.binding, table.plan, values), isDocuments };
}

/** As with INSERT, a collection, a label or a relationship type is made by its first rows. */
function targetOf(scope: Scope, subject: Table, { columns }: Copy): Entity {
  const { namespace, name } = locate(scope, subject.name);
  if (namespace.model === 'relational' || scope.binding.knowledge.findEntity(namespace, name))
    return writableEntity(scope, subject.name);
  return newEntity(
    namespace,
    name.name,
    columns.map((column) => ({ name: column.name, type: types.any })),
  );
}

export function bindCopy(scope: Scope, statement: Copy): Command {
  const { subject, columns, direction } = statement;
  const file = fileOf(statement);
  if (subject.kind === 'table' && direction === 'FROM') {
    const entity = targetOf(scope, subject, statement);
    const fields = columns.length > 0 ? insertedFields(scope.binding, entity, columns) : undefined;
    return { kind: 'copyFrom', entity, fields, file };
  }
  const rows = subject.kind === 'table' ? tableRows(scope, subject, statement, file) : bindQuery(scope, subject);
  return {
    kind: 'copyTo',
    plan: rows.plan,
    columns: rows.columns.map(({ name, expr }) => ({ name, type: expr.type })),
    isDocuments: 'isDocuments' in rows && rows.isDocuments === true,
    file: { ...file, header: file.header ?? !scope.binding.isPostgres },
  };
}
