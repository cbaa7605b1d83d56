import { after } from '../evaluate/eventually';
import type { Run } from '../evaluate/run';
import type { Repetition } from '../query/query';
import { type Adjacency, TRAIL_BYTES, type Walk } from './adjacency';

interface Visit {
  readonly depth: number;
  /** The id of the relationship by which the way here left the start. */
  readonly branch?: string;
}

interface Search {
  readonly start: Walk;
  readonly visits: Map<string, Visit>;
  /** The start has been given as an end. */
  isClosed: boolean;
}

/**
 * Each node that a trail of 1 to `max` hops ends at, once for each start; with a `min` of 0 the start too. Where only the
 * ends matter, this visits every node once instead of walking every trail.
 */
export async function* reachable(
  starts: readonly Walk[],
  { min, max }: Repetition,
  directed: boolean,
  adjacency: Adjacency,
  run: Run,
): AsyncGenerator<readonly Walk[]> {
  using held = run.memory.reserve();
  if (min === 0) yield starts;
  let frontier = starts.map((start): Walk & Visit & { search: Search } => ({
    ...start,
    depth: 0,
    search: { start, visits: new Map([[start.node.id, { depth: 0 }]]), isClosed: min === 0 },
  }));
  for (let depth = 1; depth <= max && frontier.length > 0; depth++) {
    await adjacency.load(frontier);
    const next: typeof frontier = [];
    const closed: Walk[] = [];
    await run.pacer.each(frontier, ({ node: from, row, search, branch: taken }) =>
      after(adjacency.from(from, row), (hops) => {
        for (const { relationship, node } of hops) {
          const branch = taken ?? relationship.id;
          const earlier = search.visits.get(node.id);
          if (!earlier) {
            const visit = { node, row, search, depth, branch };
            held.add(2 * TRAIL_BYTES);
            search.visits.set(node.id, visit);
            next.push(visit);
            continue;
          }
          // The start is an end if it lies on a cycle. Without a direction, two branches that meet make one.
          const closes = earlier.depth === 0 ? relationship.id !== taken : !directed && earlier.branch !== branch;
          if (!closes || search.isClosed || depth + earlier.depth > max) continue;
          search.isClosed = true;
          closed.push(search.start);
        }
      }),
    );
    frontier = next;
    yield [...next, ...closed];
  }
}
