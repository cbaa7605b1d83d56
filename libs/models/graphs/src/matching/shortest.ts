import { after } from '../evaluate/eventually';
import type { Reservation } from '../evaluate/memory';
import { type Row, type Run, valueIn } from '../evaluate/run';
import type { PatternRelationship, Repetition } from '../query/query';
import { chunks, type Compiler, drain, entryOf, type Frame, gathered, type Operator } from '../steps/operator';
import { pipe } from '../steps/pipeline';
import { Node, Path } from '../values/value';
import { Adjacency, HopQuery, pathOf, type Trail, TRAIL_BYTES } from './adjacency';
import { describeComponent } from './component';
import { trailsByLength } from './expand';

export interface ShortestPlan {
  readonly relationship: PatternRelationship;
  readonly repetition: Repetition;
  /** What every path found goes through. */
  readonly accept: readonly Operator[];
  /** `accept` may drop a path, and a longer one must then be looked for. */
  readonly isChoosy: boolean;
}

/** One end of a search from both ends. */
class Side {
  private readonly seen: Set<string>;
  /** The shortest trails to each node of the frontier. */
  frontier: Map<string, Trail[]>;

  constructor(
    node: Node,
    private readonly adjacency: Adjacency,
  ) {
    this.seen = new Set([node.id]);
    this.frontier = new Map([[node.id, [{ node }]]]);
  }

  async advance(row: Row, keepsAll: boolean, run: Run, held: Reservation): Promise<void> {
    const trails = [...this.frontier.values()].flat();
    await this.adjacency.load(trails);
    const next = new Map<string, Trail[]>();
    await run.pacer.each(trails, (previous) =>
      after(this.adjacency.from(previous.node, row), (hops) => {
        for (const hop of hops) {
          if (this.seen.has(hop.node.id) || (!keepsAll && next.has(hop.node.id))) continue;
          held.add(3 * TRAIL_BYTES);
          entryOf(next, hop.node.id, () => []).push({ ...hop, previous });
        }
      }),
    );
    for (const id of next.keys()) this.seen.add(id);
    this.frontier = next;
  }
}

function joinHalves(first: Trail, second: Trail): Path {
  const [head, tail] = [pathOf(first, false), pathOf(second, true)];
  return new Path([...head.nodes, ...tail.nodes.slice(1)], [...head.relationships, ...tail.relationships]);
}

/** The searches of one batch of rows. They run side by side, so their frontiers share round trips. */
class Searches {
  constructor(
    private readonly plan: ShortestPlan,
    private readonly forward: Adjacency,
    private readonly backward: Adjacency,
    private readonly frame: Frame,
  ) {}

  async rowsFor(row: Row): Promise<Row[]> {
    const { relationship, repetition } = this.plan;
    const [from, to] = [valueIn(row, relationship.left), valueIn(row, relationship.right)];
    if (!(from instanceof Node && to instanceof Node) || (from.id === to.id && repetition.min > 0)) return [];
    const paths = await this.shortestPaths(row, from, to);
    const accepted = await this.accepted(row, paths);
    const rows = paths.length > 0 && accepted.length === 0 ? await this.longerPaths(row, from, to) : accepted;
    return repetition.shortest === 'all' ? rows : rows.slice(0, 1);
  }

  /** Breadth first from both ends, always on the smaller frontier. */
  private async shortestPaths(row: Row, from: Node, to: Node): Promise<Path[]> {
    const { run } = this.frame;
    const { repetition, isChoosy } = this.plan;
    using held = run.memory.reserve();
    const [head, tail] = [new Side(from, this.forward), new Side(to, this.backward)];
    for (let length = 0; head.frontier.size > 0 && tail.frontier.size > 0; length++) {
      const paths = [...head.frontier].flatMap(([id, firsts]) => {
        const seconds = tail.frontier.get(id) ?? [];
        held.add(firsts.length * seconds.length * length * TRAIL_BYTES);
        return firsts.flatMap((first) => seconds.map((second) => joinHalves(first, second)));
      });
      if (paths.length > 0 || length >= repetition.max) return paths;
      await (head.frontier.size <= tail.frontier.size ? head : tail).advance(
        row,
        isChoosy || repetition.shortest === 'all',
        run,
        held,
      );
    }
    return [];
  }

  /** Tries every trail, the short ones first. */
  private async longerPaths(row: Row, from: Node, to: Node): Promise<Row[]> {
    for await (const walks of trailsByLength(
      [{ node: from, row }],
      this.plan.repetition,
      this.forward,
      this.frame.run,
    )) {
      const paths = walks.filter(({ node }) => node.id === to.id).map((walk) => pathOf(walk, false));
      const rows = await this.accepted(row, paths);
      if (rows.length > 0) return rows;
    }
    return [];
  }

  private async accepted(row: Row, paths: readonly Path[]): Promise<Row[]> {
    using held = this.frame.run.memory.reserve();
    const rows = paths.map((path) => row.with(this.plan.relationship.variable.slot, path));
    return await drain(pipe(this.plan.accept, chunks(rows), this.frame), held);
  }
}

export function shortest(plan: ShortestPlan, compiler: Compiler): Operator {
  const { relationship, repetition } = plan;
  const forward = new HopQuery(relationship, repetition, false, compiler);
  const backward = new HopQuery(relationship, repetition, true, compiler);
  return {
    name: 'ShortestPath',
    detail: describeComponent({ nodes: [], relationships: [relationship] }),
    async *run(input, frame) {
      const { run } = frame;
      for await (const rows of gathered(input)) {
        using held = run.memory.reserve();
        const searches = new Searches(
          plan,
          new Adjacency(forward, run, held),
          new Adjacency(backward, run, held),
          frame,
        );
        yield* chunks((await run.pacer.map(rows, (row) => searches.rowsFor(row), true)).flat());
      }
    },
    explain: (run) => forward.explain(run),
  };
}
