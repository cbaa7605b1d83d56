import { after } from '../evaluate/eventually';
import { type Row, type Run, valueIn } from '../evaluate/run';
import type { PatternRelationship, Repetition } from '../query/query';
import { type Compiler, gathered, type Operator, paced } from '../steps/operator';
import { Node } from '../values/value';
import { Adjacency, HopQuery, pathOf, TRAIL_BYTES, uses, type Walk } from './adjacency';
import { describeComponent } from './component';
import { reachable } from './reach';

export interface ExpandPlan {
  readonly relationship: PatternRelationship;
  readonly repetition: Repetition;
  /** It starts at the right end. */
  readonly reversed: boolean;
  readonly endIsKnown: boolean;
  /** Nothing reads the paths, or counts how many lead to an end. */
  readonly endsOnly: boolean;
}

/** The trails of each length in turn. Each length costs one round trip, for all of them at once. */
export async function* trailsByLength(
  starts: readonly Walk[],
  { min, max }: Repetition,
  adjacency: Adjacency,
  run: Run,
): AsyncGenerator<readonly Walk[]> {
  using held = run.memory.reserve();
  let frontier = starts;
  for (let length = 0; frontier.length > 0; length++) {
    if (length >= min) yield frontier;
    if (length >= max) return;
    await adjacency.load(frontier);
    const next: Walk[] = [];
    await run.pacer.each(frontier, (previous) =>
      after(adjacency.from(previous.node, previous.row), (hops) => {
        held.add(hops.length * TRAIL_BYTES);
        for (const { relationship, node } of hops)
          if (!uses(previous, relationship)) next.push({ node, relationship, previous, row: previous.row });
      }),
    );
    frontier = next;
  }
}

export function expand(
  { relationship, repetition, reversed, endIsKnown, endsOnly }: ExpandPlan,
  compiler: Compiler,
): Operator {
  const { variable, left, right } = relationship;
  const [from, to] = reversed ? [right, left] : [left, right];
  const query = new HopQuery(relationship, repetition, reversed, compiler);

  function* rowsOf(walks: readonly Walk[]): Generator<Row> {
    for (const walk of walks) {
      const end = valueIn(walk.row, to);
      if (endIsKnown && !(end instanceof Node && end.id === walk.node.id)) continue;
      const row = walk.row.with(variable.slot, pathOf(walk, reversed));
      if (!endIsKnown) row[to.slot] = walk.node;
      yield row;
    }
  }

  return {
    name: endsOnly ? 'ExpandDistinct' : 'Expand',
    detail: describeComponent({ nodes: [], relationships: [relationship] }),
    async *run(input, { run }) {
      for await (const rows of gathered(input)) {
        using held = run.memory.reserve();
        const starts = rows.flatMap((row) => {
          const node = valueIn(row, from);
          return node instanceof Node ? [{ node, row }] : [];
        });
        const adjacency = new Adjacency(query, run, held);
        const found = endsOnly
          ? reachable(starts, repetition, relationship.direction !== 'both', adjacency, run)
          : trailsByLength(starts, repetition, adjacency, run);
        for await (const walks of found) yield* paced(rowsOf(walks), run);
      }
    },
    explain: (run) => query.explain(run),
  };
}
