import { required } from '@trivium/errors';
import { type KeyLink, matchingShare, type MergeStep, minBy, transferCost, uniqueBy } from '@trivium/planner';

/** More keys than this are never collected; the other side is scanned. */
const MAX_KEYS = 1_000_000;
/** So few keys cost next to nothing, and sending them guards against statistics that are out of date. */
const FEW_KEYS = 1000;
/** So few rows are never worth a second start. */
const FEW_ROWS = 10_000;
/** An input that gives this many times the rows that were expected was misjudged. */
const SURPRISE = 20;

/** Starting again must promise to leave out at least this share of the rows. */
const WORTH_RESTART = 0.5;

interface Entry {
  state: 'waiting' | 'running' | 'loaded';
  /** True once loaded; before that, the estimate without any keys. */
  rows: number;
  wasMisjudged: boolean;
  /** The links into it. */
  readonly links: readonly KeyLink[];
  /** Those whose keys were at hand when it started. */
  offered: readonly KeyLink[];
}

export interface Expectation {
  /** The links whose keys an input takes. */
  readonly links: readonly KeyLink[];
  readonly rows: number;
}

/**
 * Decides when each input of a merge starts, and whose keys it takes. An input waits for smaller ones whose keys are
 * likely to narrow it; every true size that comes in changes the estimates of the rest.
 */
export class Schedule {
  private readonly entries: readonly Entry[];

  constructor(private readonly step: MergeStep) {
    this.entries = step.inputs.map((input, index) => ({
      state: 'waiting',
      rows: input.step.estimatedRows,
      wasMisjudged: false,
      links: step.links.filter(({ from, to }) => to === index && from !== step.streamed?.index),
      offered: [],
    }));
  }

  private entry(index: number): Entry {
    return required(this.entries[index]);
  }

  rowsOf(index: number): number {
    return this.entry(index).rows;
  }

  /** A table that has more rows than its statistics said has more keys too. */
  private domainOf({ to, domain, tableRows }: KeyLink): number {
    const { wasMisjudged, rows } = this.entry(to);
    return wasMisjudged ? domain * Math.max(1, rows / tableRows) : domain;
  }

  /** The share of its target's rows that a link's keys let through. */
  shareOf(link: KeyLink, keys: number): number {
    return matchingShare(keys, this.domainOf(link));
  }

  /** The most keys that cost less to send than the rows that they keep from being sent, out of `rows`. */
  keyBudget(link: KeyLink, rows: number): number {
    const { rowBytes, prices } = required(this.step.inputs[link.to]);
    const volume = transferCost(rows, rowBytes, prices);
    return Math.min(MAX_KEYS, Math.max(FEW_KEYS, Math.floor(volume / (prices.keySent + volume / this.domainOf(link)))));
  }

  /** The links from inputs whose rows are known, fewest rows first, and only the first for the same targets. */
  private bestLinks(index: number, rowsOf: (from: number) => number | undefined): KeyLink[] {
    const known = this.entry(index).links.filter(({ from }) => rowsOf(from) !== undefined);
    known.sort((first, second) => required(rowsOf(first.from)) - required(rowsOf(second.from)));
    return uniqueBy(known, ({ subject }) => subject);
  }

  /** The links into an input whose keys are at hand. */
  keysFor(index: number): KeyLink[] {
    return this.bestLinks(index, (from) => (this.entry(from).state === 'loaded' ? this.rowsOf(from) : undefined));
  }

  private expectation(index: number, earlier: ReadonlyMap<number, Expectation>): Expectation {
    const links: KeyLink[] = [];
    let rows = this.rowsOf(index);
    for (const link of this.bestLinks(index, (from) => earlier.get(from)?.rows)) {
      const keys = required(earlier.get(link.from)).rows * link.distinctShare;
      // A lookup of one row has nothing to wait for.
      if (rows <= 1 || keys > this.keyBudget(link, rows)) continue;
      links.push(link);
      rows *= this.shareOf(link, keys);
    }
    return { links, rows: Math.max(1, rows) };
  }

  /** What the linked inputs will take and give if the estimates hold, in order: each time, the smallest goes next. */
  forecast(): Map<number, Expectation> {
    const ends = new Set(this.entries.flatMap(({ links }) => links.flatMap(({ from, to }) => [from, to])));
    const loaded = [...ends].filter((index) => this.entry(index).state === 'loaded');
    const forecast = new Map<number, Expectation>(
      loaded.map((index) => [index, { links: [], rows: this.rowsOf(index) }]),
    );
    const open = [...ends].filter((index) => !forecast.has(index)).sort((first, second) => first - second);
    const pending = new Map(open.map((index) => [index, this.expectation(index, forecast)]));
    while (pending.size > 0) {
      const [next, expectation] = required(
        minBy(pending, ([index, { rows }]) => (index === this.step.streamed?.index ? Infinity : rows)),
      );
      forecast.set(next, expectation);
      pending.delete(next);
      for (const index of pending.keys()) {
        if (this.entry(index).links.some(({ from }) => from === next))
          pending.set(index, this.expectation(index, forecast));
      }
    }
    return forecast;
  }

  /** The inputs that should start now. They count as running from here on. */
  start(): number[] {
    const waiting = [...this.entries.keys()].filter((index) => this.entry(index).state === 'waiting');
    const forecast = waiting.length > 0 ? this.forecast() : undefined;
    const hasItsKeys = (index: number): boolean =>
      (forecast?.get(index)?.links ?? []).every(({ from }) => this.entry(from).state === 'loaded');
    const ready = waiting.filter(hasItsKeys);
    for (const index of ready) Object.assign(this.entry(index), { state: 'running', offered: this.keysFor(index) });
    return ready;
  }

  loaded(index: number, rows: number): void {
    Object.assign(this.entry(index), { state: 'loaded', rows });
  }

  /**
   * Whether a running input that has given so many rows should give up, and start again after another that could
   * narrow it. If so, it is waiting again. Each is judged only once.
   */
  yields(index: number, rowsSoFar: number): boolean {
    const entry = this.entry(index);
    if (entry.wasMisjudged || rowsSoFar < Math.max(FEW_ROWS, SURPRISE * entry.rows)) return false;
    Object.assign(entry, { rows: rowsSoFar * SURPRISE, wasMisjudged: true });
    const forecast = this.forecast();
    const promises = (link: KeyLink): boolean =>
      !entry.offered.includes(link) &&
      this.shareOf(link, required(forecast.get(link.from)).rows * link.distinctShare) < WORTH_RESTART;
    const shouldRestart = forecast.get(index)?.links.some(promises) ?? false;
    if (shouldRestart) entry.state = 'waiting';
    return shouldRestart;
  }
}
