/** One call's place in the order. */
export interface Place {
  /** Resolves when a large result may go on to its next batch. */
  giveWay(): Promise<void>;
  leave(): void;
}

/**
 * Lets short calls go before large results. After each batch, a large result waits for the calls that came while it made
 * that batch, but no longer than making it took. So it loses only the time that others use, and never more than half.
 */
export class Turns {
  /** The running calls that have given little so far. */
  private readonly short = new Set<{ readonly number: number; readonly ended: Promise<void> }>();
  private count = 0;

  enter(): Place {
    let end = (): void => undefined;
    const call = { number: ++this.count, ended: new Promise<void>((resolve) => (end = resolve)) };
    this.short.add(call);
    const leave = (): void => {
      this.short.delete(call);
      end();
    };

    let seen = call.number;
    let resumedAt = performance.now();
    const giveWay = async (): Promise<void> => {
      leave();
      const newcomers = [...this.short].filter(({ number }) => number > seen);
      if (newcomers.length > 0)
        await within(performance.now() - resumedAt, Promise.all(newcomers.map(({ ended }) => ended)));
      seen = this.count;
      resumedAt = performance.now();
    };
    return { giveWay, leave };
  }
}

function within(millis: number, ended: Promise<unknown>): Promise<void> {
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, millis);
    void ended.then(() => {
      clearTimeout(timer);
      resolve();
    });
  });
}
