import type { Cursor } from '@trivium/contracts';
import type { ClosePortalStmt, DeclareCursorStmt, FetchStmt } from 'libpg-query';
import type { Client } from '../client';
import { PgError, sqlStates, unsupported } from '../errors';
import type { Format } from '../protocol/requests';
import type { Rows } from '../results/rows';
import { command, type Statement } from './statement';

/** The bits of DECLARE's options. */
const [BINARY, SCROLL, HOLD] = [0x1, 0x2, 0x20];

export function declareCursor(
  client: Client,
  { portalname = '', options = 0 }: DeclareCursorStmt,
  query: Statement,
): Statement {
  if (options & SCROLL) throw unsupported('A SCROLL cursor');
  const formats: Format[] = options & BINARY ? ['binary'] : [];
  return {
    describe: async () => ({ parameterOids: (await query.describe()).parameterOids }),
    async run({ args }) {
      client.checkUsable();
      if (!(options & HOLD) && !client.transaction.isInBlock)
        throw new PgError(sqlStates.noActiveTransaction, 'A cursor needs a transaction, or WITH HOLD.');
      await client.portals.makeRoom(portalname);
      const call = { args, formats, isBulk: true };
      const outcome = await query.run(call);
      const prepared = { statement: query, text: '', parameterOids: [], fields: outcome.rows?.fields };
      client.portals.add(portalname, { prepared, call, outcome, hold: options & HOLD ? 'pending' : undefined });
      return { tag: 'DECLARE CURSOR' };
    },
  };
}

/** The next rows of a cursor, which stays open after them. */
function firstOf(cursor: Cursor, count: number): Cursor {
  let left = count;
  return {
    async peek() {
      const unread = left > 0 ? await cursor.peek() : undefined;
      return (
        unread && { ...unread, batch: { ...unread.batch, length: Math.min(unread.batch.length, unread.start + left) } }
      );
    },
    advance(rows) {
      left -= rows;
      cursor.advance(rows);
    },
    close: async () => undefined,
  };
}

async function skip(cursor: Cursor): Promise<number> {
  let count = 0;
  for (let unread = await cursor.peek(); unread; unread = await cursor.peek()) {
    count += unread.batch.length - unread.start;
    cursor.advance(unread.batch.length - unread.start);
  }
  return count;
}

/** The parser's count for ALL, or more. */
const ALL_ROWS = 2 ** 31 - 1;

export function fetchRows(client: Client, { portalname = '', direction, howMany = 0n, ismove }: FetchStmt): Statement {
  const count = Number(howMany) >= ALL_ROWS ? Infinity : Number(howMany);
  if (direction !== 'FETCH_FORWARD' || count < 1) throw unsupported('Moving a cursor in any way but forward');
  return {
    describe: async () => ({
      parameterOids: [],
      fields: ismove ? undefined : client.portals.find(portalname)?.prepared.fields,
    }),
    async run() {
      client.checkUsable();
      const { outcome, call } = client.portals.get(portalname);
      if (!outcome?.rows)
        throw new PgError(sqlStates.invalidCursorName, `The portal "${portalname}" has no rows to fetch.`);
      const rows: Rows = { ...outcome.rows, cursor: firstOf(outcome.rows.cursor, count) };
      return ismove ? { tag: 'MOVE', count: await skip(rows.cursor) } : { tag: 'FETCH', rows, formats: call.formats };
    },
  };
}

export const closeCursor = (client: Client, { portalname }: ClosePortalStmt): Statement =>
  command(async () => {
    client.checkUsable();
    if (portalname === undefined) {
      await client.portals.closeAll();
      return { tag: 'CLOSE CURSOR ALL' };
    }
    client.portals.get(portalname);
    await client.portals.close(portalname);
    return { tag: 'CLOSE CURSOR' };
  });
