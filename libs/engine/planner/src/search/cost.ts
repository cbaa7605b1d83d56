import { type Aggregate, type Capabilities, columnRef, type Plan, type Prices } from '@trivium/algebra';
import { sum } from '../analysis/collections';
import { nodesOf, parts } from '../analysis/plans';
import type { Estimator } from '../estimates/estimator';

/** Costs are in bytes sent between processes; everything else is priced in the bytes that would take as long. */
export const prices = {
  roundTrip: 20_000,
  /** A row that passes an operator. Sources are made the cheaper place, so that a tie sends less. */
  rowAtSource: 1,
  rowInGateway: 2,
} as const;

/** For a store of rows, making a group is about as slow as sending one. */
const USUAL_PRICES: Prices = { rowSent: 24, keySent: 80, rowGrouped: 0, groupMade: 24, valueMade: 0 };

export const pricesOf = (can: Capabilities | undefined): Prices => ({ ...USUAL_PRICES, ...can?.prices });

export const transferCost = (rows: number, rowBytes: number, { rowSent }: Prices): number =>
  rows * (rowSent + rowBytes);

/** The share of a table's rows that match `keys` of the `domain` values that its column has. */
export const matchingShare = (keys: number, domain: number): number => Math.min(1, keys / domain);

/** Keys are a bet on an estimate, where a join at the source is not. */
const KEY_RISK = 3;

/** What fetching `volume` costs if it may be narrowed to some keys first: a bind join or a scan, whichever is less. */
export const boundCost = (volume: number, keys: number, domain: number, { keySent }: Prices): number =>
  Math.min(volume, keys * keySent + volume * matchingShare(keys * KEY_RISK, domain));

/** What its aggregate functions cost. A DISTINCT call first makes a group for each of its values. */
function foldingCost({ input, keys, calls }: Aggregate, estimator: Estimator, at: Prices): number {
  if (calls.length === 0 || at.rowGrouped + at.valueMade === 0) return 0;
  const rows = estimator.rows(input);
  const values = sum(
    calls.map(({ distinct, args }) =>
      estimator.fewestDistinct(rows, [...keys.map(columnRef), ...(distinct ? args : [])]),
    ),
  );
  return rows * at.rowGrouped + values * at.valueMade;
}

const volumeOf = (plan: Plan, estimator: Estimator, at: Prices): number =>
  transferCost(estimator.rows(plan), estimator.rowBytes(plan), at);

/** Estimates are rough, so work that a source could do leaves it only for a clear gain. */
const CLEAR_GAIN = 50 * prices.roundTrip;

const foldsSlowly = (node: Aggregate, estimator: Estimator, at: Prices): boolean =>
  foldingCost(node, estimator, at) > volumeOf(node.input, estimator, at) + CLEAR_GAIN;

export const groupingCost = (node: Aggregate, estimator: Estimator, at: Prices): number =>
  estimator.rows(node) * at.groupMade + (foldsSlowly(node, estimator, at) ? foldingCost(node, estimator, at) : 0);

/** Whether the plan has groups that its source makes more slowly than it would send their rows. */
export const groupsSlowly = (plan: Plan, estimator: Estimator, at: Prices): boolean =>
  nodesOf(plan).some((node) => node.kind === 'aggregate' && foldsSlowly(node, estimator, at));

/** How many times the bytes of its inputs an operator may give, and still be left to their source without a search. */
const MAX_GROWTH_AT_SOURCE = 2;

/** A source has indexes and true statistics, and gives keys that can be sent on; small estimated savings do not beat that. */
export function belongsAtSource(node: Plan, estimator: Estimator, at: Prices): boolean {
  const volume = (plan: Plan): number => volumeOf(plan, estimator, at);
  const staysSmall = volume(node) <= MAX_GROWTH_AT_SOURCE * sum(parts(node).inputs.map(volume)) + prices.roundTrip;
  return staysSmall && !groupsSlowly(node, estimator, at);
}
