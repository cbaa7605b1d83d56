import { randomUUID } from 'node:crypto';
import type { PrismClient, Value } from '@trivium/prism-client';
import { plainText } from '@trivium/values';

async function runningQueries(
  client: PrismClient,
  mark = '',
): Promise<{ id: string; connection: string; statement: Value }[]> {
  const result = await client.sql(`SELECT id, connection_id, statement FROM system.queries /* ${mark} */`);
  const rows = result.kind === 'relational' ? result.rows : [];
  return rows.map(([id = null, connection = null, statement = null]) => ({
    id: plainText(id),
    connection: plainText(connection),
    statement,
  }));
}

/**
 * Prism has no request to cancel, and a connection takes one request at a time. This gives a function that kills the
 * connection's statements from a second one, which keeps its transaction and settings.
 */
export async function cancellerOf(
  client: PrismClient,
  connectAgain: () => Promise<PrismClient>,
): Promise<() => Promise<void>> {
  const mark = randomUUID();
  const own = (await runningQueries(client, mark)).find(({ statement }) => plainText(statement).includes(mark));
  return async () => {
    const other = await connectAgain();
    try {
      const running = (await runningQueries(other)).filter(({ connection }) => connection === own?.connection);
      // One that has ended meanwhile needs no killing.
      await Promise.allSettled(running.map(({ id }) => other.sql(`KILL QUERY ${id}`)));
    } finally {
      await other.close();
    }
  };
}
