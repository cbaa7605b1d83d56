import type { PrismClient } from '@trivium/prism-client';
import { plain } from '../plain';

/** Runs a Cypher statement, and says what went between the gateway and the sources. */
export async function profile(client: PrismClient, text: string) {
  const plan = (plain(await client.cypher(`PROFILE ${text}`)) as string[][]).join('\n');
  const fragments = [...plan.matchAll(/Fragment.*actual rows=(\d+) .*round trips=(\d+)/g)];
  const total = (group: number) => fragments.reduce((sum, figures) => sum + Number(figures[group]), 0);
  return { plan, moved: total(1), roundTrips: total(2) };
}
