import { postgresText } from '@trivium/algebra';
import { rowAt, type Value } from '@trivium/values';
import type { DeallocateStmt, DiscardStmt, ExecuteStmt, Node, PrepareStmt } from 'libpg-query';
import type { Client } from '../client';
import { PgError, sqlStates, toPgError } from '../errors';
import type { Argument } from '../protocol/requests';
import { pgTypeNamed } from '../types/pg-types';
import { innerStatement } from './inner-statement';
import { command, type Router, type Statement } from './statement';
import { textOf, type Wrapping } from './syntax';

/** A type that Trivium lacks is left to be inferred. */
function oidOf(node: Node): number {
  const { names = [], arrayBounds } = 'TypeName' in node ? node.TypeName : {};
  return pgTypeNamed(textOf(names.at(-1)), arrayBounds !== undefined)?.oid ?? 0;
}

export const prepare = (
  client: Client,
  route: Router,
  { name = '', argtypes = [] }: PrepareStmt,
  wrapping: Wrapping,
): Statement =>
  command(async () => {
    client.checkUsable();
    await client.prepared.add(name, wrapping.inner, await innerStatement(route, wrapping, argtypes.map(oidOf)));
    return { tag: 'PREPARE' };
  });

/** Has the engine work out a list of expressions, and gives them as a client would send them. */
async function evaluate({ session }: Client, expressions: string): Promise<Argument[]> {
  if (expressions === '') return [];
  const result = await session.execute({ language: 'sql', text: `SELECT ${expressions}` }).catch((error) => {
    throw toPgError(error);
  });
  if (result.kind !== 'rows') return [];
  const unread = await result.cursor.peek();
  const values: readonly Value[] = unread ? rowAt(unread.batch, unread.start) : [];
  await result.cursor.close();
  return result.columns.map(({ type }, column) => {
    const value = values[column] ?? null;
    return { format: 'text', bytes: value === null ? null : Buffer.from(postgresText(value, type)) };
  });
}

export const execute = (client: Client, { name = '' }: ExecuteStmt, expressions: string): Statement => ({
  describe: async () => ({ parameterOids: [], fields: client.prepared.get(name).fields }),
  async run(call) {
    const { statement, parameterOids } = client.prepared.get(name);
    const args = await evaluate(client, expressions);
    if (args.length !== parameterOids.length)
      throw new PgError(
        sqlStates.syntaxError,
        `"${name}" takes ${parameterOids.length} arguments, not ${args.length}.`,
      );
    return statement.run({ ...call, args }).catch((error) => {
      // The position is in PREPARE's text.
      throw toPgError(error).with({ position: undefined });
    });
  },
});

export const deallocate = (client: Client, { name }: DeallocateStmt): Statement =>
  command(async () => {
    client.checkUsable();
    if (name === undefined) {
      client.prepared.removeNamed();
      return { tag: 'DEALLOCATE ALL' };
    }
    client.prepared.get(name);
    client.prepared.remove(name);
    return { tag: 'DEALLOCATE' };
  });

/** A connection keeps no plans, sequences or temporary tables of its own, so only ALL has something to discard. */
export const discard = (client: Client, { target = 'DISCARD_ALL' }: DiscardStmt): Statement =>
  command(async () => {
    client.checkUsable();
    if (target === 'DISCARD_ALL') {
      if (client.session.transactionStatus !== 'idle')
        throw new PgError(sqlStates.activeTransaction, 'DISCARD ALL cannot run inside a transaction.');
      await client.portals.closeAll();
      client.prepared.removeNamed();
      await client.session.execute({ language: 'sql', text: 'RESET ALL' });
    }
    return { tag: target.replace('_', ' ') };
  });
