import { randomUUID } from 'node:crypto';
import type { PrismClient } from '@trivium/prism-client';
import { plainText } from '@trivium/values';

/** Watches and stops one connection's statements. */
export interface Supervisor {
  kill(): Promise<void>;
  /** By the running statement so far, if it counts them. */
  rowsWritten(): Promise<number | undefined>;
}

/**
 * Prism has no request to cancel, and a connection takes one request at a time. So this works from a second one, which
 * keeps the first one's transaction and settings.
 */
export async function supervisorOf(client: PrismClient, connectAgain: () => Promise<PrismClient>): Promise<Supervisor> {
  const mark = randomUUID();
  const own = await client.sql(`SELECT connection_id, statement FROM system.queries /* ${mark} */`);
  const [connection = null] = own.rows.find(([, statement = null]) => plainText(statement).includes(mark)) ?? [];
  const running = `FROM system.queries WHERE connection_id = ${plainText(connection)}`;

  async function aside<T>(work: (other: PrismClient) => Promise<T>): Promise<T> {
    const other = await connectAgain();
    return work(other).finally(() => other.close());
  }
  return {
    kill: () =>
      aside(async (other) => {
        const { rows } = await other.sql(`SELECT id ${running}`);
        // One that has ended meanwhile needs no killing.
        await Promise.allSettled(rows.map(([id = null]) => other.sql(`KILL QUERY ${plainText(id)}`)));
      }),
    rowsWritten: () =>
      aside(async (other) => {
        const written = (await other.sql(`SELECT rows_written ${running}`)).rows.at(-1)?.[0];
        return typeof written === 'bigint' ? Number(written) : undefined;
      }),
  };
}
