import type { Plan } from '@trivium/algebra';
import { required } from '@trivium/errors';
import { minBy } from '../analysis/collections';
import { homeOf } from '../analysis/plans';
import type { PlanningContext } from '../context';
import { type Joined, JoinGraph, type Members } from './join-graph';
import { nodeRefusal } from './support';

/** The exhaustive search stops at either limit, and what it has found by then still competes with the greedy order. */
const MAX_PAIRS_SEEN = 20_000;
const MAX_ALTERNATIVES = 400;

/** One set of relations. Its first plan stands for it in the plans of larger sets. */
interface JoinGroup extends Joined {
  readonly alternatives: Plan[];
  readonly splits: Set<Members>;
}

interface Candidate {
  readonly sides: readonly [JoinGroup, JoinGroup];
  readonly rank: number;
}

/** Finds the orders in which a tree of inner joins can run. The memo chooses among them. */
export class JoinOrders {
  private readonly graph: JoinGraph;
  private readonly leaves: readonly JoinGroup[];
  private readonly groups = new Map<Members, JoinGroup>();
  private alternativeCount = 0;
  readonly root: Plan;

  constructor(
    tree: Plan,
    private readonly context: PlanningContext,
  ) {
    this.graph = new JoinGraph(tree);
    this.leaves = this.graph.leaves.map((leaf) => ({ ...leaf, alternatives: [], splits: new Set() }));
    this.root = this.greedily().plan;
    // A source that is sent the whole tree orders it again, with better statistics than ours.
    if (context.support.runnerOf(this.root) === undefined) this.exhaustively();
  }

  /** For the plan that stands for each set of relations, every plan found for that set. */
  *alternatives(): Iterable<readonly [Plan, readonly Plan[]]> {
    for (const { plan, alternatives } of this.groups.values()) yield [plan, alternatives];
  }

  /** The smaller side goes left, where a source that looks rows up starts from. */
  private join(first: JoinGroup, second: JoinGroup): Joined {
    const { estimator } = this.context;
    const isInOrder = estimator.rows(first.plan) <= estimator.rows(second.plan);
    return isInOrder ? this.graph.join(first, second) : this.graph.join(second, first);
  }

  private add(first: JoinGroup, second: JoinGroup): JoinGroup {
    let group = this.groups.get(first.members | second.members);
    if (group?.splits.has(first.members)) return group;
    const joined = this.join(first, second);
    if (!group) this.groups.set(joined.members, (group = { ...joined, alternatives: [], splits: new Set() }));
    group.alternatives.push(joined.plan);
    group.splits.add(first.members).add(second.members);
    this.alternativeCount++;
    return group;
  }

  /** Lower goes first: joins that a source can run without multiplying its rows, then others, then cross products. */
  private candidate(first: JoinGroup, second: JoinGroup): Candidate {
    const { estimator, support } = this.context;
    const [firstRows, secondRows] = [estimator.rows(first.plan), estimator.rows(second.plan)];
    const ranked = (tier: number, rows: number): Candidate => ({
      sides: [first, second],
      rank: tier * 1000 + Math.log(rows),
    });
    if (!this.graph.areLinked(first.members, second.members)) return ranked(2, firstRows * secondRows);
    const { plan } = this.join(first, second);
    const home = homeOf(plan);
    const rows = estimator.rows(plan);
    const gathers =
      home !== undefined && rows <= firstRows + secondRows && !nodeRefusal(support.capabilitiesOf(home), plan);
    return ranked(gathers ? 0 : 1, rows);
  }

  private greedily(): JoinGroup {
    let trees: JoinGroup[] = [];
    let candidates: Candidate[] = [];
    const plant = (tree: JoinGroup): void => {
      for (const other of trees) candidates.push(this.candidate(other, tree));
      trees.push(tree);
    };
    this.leaves.forEach(plant);
    while (trees.length > 1) {
      const { sides } = required(minBy(candidates, ({ rank }) => rank));
      trees = trees.filter((tree) => !sides.includes(tree));
      candidates = candidates.filter((other) => !other.sides.some((side) => sides.includes(side)));
      plant(this.add(...sides));
    }
    return required(trees[0]);
  }

  /** Every way to join linked sets, smaller sets first. */
  private exhaustively(): void {
    const bySize: Iterable<JoinGroup>[] = [[], this.leaves];
    let pairsSeen = 0;
    for (let size = 2; size <= this.leaves.length; size++) {
      const found = new Set<JoinGroup>();
      for (let smaller = 1; smaller <= size / 2; smaller++) {
        for (const first of required(bySize[smaller])) {
          for (const second of required(bySize[size - smaller])) {
            if (++pairsSeen > MAX_PAIRS_SEEN || this.alternativeCount > MAX_ALTERNATIVES) return;
            const canJoin =
              (first.members & second.members) === 0n && this.graph.areLinked(first.members, second.members);
            if (canJoin) found.add(this.add(first, second));
          }
        }
      }
      bySize.push(found);
    }
  }
}
