import type { Plan } from '@trivium/algebra';
import { sum } from '../analysis/collections';
import { parts } from '../analysis/plans';
import type { Estimator } from '../estimates/estimator';

/** Costs are in bytes sent between processes; everything else is priced in the bytes that would take as long. */
export const prices = {
  roundTrip: 20_000,
  /** Reading, encoding and loading a row, beside its own bytes. */
  rowSent: 24,
  /** Collecting a join key, sending it and looking it up. */
  keySent: 80,
  /** A row that passes an operator. Sources are made the cheaper place, so that a tie sends less. */
  rowAtSource: 1,
  rowInGateway: 2,
  /** A group that a source makes, which for a store of rows is about as slow as sending one. */
  groupAtSource: 24,
} as const;

export const transferCost = (rows: number, rowBytes: number): number => rows * (prices.rowSent + rowBytes);

/** The share of a table's rows that match `keys` of the `domain` values that its column has. */
export const matchingShare = (keys: number, domain: number): number => Math.min(1, keys / domain);

/** Keys are a bet on an estimate, where a join at the source is not. */
const KEY_RISK = 3;

/** What fetching `volume` costs if it may be narrowed to some keys first: a bind join or a scan, whichever is less. */
export const boundCost = (volume: number, keys: number, domain: number): number =>
  Math.min(volume, keys * prices.keySent + volume * matchingShare(keys * KEY_RISK, domain));

/** How many times the bytes of its inputs an operator may give, and still be left to their source without a search. */
const MAX_GROWTH_AT_SOURCE = 2;

/** A source has indexes and true statistics, and gives keys that can be sent on; small estimated savings do not beat that. */
export function belongsAtSource(node: Plan, estimator: Estimator): boolean {
  const volume = (plan: Plan): number => transferCost(estimator.rows(plan), estimator.rowBytes(plan));
  return volume(node) <= MAX_GROWTH_AT_SOURCE * sum(parts(node).inputs.map(volume)) + prices.roundTrip;
}
