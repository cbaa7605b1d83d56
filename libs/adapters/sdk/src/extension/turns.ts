import { availableParallelism } from 'node:os';

/** One call's place in the order. */
export interface Place {
  /** Resolves when a large result may go on to its next batch. */
  giveWay(): Promise<void>;
  leave(): void;
}

/** The source, the adapter and the gateway each spend about as long on a batch. */
const STAGES = 3;
/** After a short call, its client is expected back within this time. */
const RETURN_MILLIS = 50;

function processorMillis(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

/**
 * While short calls keep coming, spaces out the batches of all large results so that they leave one core free: on full
 * cores a short call would queue in every process that it passes. The spacing follows from what a batch is measured to
 * cost here, and comes to nothing where there are more cores than stages.
 */
export class Turns {
  private shortCallsUntil = 0;
  private nextTurn = 0;
  private batchMillis = 0;
  private spentAtLastBatch = 0;
  private hasOtherWork = true;

  constructor(private readonly cores = availableParallelism()) {}

  enter(): Place {
    let isLarge = false;
    this.hasOtherWork = true;
    return {
      giveWay: () => {
        isLarge = true;
        return this.turn();
      },
      leave: () => {
        this.hasOtherWork = true;
        if (!isLarge) this.shortCallsUntil = performance.now() + RETURN_MILLIS;
      },
    };
  }

  private async turn(): Promise<void> {
    this.measureBatch();
    const now = performance.now();
    if (now > this.shortCallsUntil) return;
    const spacing = (this.batchMillis * STAGES) / Math.max(1, this.cores - 1);
    this.nextTurn = Math.min(Math.max(now, this.nextTurn + spacing), now + RETURN_MILLIS);
    // Timers count whole milliseconds. The next batch makes up for what this one is spared.
    const wait = this.nextTurn - now;
    if (wait >= 1) await new Promise((resolve) => setTimeout(resolve, wait));
  }

  /** Time that other calls have had a share in can only lower the cost, or they could starve the large results. */
  private measureBatch(): void {
    const spent = processorMillis();
    const sinceLast = spent - this.spentAtLastBatch;
    this.batchMillis = this.hasOtherWork ? Math.min(this.batchMillis, sinceLast) : sinceLast;
    this.spentAtLastBatch = spent;
    this.hasOtherWork = false;
  }
}
