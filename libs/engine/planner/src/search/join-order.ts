import type { Plan } from '@trivium/algebra';
import { required } from '@trivium/errors';
import { minBy, partition } from '../analysis/collections';
import { homeOf } from '../analysis/plans';
import type { PlanningContext } from '../context';
import { belongsAtSource } from './cost';
import { type Joined, JoinGraph, type Members } from './join-graph';
import { nodeRefusal } from './support';

/** The exhaustive search stops at either limit, and what it has found by then still competes with the greedy order. */
const MAX_PAIRS_SEEN = 20_000;
const MAX_ALTERNATIVES = 400;
/** Where every table joins every other, the greedy order estimates only so many partners for each. */
const MAX_NEIGHBOURS = 8;

/** One set of relations. Its first plan stands for it in the plans of larger sets. */
interface JoinGroup extends Joined {
  readonly alternatives: Plan[];
  readonly splits: Set<Members>;
}

interface Candidate {
  readonly sides: readonly [JoinGroup, JoinGroup];
  readonly tier: Tier;
  readonly rank: number;
}

const tiers = ['gathering', 'joining', 'unexamined', 'crossing'] as const;
type Tier = (typeof tiers)[number];

const candidate = (first: JoinGroup, second: JoinGroup, tier: Tier, rows: number): Candidate => ({
  sides: [first, second],
  tier,
  rank: tiers.indexOf(tier) * 1000 + Math.log(rows),
});

/**
 * Finds the orders in which a tree of inner joins can run, for the memo to choose among. Tables that their source
 * should plainly join are gathered first, and the search is over what is left.
 */
export class JoinOrders {
  private readonly graph: JoinGraph;
  private readonly groups = new Map<Members, JoinGroup>();
  private alternativeCount = 0;
  readonly root: Plan;

  constructor(
    tree: Plan,
    private readonly context: PlanningContext,
  ) {
    this.graph = new JoinGraph(tree);
    const leaves = this.graph.leaves.map((leaf): JoinGroup => ({ ...leaf, alternatives: [], splits: new Set() }));
    const gathered = this.greedily(leaves, 'gathering');
    this.root = required(this.greedily(gathered, 'crossing')[0]).plan;
    this.exhaustively(gathered);
  }

  /** For the plan that stands for each set of relations, every plan found for that set. */
  *alternatives(): Iterable<readonly [Plan, readonly Plan[]]> {
    for (const { plan, alternatives } of this.groups.values()) yield [plan, alternatives];
  }

  /** The smaller side goes left, where a source that looks rows up starts from. */
  private join(first: JoinGroup, second: JoinGroup): Joined {
    const { estimator, options } = this.context;
    options.checkpoint?.();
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

  /** A join that a source can run without multiplying its rows goes before any other; then fewer rows go first. */
  private estimated(first: JoinGroup, second: JoinGroup): Candidate {
    const { estimator, support } = this.context;
    const { plan } = this.join(first, second);
    const [home, rows] = [homeOf(plan), estimator.rows(plan)];
    const gathers =
      home !== undefined &&
      belongsAtSource(plan, estimator, this.context.pricesFor(plan)) &&
      !nodeRefusal(support.capabilitiesOf(home), plan);
    return candidate(first, second, gathers ? 'gathering' : 'joining', rows);
  }

  private candidatesFor(tree: JoinGroup, others: readonly JoinGroup[]): Candidate[] {
    const { rows } = this.context.estimator;
    const [linked, apart] = partition(others, ({ members }) => this.graph.areLinked(members, tree.members));
    const nearestFirst = partition(linked, ({ plan }) => homeOf(plan) === homeOf(tree.plan)).flat();
    const guessed = (tier: Tier) => (other: JoinGroup) =>
      candidate(other, tree, tier, rows(other.plan) * rows(tree.plan));
    return [
      ...nearestFirst.slice(0, MAX_NEIGHBOURS).map((other) => this.estimated(other, tree)),
      ...nearestFirst.slice(MAX_NEIGHBOURS).map(guessed('unexamined')),
      ...apart.map(guessed('crossing')),
    ];
  }

  /** Makes the best join again and again, as long as there is one of the `lastTier` or better. */
  private greedily(start: readonly JoinGroup[], lastTier: Tier): JoinGroup[] {
    let trees: JoinGroup[] = [];
    let candidates: Candidate[] = [];
    const plant = (tree: JoinGroup): void => {
      candidates.push(...this.candidatesFor(tree, trees));
      trees.push(tree);
    };
    start.forEach(plant);
    while (trees.length > 1) {
      const { sides, tier } = required(minBy(candidates, ({ rank }) => rank));
      if (tiers.indexOf(tier) > tiers.indexOf(lastTier)) break;
      trees = trees.filter((tree) => !sides.includes(tree));
      candidates = candidates.filter((other) => !other.sides.some((side) => sides.includes(side)));
      plant(this.add(...sides));
    }
    return trees;
  }

  /** Every way to join linked sets, smaller sets first. */
  private exhaustively(leaves: readonly JoinGroup[]): void {
    const bySize: Iterable<JoinGroup>[] = [[], leaves];
    let pairsSeen = 0;
    for (let size = 2; size <= leaves.length; size++) {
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
