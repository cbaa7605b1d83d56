import { required } from '@trivium/errors';
import { after } from '../evaluate/eventually';
import type { Reservation } from '../evaluate/memory';
import { type Row, type Run, valueIn } from '../evaluate/run';
import type { Expression, PatternRelationship, Selector, Stride, Variable } from '../query/query';
import { chunks, type Compiler, drain, type Frame, gathered, type Operator } from '../steps/operator';
import { pipe } from '../steps/pipeline';
import { equals } from '../values/compare';
import { isList, Node, Path } from '../values/value';
import { Adjacency, HopQuery } from './adjacency';
import { describeComponent } from './component';
import { type Leg, PathSearch, type State, type Suffix } from './path-search';

export interface SelectPlan {
  /** Those of one path, from left to right. */
  readonly relationships: readonly PatternRelationship[];
  readonly selector: Selector;
  /** It starts at the right end. */
  readonly reversed: boolean;
  /** The path's variables that earlier operators have set. The one at its start is among them. */
  readonly known: readonly Variable[];
  /** The conditions on each element alone, which cut the search short. */
  readonly conditionsOn: (variable: Variable) => readonly Expression[];
  /** What every path goes through before it counts. */
  readonly accept: readonly Operator[];
}

export const ALL_PATHS: Selector = { count: Infinity, groups: false };

/** So many searches run side by side, and share their round trips. */
const SEARCHES_AT_ONCE = 256;

const backwards = ({ nodes, relationships }: Path): Path => new Path(nodes.toReversed(), relationships.toReversed());

type OpenStrides = (run: Run, held: Reservation) => Leg['strides'];

function groupStrides({ start, paths }: Stride, reversed: boolean, compiler: Compiler): OpenStrides {
  const evaluate = compiler.expression(paths);
  return (run) => async (nodes, row) => {
    const lists = await run.pacer.map(nodes, (node) => evaluate(row.with(start.slot, node), run), true);
    return lists.map((list) =>
      (isList(list) ? list : [])
        .filter((path) => path instanceof Path)
        .map((path) => (reversed ? backwards(path) : path)),
    );
  };
}

const hopStrides =
  (query: HopQuery): OpenStrides =>
  (run, held) => {
    const adjacency = new Adjacency(query, run, held);
    return async (nodes, row) => {
      await adjacency.load(nodes.map((node) => ({ node })));
      return run.pacer.map(nodes, (from) =>
        after(adjacency.from(from, row), (hops) =>
          hops.map(({ relationship, node }) => new Path([from, node], [relationship])),
        ),
      );
    };
  };

function compileLeg(
  relationship: PatternRelationship,
  { reversed, conditionsOn }: SelectPlan,
  compiler: Compiler,
): (run: Run, held: Reservation) => Leg {
  const { variable, left, right } = relationship;
  const end = reversed ? left : right;
  const repetition = relationship.repetition ?? {
    min: 1,
    max: 1,
    item: variable,
    node: end,
    conditions: conditionsOn(variable),
  };
  const { min, max, group } = repetition;
  const open = group
    ? groupStrides(reversed ? group.backward : group.forward, reversed, compiler)
    : hopStrides(new HopQuery(relationship, repetition, reversed, compiler));
  const test = compiler.expression({ kind: 'and', args: conditionsOn(end) });
  return (run, held) => ({
    min,
    max,
    strides: open(run, held),
    endsAt: (node, row) => after(test(row.with(end.slot, node), run), (holds) => holds === true),
  });
}

/** The rows that one row makes. */
class Selection {
  /** In the order in which they are walked. */
  private readonly relationships: readonly PatternRelationship[];

  constructor(
    private readonly plan: SelectPlan,
    private readonly legs: readonly Leg[],
    private readonly row: Row,
    private readonly frame: Frame,
    private readonly held: Reservation,
  ) {
    this.relationships = plan.reversed ? plan.relationships.toReversed() : plan.relationships;
  }

  async rows(): Promise<Row[]> {
    const { plan, row } = this;
    const ends = [required(plan.relationships[0]).left, required(plan.relationships.at(-1)).right];
    const [from, to] = (plan.reversed ? ends.toReversed() : ends).map((end) =>
      plan.known.includes(end) ? valueIn(row, end) : undefined,
    );
    if (!(from instanceof Node)) return [];
    using explored = this.frame.run.memory.reserve();
    const search = new PathSearch(this.legs, from, row, this.frame.run, explored);
    const targets = (): State[] => search.ends.filter(({ node }) => to === undefined || equals(node, to));

    while (!search.isExhausted) {
      await search.advance();
      // With one end to find, the rest of the graph need not be explored once it has its paths.
      const [target] = to !== undefined && plan.selector.count < Infinity ? targets() : [];
      const early = target && (await this.select(search, target));
      if (early?.isComplete) return early.rows;
    }
    const found: Row[][] = [];
    for (const target of targets()) found.push((await this.select(search, target)).rows);
    return found.flat();
  }

  private async select(search: PathSearch, end: State): Promise<{ rows: Row[]; isComplete: boolean }> {
    const { count, groups } = this.plan.selector;
    const rows: Row[] = [];
    const lengths = new Set<number>();
    for await (const path of search.pathsTo(end)) {
      if (groups && lengths.size === count && !lengths.has(path.length)) break;
      const row = await this.accepted(path);
      if (!row) continue;
      this.held.holdRow(row);
      lengths.add(path.length);
      if (rows.push(row) === count && !groups) break;
    }
    return { rows, isComplete: (groups ? lengths.size : rows.length) === count };
  }

  private async accepted(path: Suffix): Promise<Row | undefined> {
    const row = this.rowOf(path);
    if (!row || this.plan.accept.length === 0) return row;
    using held = this.frame.run.memory.reserve();
    const [kept] = await drain(pipe(this.plan.accept, [[row]], this.frame), held);
    return kept;
  }

  /** Undefined if a variable that is known, or that the path names twice, would stand for two elements. */
  private rowOf(path: Suffix): Row | undefined {
    const { reversed, known } = this.plan;
    const row = [...this.row];
    const isSet = new Set(known);
    let link = path;
    for (const { variable, left, right, repetition } of this.relationships) {
      const parts: (Node | Path)[] = [link.state.node];
      for (; link.stride; link = required(link.next)) parts.push(link.stride);
      link = required(link.next);
      const walked = Path.join(parts);
      const value = repetition ? (reversed ? backwards(walked) : walked) : required(walked.relationships[0]);
      for (const [each, element] of [
        [variable, value],
        [reversed ? left : right, link.state.node],
      ] as const) {
        if (isSet.has(each) && !equals(valueIn(row, each), element)) return undefined;
        if (!isSet.has(each)) row[each.slot] = element;
        isSet.add(each);
      }
    }
    return row;
  }
}

/** Matches a path that has a selector, or one quantified path, from a node that is known. */
export function selectPaths(plan: SelectPlan, compiler: Compiler): Operator {
  const walked = plan.reversed ? plan.relationships.toReversed() : plan.relationships;
  const openers = walked.map((relationship) => compileLeg(relationship, plan, compiler));
  return {
    name: plan.selector === ALL_PATHS ? 'Repeat' : 'SelectPaths',
    detail: describeComponent({ nodes: [], relationships: plan.relationships }),
    async *run(input, frame) {
      const { run } = frame;
      for await (const batch of gathered(input)) {
        for (const rows of chunks(batch, SEARCHES_AT_ONCE)) {
          using held = run.memory.reserve();
          const legs = openers.map((open) => open(run, held));
          const found = await run.pacer.map(rows, (row) => new Selection(plan, legs, row, frame, held).rows(), true);
          yield* chunks(found.flat());
        }
      }
    },
  };
}
