import type { ExplainNode } from '@trivium/contracts';
import type { PrismClient } from '@trivium/prism-client';
import { plain } from '../plain';

const nodesOf = (node: ExplainNode): ExplainNode[] => [node, ...node.inputs.flatMap(nodesOf)];

/** Runs a statement under EXPLAIN ANALYZE, and gives the nodes of its plan. */
export async function analyze(client: PrismClient, sql: string): Promise<ExplainNode[]> {
  const [[json]] = plain(await client.sql(`EXPLAIN (ANALYZE, FORMAT JSON) ${sql}`)) as [[string]];
  return nodesOf(JSON.parse(json));
}

/** What one source sent to the gateway for a statement. */
export async function movedFrom(client: PrismClient, source: string, sql: string) {
  const fragments = (await analyze(client, sql)).filter((node) => node.source === source);
  const total = (figure: 'rows' | 'roundTrips') => fragments.reduce((sum, { actual }) => sum + actual![figure], 0);
  return {
    rows: total('rows'),
    roundTrips: total('roundTrips'),
    native: fragments.map(({ native }) => native).join('\n'),
  };
}
