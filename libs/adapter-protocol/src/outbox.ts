const MESSAGE_BYTES = 1 << 20;
/** From this size on, an item is part of a large transfer. */
const BULK_BYTES = 16 << 10;

/**
 * The sending side of a stream. Items that are posted together, or while a message is on its way, share the next one:
 * a small result travels with its end, and under load the cost of a message is split among many calls.
 */
export class Outbox<Item> {
  private readonly queue: { readonly item: Item; readonly bytes: number }[] = [];
  /** Queued, or in the message that is on its way. */
  private unsentBytes = 0;
  private isBusy = false;
  private isClosed = false;
  private readonly waiters: (() => void)[] = [];

  constructor(private readonly write: (items: Item[], sent: () => void) => void) {}

  post(item: Item, bytes = 0): void {
    if (this.isClosed) return;
    this.queue.push({ item, bytes });
    this.unsentBytes += bytes;
    if (this.isBusy) return;
    this.isBusy = true;
    // From a promise callback, this runs only after every other callback that is ready.
    process.nextTick(() => this.flush());
  }

  /** Bulk data waits for the bulk data before it, so that small items never queue behind much. */
  hasRoomFor(bytes: number): boolean {
    return this.unsentBytes < (bytes < BULK_BYTES ? 4 * MESSAGE_BYTES : BULK_BYTES);
  }

  /** Resolves when a message has left. */
  progress(): Promise<void> {
    return new Promise((resolve) => this.waiters.push(resolve));
  }

  /** Drops what is queued, and whatever is posted later. */
  close(): void {
    this.isClosed = true;
    this.queue.length = 0;
    this.unsentBytes = 0;
    this.wake();
  }

  /** Resolves once all that was posted has been handed to the stream. */
  async drained(): Promise<void> {
    while (this.queue.length > 0) await this.progress();
  }

  private flush(): void {
    const items: Item[] = [];
    let size = 0;
    for (const { item, bytes } of this.queue) {
      if (size >= MESSAGE_BYTES) break;
      items.push(item);
      size += bytes;
    }
    this.queue.splice(0, items.length);
    this.isBusy = items.length > 0;
    if (this.isBusy) {
      this.write(items, () => {
        this.unsentBytes -= size;
        this.flush();
      });
    }
    this.wake();
  }

  private wake(): void {
    for (const resolve of this.waiters.splice(0)) resolve();
  }
}
