import type { PreparedStatement } from '@trivium/contracts';
import type { CopyStmt } from 'libpg-query';
import { identifier, identifiers } from '../catalog/sql-text';
import type { Client } from '../client';
import { copyIn, type CopyTarget } from '../copy/copy-in';
import { copyOut } from '../copy/copy-out';
import { type CopyOptions, copyOptionsOf } from '../copy/options';
import { PgError, sqlStates, toPgError, unsupported } from '../errors';
import { command, type Router, type Statement } from './statement';
import { textOf } from './syntax';

const tableOf = ({ relation = {} }: CopyStmt): string =>
  [relation.catalogname, relation.schemaname, relation.relname]
    .flatMap((name) => (name ? [identifier(name)] : []))
    .join('.');

const selectOf = (copy: CopyStmt): string =>
  `SELECT ${copy.attlist ? identifiers(copy.attlist.map(textOf)) : '*'} FROM ${tableOf(copy)}`;

/** The statements here are ours, so a position in them would mislead. */
function withoutPosition(error: unknown): never {
  throw toPgError(error).with({ position: undefined });
}

function checkColumns(
  { forceQuote, forceNull, forceNotNull }: CopyOptions,
  columns: readonly { name: string }[],
): void {
  const named = [forceQuote, forceNull, forceNotNull].flatMap((choice) => (choice === '*' ? [] : choice));
  const unknown = named.find((name) => !columns.some((column) => column.name.toLowerCase() === name.toLowerCase()));
  if (unknown !== undefined)
    throw new PgError(sqlStates.invalidParameterValue, `The column "${unknown}" is not among those that are copied.`);
}

async function targetOf({ session }: Client, copy: CopyStmt): Promise<CopyTarget> {
  const prepare = (text: string): Promise<PreparedStatement> => session.prepare({ language: 'sql', text });
  const names =
    copy.attlist?.map(textOf) ?? (await prepare(selectOf(copy))).shape?.columns.map(({ name }) => name) ?? [];
  const parameters = names.map((_, index) => `$${index + 1}`).join(', ');
  // COPY writes the values that it is given, also to an identity column.
  const insert = await prepare(
    `INSERT INTO ${tableOf(copy)} (${identifiers(names)}) OVERRIDING SYSTEM VALUE VALUES (${parameters})`,
  );
  const columns = insert.parameters.map(({ type }, index) => ({ name: names[index] ?? '', type }));
  return { name: copy.relation?.relname ?? '', columns, insert };
}

export function copyFromClient(client: Client, copy: CopyStmt): Statement {
  const options = copyOptionsOf(copy);
  return command(async () => {
    client.checkUsable();
    const target = await targetOf(client, copy).catch(withoutPosition);
    checkColumns(options, target.columns);
    await client.transaction.begin();
    client.catalog.expire();
    return { tag: 'COPY', count: await copyIn(client, target, options) };
  });
}

/** `query` is absent where a table is copied. */
export function copyToClient(client: Client, route: Router, copy: CopyStmt, query?: Statement): Statement {
  const options = copyOptionsOf(copy);
  if (options.header === 'match') throw unsupported('HEADER MATCH in COPY TO');
  const call = { args: [], formats: [options.format === 'binary' ? 'binary' : 'text'], isBulk: true } as const;
  return command(async () => {
    const { rows } = await (query?.run(call) ?? (await route(selectOf(copy), [])).run(call).catch(withoutPosition));
    if (!rows) throw unsupported('COPY of a statement that gives no rows');
    try {
      checkColumns(options, rows.fields);
      return { tag: 'COPY', count: await copyOut(client.channel, rows, options, client.signal) };
    } finally {
      await rows.cursor.close();
    }
  });
}
