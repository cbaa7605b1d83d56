import { Semaphore } from '@trivium/resources';
import type { HeldResult } from '@trivium/transactions';
import type { Activity } from './activity';
import type { Connection } from './connection';

/** A result that nobody has read from for this long is paused. */
const PAUSE_MILLIS = 1000;
const LIVE_PER_CONNECTION = 4;
const PAUSED_PER_GATEWAY = 8;
const SPOOLING_AT_ONCE = 4;

/** Those that were read longest ago come first. */
const liveResultsOf = ({ queries }: Connection): HeldResult[] =>
  [...queries].flatMap(({ result }) => (result?.isLive ? [result] : [])).sort(byAge);

const byAge = (left: HeldResult, right: HeldResult): number => Math.sign(left.readAt - right.readAt) || 0;

/**
 * A result that is not read holds a connection to its source, or a merge's memory, which others need. Each connection
 * may keep a few so, and the gateway a few more; the rest are read on into the data folder.
 */
export class UnreadResults {
  private readonly places = new Semaphore(SPOOLING_AT_ONCE);
  private readonly spooling = new WeakSet<HeldResult>();

  constructor(private readonly activity: Activity) {}

  /** Before a statement. A client that opens results faster than they can be put away waits here, and nobody else. */
  async makeRoom(connection: Connection): Promise<void> {
    for (const result of liveResultsOf(connection).slice(0, 1 - LIVE_PER_CONNECTION))
      await result.release({ cancel: true });
  }

  /** Leaves open transactions alone: they hold their connections anyway, and their reads must keep their order. */
  sweep(): void {
    const pausedBefore = performance.now() - PAUSE_MILLIS;
    const lastOfEach: HeldResult[] = [];
    for (const connection of this.activity.connections) {
      if (connection.queries.size === 0 || connection.transaction.isOpen) continue;
      const paused = liveResultsOf(connection).filter((each) => each.readAt < pausedBefore && !this.spooling.has(each));
      lastOfEach.push(...paused.splice(-1));
      for (const result of paused) this.spool(result);
    }
    // The newest go, since one that has been left for long may well be a large export with a slow reader.
    for (const result of lastOfEach.sort(byAge).slice(PAUSED_PER_GATEWAY)) this.spool(result);
  }

  private spool(result: HeldResult): void {
    this.spooling.add(result);
    void this.places.run(() => result.release({ cancel: true }));
  }
}
