import { filter, type Filter, type Join, type Plan, sort } from '@trivium/algebra';
import { required } from '@trivium/errors';
import { minBy, sum } from '../analysis/collections';
import { isPure } from '../analysis/expressions';
import { joinKeysOf } from '../analysis/join-keys';
import { childrenOf, homeOf, isClosed, mapChildren, nodesOf, orderOf, parts, readsOnly } from '../analysis/plans';
import type { PlanningContext } from '../context';
import { alternativesOf } from '../rewrite/program';
import { belongsAtSource, boundCost, groupingCost, groupsSlowly, prices, transferCost } from './cost';
import { isReorderable } from './join-graph';
import { JoinOrders } from './join-order';
import { splitConjuncts } from './split-conjuncts';
import { nodeRefusal } from './support';

export const JOIN_ORDER = 'order-joins';

interface Costed {
  readonly cost: number;
  /** The part of the cost that makes rows at sources and sends them, which join keys can cut. */
  readonly volume: number;
}

/** A node that runs in the same place as its children. */
export interface Operation extends Costed {
  readonly kind: 'operation';
  readonly node: Plan;
  readonly children: ReadonlyMap<Plan, Choice>;
}

/** Rows that move from a source to the gateway. */
export interface Transfer extends Costed {
  readonly kind: 'transfer';
  readonly source: string;
  readonly fragment: Choice;
  readonly rows: number;
}

export type Choice = Operation | Transfer;

/** The chosen plan, with whatever `onTransfer` gives in the place of each part that runs elsewhere. */
export function planOfChoice(
  choice: Choice,
  onTransfer = (transfer: Transfer): Plan => planOfChoice(transfer.fragment),
): Plan {
  if (choice.kind === 'transfer') return onTransfer(choice);
  return mapChildren(choice.node, (child) => planOfChoice(required(choice.children.get(child)), onTransfer));
}

/** Plans that give the same rows, and the best of them for each place and order that has been asked for. */
interface Group {
  readonly alternatives: readonly Plan[];
  readonly atSource: Map<string, Choice | undefined>;
  readonly inGateway: Map<Ordering, Choice>;
}

/** Whether the parent depends on the order that the plan gives its rows. */
type Ordering = 'kept' | 'any';

const cheapest = (choices: readonly (Choice | undefined)[]): Choice | undefined =>
  minBy(
    choices.filter((choice) => choice !== undefined),
    ({ cost }) => cost,
  );

/**
 * Chooses where each operator runs. A plan stands for its group, so an alternative's children are groups too, and
 * each is searched once for each place.
 */
export class Memo {
  private readonly groups = new Map<Plan, Group>();
  private readonly derived = new Set<Plan>();

  constructor(private readonly context: PlanningContext) {}

  /** What one source can run whole is forwarded unless it groups slowly there: the result has to travel anyway. */
  best(root: Plan): Choice {
    const whole = this.transfer(root);
    const isForwarded = whole && !groupsSlowly(root, this.context.estimator, this.context.pricesFor(root));
    return isForwarded ? whole : this.inGateway(root, 'kept');
  }

  private groupOf(plan: Plan): Group {
    const known = this.groups.get(plan);
    if (known) return known;
    this.context.options.checkpoint?.();
    const define = (key: Plan, alternatives: readonly Plan[]): void =>
      void this.groups.set(key, { alternatives, atSource: new Map(), inGateway: new Map() });
    if (isReorderable(plan) && this.context.isEnabled(JOIN_ORDER)) {
      const orders = new JoinOrders(plan, this.context);
      for (const [key, alternatives] of orders.alternatives()) define(key, alternatives);
      this.groups.set(plan, required(this.groups.get(orders.root)));
    } else {
      define(plan, [plan, ...this.explore(plan)]);
    }
    return required(this.groups.get(plan));
  }

  /** What a rule adds is not explored in turn, or an aggregate would be split for ever. */
  private explore(plan: Plan): readonly Plan[] {
    const alternatives = this.derived.has(plan) ? [] : alternativesOf(plan, this.context);
    const original = new Set(alternatives.length > 0 ? nodesOf(plan) : []);
    for (const node of alternatives.flatMap((each) => nodesOf(each))) {
      if (node.kind === 'aggregate' && !original.has(node)) this.derived.add(node);
    }
    return alternatives;
  }

  private atSource(plan: Plan, source: string): Choice | undefined {
    const { alternatives, atSource } = this.groupOf(plan);
    if (!atSource.has(source)) {
      atSource.set(source, cheapest(alternatives.map((node) => this.operationAtSource(node, source))));
    }
    return atSource.get(source);
  }

  private operationAtSource(node: Plan, source: string): Choice | undefined {
    const isElsewhere = node.kind === 'scan' && node.entity.namespace.source !== source;
    return isElsewhere || nodeRefusal(this.context.support.capabilitiesOf(source), node)
      ? undefined
      : this.overSource(node, source);
  }

  private overSource(node: Plan, source: string): Choice | undefined {
    const children = new Map<Plan, Choice>();
    for (const child of childrenOf(node)) {
      const choice = this.atSource(child, source);
      if (!choice) return undefined;
      children.set(child, choice);
    }
    const operation = this.operation(node, children, prices.rowAtSource);
    if (node.kind !== 'aggregate') return operation;
    const grouping = groupingCost(node, this.context.estimator, this.context.pricesFor(node));
    return { ...operation, cost: operation.cost + grouping };
  }

  private inGateway(plan: Plan, wanted: Ordering): Choice {
    const ordering = orderOf(plan) ? wanted : 'any';
    const { alternatives, inGateway } = this.groupOf(plan);
    let best = inGateway.get(ordering);
    if (!best) {
      const fetched = ordering === 'kept' ? this.sortedTransfer(plan) : this.transfer(plan);
      const isSettled =
        plan.kind === 'scan' ||
        (fetched && belongsAtSource(plan, this.context.estimator, this.context.pricesFor(plan)));
      const computed = isSettled ? [] : alternatives.map((node) => this.operationInGateway(node, ordering));
      inGateway.set(ordering, (best = required(cheapest([fetched, ...computed]))));
    }
    return best;
  }

  private operationInGateway(node: Plan, ordering: Ordering): Choice {
    const split = node.kind === 'filter' && ordering === 'any' ? this.splitFilter(node) : undefined;
    const orderingOf = (child: Plan): Ordering => {
      if (node.kind === 'limit') return 'kept';
      return (node.kind === 'filter' || node.kind === 'project') && child === node.input ? ordering : 'any';
    };
    const children = new Map(childrenOf(node).map((child) => [child, this.inGateway(child, orderingOf(child))]));
    const whole = this.operation(node, children, prices.rowInGateway);
    return required(cheapest([split, node.kind === 'join' ? this.withKeysSent(node, whole) : whole]));
  }

  /** The source applies what it can of a filter, and the gateway the rest. */
  private splitFilter(node: Filter): Choice | undefined {
    const source = homeOf(node.input);
    if (source === undefined || !isClosed(node.input)) return undefined;
    const can = this.context.support.capabilitiesOf(source);
    const { pushed, kept } = splitConjuncts(node, can, (plan) => this.atSource(plan, source) !== undefined);
    if (pushed.length === 0 || kept.length === 0) return undefined;
    const below = filter(node.input, pushed);
    const fetched = this.sent(below, source, this.overSource(below, source));
    if (!fetched) return undefined;
    const above: Plan = { kind: 'filter', input: below, conjuncts: kept };
    const choiceOf = (child: Plan): Choice => (child === below ? fetched : this.inGateway(child, 'any'));
    return this.operation(
      above,
      new Map(childrenOf(above).map((child) => [child, choiceOf(child)])),
      prices.rowInGateway,
    );
  }

  /** The executor will narrow the larger side to the other's keys if that pays, so the join is priced as if it did. */
  private withKeysSent(join: Join, choice: Operation): Choice {
    const { estimator, options } = this.context;
    let saving = 0;
    for (const { from, to, key, target } of options.pushdown ? joinKeysOf(join) : []) {
      if (estimator.rows(from) > estimator.rows(to)) continue;
      const { volume } = required(choice.children.get(to));
      const keys = estimator.distinct(estimator.rows(from), [key]);
      const bound = boundCost(volume, keys, estimator.domain([target]), this.context.pricesFor(to));
      saving = Math.max(saving, volume - bound);
    }
    return { ...choice, cost: choice.cost - saving, volume: choice.volume - saving };
  }

  private transfer(plan: Plan): Choice | undefined {
    const source = homeOf(plan);
    return source !== undefined && isClosed(plan) ? this.sent(plan, source, this.atSource(plan, source)) : undefined;
  }

  /** The merge does not keep the order in which rows arrive, so it sorts them again, if it still has the keys. */
  private sortedTransfer(plan: Plan): Choice | undefined {
    const keys = required(orderOf(plan));
    const canSort = keys.every(({ expr }) => readsOnly(expr, plan) && isPure(expr));
    const fetched = canSort && plan.kind !== 'sort' ? this.transfer(plan) : undefined;
    return fetched && this.operation(sort(plan, keys), new Map([[plan, fetched]]), prices.rowInGateway);
  }

  private sent(plan: Plan, source: string, fragment: Choice | undefined): Choice | undefined {
    if (!fragment) return undefined;
    const rows = this.context.estimator.rows(plan);
    const volume =
      fragment.cost + transferCost(rows, this.context.estimator.rowBytes(plan), this.context.pricesFor(plan));
    return { kind: 'transfer', source, fragment, rows, volume, cost: prices.roundTrip + volume };
  }

  private operation(node: Plan, children: ReadonlyMap<Plan, Choice>, pricePerRow: number): Operation {
    const { estimator } = this.context;
    const rows =
      node.kind === 'join' ? estimator.rows(node) : sum(parts(node).inputs.map((input) => estimator.rows(input)));
    let [cost, volume] = [rows * pricePerRow, 0];
    for (const child of children.values()) [cost, volume] = [cost + child.cost, volume + child.volume];
    return { kind: 'operation', node, children, cost, volume };
  }
}
