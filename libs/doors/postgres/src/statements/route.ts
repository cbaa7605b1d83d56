import type { Client } from '../client';
import { unsupported } from '../errors';
import { RepeatableRead } from '../repeatable-read';
import { copyFromClient, copyToClient } from './copying';
import { closeCursor, declareCursor, fetchRows } from './cursors';
import { EngineStatement } from './engine-statement';
import { innerStatement } from './inner-statement';
import { deallocate, discard, execute, prepare } from './preparing';
import { serverQuery } from './queries';
import { command, type Router, type Statement } from './statement';
import { leadingWord, parseStatement, unwrap, type Wrapping } from './syntax';

const QUERIES = new Set(['SELECT', 'WITH', 'VALUES', 'TABLE']);

/** Statements about the connection, which the door answers itself. */
const DOOR_WORDS = new Set([
  'CLOSE',
  'DEALLOCATE',
  'DECLARE',
  'DISCARD',
  'EXECUTE',
  'FETCH',
  'LISTEN',
  'MOVE',
  'NOTIFY',
  'PREPARE',
  'UNLISTEN',
]);

/** COPY of a file is the engine's. */
const isCopyWithClient = (word: string, text: string): boolean =>
  word === 'COPY' && /\b(from|to)\s+std(in|out)\b/i.test(text);

async function takeApart(word: string, text: string): Promise<Wrapping> {
  if (word === 'DECLARE') return unwrap(text, 'FOR');
  if (word === 'PREPARE') return unwrap(text, 'AS');
  if (word === 'EXECUTE') return unwrap(text, '(', 'NULL');
  if (word === 'COPY' && /\bcopy\s*\(/i.test(text)) return unwrap(text, '(');
  return { outer: await parseStatement(text), inner: '', prefix: '' };
}

async function doorStatement(
  client: Client,
  route: Router,
  wrapping: Wrapping,
  typeOids: readonly number[],
): Promise<Statement | undefined> {
  const { outer } = wrapping;
  if ('DeclareCursorStmt' in outer)
    return declareCursor(client, outer.DeclareCursorStmt, await innerStatement(route, wrapping, typeOids));
  if ('FetchStmt' in outer) return fetchRows(client, outer.FetchStmt);
  if ('ClosePortalStmt' in outer) return closeCursor(client, outer.ClosePortalStmt);
  if ('PrepareStmt' in outer) return prepare(client, route, outer.PrepareStmt, wrapping);
  if ('ExecuteStmt' in outer) return execute(client, outer.ExecuteStmt, wrapping.inner);
  if ('DeallocateStmt' in outer) return deallocate(client, outer.DeallocateStmt);
  if ('DiscardStmt' in outer) return discard(client, outer.DiscardStmt);
  // Pools send it to every connection that they take back, and none listens to anything.
  if ('UnlistenStmt' in outer) return command(async () => ({ tag: 'UNLISTEN' }));
  if ('TransactionStmt' in outer) throw unsupported('PREPARE TRANSACTION');
  if (!('CopyStmt' in outer)) throw unsupported('LISTEN and NOTIFY');
  const copy = outer.CopyStmt;
  if (copy.filename !== undefined) return undefined;
  if (copy.is_from) return copyFromClient(client, copy);
  return copyToClient(client, route, copy, copy.query && (await innerStatement(route, wrapping)));
}

const beginRepeatableRead = (client: Client, weakened: string): Statement =>
  command(async () => {
    const outcome = await new EngineStatement(client, weakened).run({ args: [], formats: [] });
    client.repeatableRead.begin();
    return outcome;
  });

/** Decides who answers a statement: the door, pg_catalog, or for all the rest the engine. */
export function routerFor(client: Client): Router {
  const dataRoute: Router = async (text, typeOids) => {
    const isQuery = QUERIES.has(leadingWord(text) ?? '');
    return (
      (isQuery ? await serverQuery(client, text, typeOids) : undefined) ?? new EngineStatement(client, text, typeOids)
    );
  };
  return async (text, typeOids) => {
    const word = leadingWord(text);
    if (word === undefined) return command(async () => ({ tag: '' }));
    const weakened = word === 'BEGIN' || word === 'START' ? RepeatableRead.weakened(text) : undefined;
    if (weakened) return beginRepeatableRead(client, weakened);
    const isOurs = DOOR_WORDS.has(word) || isCopyWithClient(word, text);
    return (
      (isOurs ? await doorStatement(client, dataRoute, await takeApart(word, text), typeOids) : undefined) ??
      dataRoute(text, typeOids)
    );
  };
}
