import { required } from '@trivium/errors';
import { type KeyLink, matchingShare, type MergeStep, prices, transferCost } from '@trivium/planner';

/** More keys than this are never collected; the other side is scanned. */
const MAX_KEYS = 1_000_000;
/** So few keys cost next to nothing, and sending them guards against statistics that are out of date. */
const FEW_KEYS = 1000;
/** So few rows are soon there, which makes waiting for them cheap. */
const FEW_ROWS = 10_000;
/** An input that gives this many times the rows that were expected was misjudged. */
const SURPRISE = 20;

type State = 'waiting' | 'running' | 'loaded';

interface Entry {
  state: State;
  /** True once loaded; before that, the estimate without any keys. */
  rows: number;
  wasMisjudged: boolean;
  /** The inputs whose keys were at hand when it started. */
  offered: readonly number[];
}

/**
 * Decides when each input of a merge starts, and whose keys it takes. An input waits for smaller ones whose keys are
 * likely to narrow it; every true size that comes in changes the estimates of the rest.
 */
export class Schedule {
  private readonly entries: readonly Entry[];

  constructor(private readonly step: MergeStep) {
    this.entries = step.inputs.map((input) => ({
      state: 'waiting',
      rows: input.step.estimatedRows,
      wasMisjudged: false,
      offered: [],
    }));
  }

  private entry(index: number): Entry {
    return required(this.entries[index]);
  }

  private linksTo(index: number): KeyLink[] {
    return this.step.links.filter(({ from, to }) => to === index && from !== this.step.streamed);
  }

  private shareOf(link: KeyLink, rows: number): number {
    return matchingShare(rows * link.distinctShare, link.domain);
  }

  private expectedRows(index: number): number {
    const { state, rows } = this.entry(index);
    if (state === 'loaded') return rows;
    return this.keysFor(index).reduce((left, link) => left * this.shareOf(link, this.entry(link.from).rows), rows);
  }

  rowsOf(index: number): number {
    return this.entry(index).rows;
  }

  /** The links into an input whose keys are at hand, fewest rows first. */
  keysFor(index: number): KeyLink[] {
    return this.linksTo(index)
      .filter(({ from }) => this.entry(from).state === 'loaded')
      .sort((first, second) => this.entry(first.from).rows - this.entry(second.from).rows);
  }

  /** The most keys that cost less to send than the rows that they keep from being sent, out of `rows`. */
  keyBudget({ to, domain }: KeyLink, rows: number): number {
    const volume = transferCost(rows, required(this.step.inputs[to]).rowBytes);
    return Math.min(MAX_KEYS, Math.max(FEW_KEYS, Math.floor(volume / (prices.keySent + volume / domain))));
  }

  private shouldWait(index: number, expected: readonly number[]): boolean {
    const own = required(expected[index]);
    return this.linksTo(index).some((link) => {
      const { from } = link;
      const rows = required(expected[from]);
      const goesFirst = index === this.step.streamed || rows < own || (rows === own && from < index);
      const mayPay = rows <= FEW_ROWS || rows * link.distinctShare <= this.keyBudget(link, own);
      // One row is all that a lookup by key gives, whatever else is known.
      return this.entry(from).state !== 'loaded' && goesFirst && mayPay && own > 1;
    });
  }

  /** The inputs that should start now. They count as running from here on. */
  start(): number[] {
    const expected = this.entries.map((_, index) => this.expectedRows(index));
    const ready = [...this.entries.keys()].filter(
      (index) => this.entry(index).state === 'waiting' && !this.shouldWait(index, expected),
    );
    for (const index of ready) {
      Object.assign(this.entry(index), { state: 'running', offered: this.keysFor(index).map(({ from }) => from) });
    }
    return ready;
  }

  loaded(index: number, rows: number): void {
    Object.assign(this.entry(index), { state: 'loaded', rows });
  }

  /**
   * Whether a running input that has given so many rows should give up, and start again after another that could
   * narrow it. Each does so at most once.
   */
  shouldYield(index: number, rowsSoFar: number): boolean {
    const entry = this.entry(index);
    if (entry.wasMisjudged || rowsSoFar < Math.max(FEW_ROWS, SURPRISE * entry.rows)) return false;
    return this.linksTo(index).some(({ from }) => this.expectedRows(from) < rowsSoFar && !entry.offered.includes(from));
  }

  yielded(index: number, rowsSoFar: number): void {
    Object.assign(this.entry(index), { state: 'waiting', rows: rowsSoFar * SURPRISE, wasMisjudged: true });
  }
}

export interface Expectation {
  readonly links: readonly KeyLink[];
  readonly rows: number;
}

/** For each input, the keys that it would take and the rows that it would give, if every estimate came true. */
export function expectationsOf(step: MergeStep): Expectation[] {
  const schedule = new Schedule(step);
  const expectations: Expectation[] = [];
  const expect = (index: number): Expectation => {
    const links: KeyLink[] = [];
    let rows = schedule.rowsOf(index);
    for (const link of schedule.keysFor(index)) {
      const keys = schedule.rowsOf(link.from) * link.distinctShare;
      if (keys > schedule.keyBudget(link, rows)) continue;
      links.push(link);
      rows *= matchingShare(keys, link.domain);
    }
    return { links, rows: Math.max(1, rows) };
  };
  for (let ready = schedule.start(); ready.length > 0; ready = schedule.start()) {
    for (const index of ready) expectations[index] = expect(index);
    for (const index of ready) schedule.loaded(index, required(expectations[index]).rows);
  }
  return expectations;
}
