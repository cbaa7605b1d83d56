const MESSAGE_BYTES = 1 << 20;
/** From this size on, an item is part of a large transfer. */
const BULK_BYTES = 16 << 10;

const kindOf = (bytes: number): 'small' | 'bulk' => (bytes < BULK_BYTES ? 'small' : 'bulk');

/**
 * The sending side of a stream. Items that are posted together, or while a message is on its way, share the next one:
 * a small result travels with its end, and under load the cost of a message is split among many calls.
 */
export class Outbox<Item> {
  private readonly queue: { readonly item: Item; readonly bytes: number }[] = [];
  /** The bytes that are queued, or in the message that is on its way. */
  private readonly unsent = { small: 0, bulk: 0 };
  private isBusy = false;
  private isClosed = false;
  private readonly waiters: (() => void)[] = [];

  constructor(private readonly write: (items: Item[], sent: () => void) => void) {}

  post(item: Item, bytes = 0): void {
    if (this.isClosed) return;
    this.queue.push({ item, bytes });
    this.unsent[kindOf(bytes)] += bytes;
    if (this.isBusy) return;
    this.isBusy = true;
    // From a promise callback, this runs only after every other callback that is ready.
    process.nextTick(() => this.flush());
  }

  /** Bulk items go one at a time, so that small ones never queue behind much. Neither kind waits for the other. */
  hasRoomFor(bytes: number): boolean {
    return this.isClosed || (kindOf(bytes) === 'bulk' ? this.unsent.bulk === 0 : this.unsent.small < MESSAGE_BYTES);
  }

  /** Resolves when a message has left. */
  progress(): Promise<void> {
    return new Promise((resolve) => this.waiters.push(resolve));
  }

  /** Drops what is queued, and whatever is posted later. */
  close(): void {
    this.isClosed = true;
    this.queue.length = 0;
    this.wake();
  }

  /** Resolves once all that was posted has been handed to the stream. */
  async drained(): Promise<void> {
    while (this.queue.length > 0) await this.progress();
  }

  private flush(): void {
    let [count, size] = [0, 0];
    for (const { bytes } of this.queue) {
      if (size >= MESSAGE_BYTES) break;
      [count, size] = [count + 1, size + bytes];
    }
    const entries = this.queue.splice(0, count);
    const sent = (): void => {
      for (const { bytes } of entries) this.unsent[kindOf(bytes)] -= bytes;
      this.flush();
    };
    this.isBusy = count > 0;
    if (this.isBusy)
      this.write(
        entries.map(({ item }) => item),
        sent,
      );
    this.wake();
  }

  private wake(): void {
    for (const resolve of this.waiters.splice(0)) resolve();
  }
}
