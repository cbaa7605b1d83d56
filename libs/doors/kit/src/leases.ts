import type { Session } from '@trivium/contracts';
import { TriviumError } from '@trivium/errors';

const DEFAULT_IDLE_CONNECTION_MILLIS = 10 * 60_000;

const MAX_ID_LENGTH = 256;

/** A connection that no socket stands for. It runs one task at a time, and expires when it has had none for a while. */
export class Lease<Holder> {
  private queue: Promise<unknown> = Promise.resolve();
  private tasks = 0;
  private readonly timer: NodeJS.Timeout;

  constructor(
    readonly holder: Holder,
    idleMillis: number,
    expire: () => void,
  ) {
    this.timer = setTimeout(() => this.tasks === 0 && expire(), idleMillis).unref();
  }

  run<T>(task: (holder: Holder) => Promise<T>): Promise<T> {
    this.tasks++;
    const outcome = this.queue.then(() => task(this.holder));
    const settle = (): void => {
      this.tasks--;
      this.timer.refresh();
    };
    this.queue = outcome.then(settle, settle);
    return outcome;
  }

  /** Its client is still there. */
  renew(): void {
    this.timer.refresh();
  }

  end(): void {
    clearTimeout(this.timer);
  }
}

/** Connections by the ids that their clients chose. One that is abandoned rolls back. */
export class Leases<Holder extends { readonly session: Session }> {
  private readonly byId = new Map<string, Lease<Holder>>();

  constructor(readonly idleMillis = DEFAULT_IDLE_CONNECTION_MILLIS) {}

  /** Takes over the holder's session, and closes it if the id cannot be had. */
  async add(id: string, holder: Holder): Promise<void> {
    const isValid = id !== '' && id.length <= MAX_ID_LENGTH;
    if (isValid && !this.byId.has(id)) {
      // Nobody is left to hear of a failed rollback, and the sources undo what was never committed.
      const end = (): void => void this.close(id).catch(() => undefined);
      this.byId.set(id, new Lease(holder, this.idleMillis, end));
      holder.session.revoked.addEventListener('abort', () => this.byId.get(id)?.holder === holder && end());
      return;
    }
    await holder.session.close();
    if (isValid) throw new TriviumError('ALREADY_EXISTS', `The connection "${id}" is already open.`);
    throw new TriviumError('PROTOCOL_ERROR', `A connection needs an id of 1 to ${MAX_ID_LENGTH} characters.`);
  }

  find(id: string): Lease<Holder> | undefined {
    return this.byId.get(id);
  }

  some(test: (id: string, holder: Holder) => boolean): boolean {
    return [...this.byId].some(([id, { holder }]) => test(id, holder));
  }

  /** Does not wait its turn: it cancels the task that is running. */
  async close(id: string): Promise<void> {
    const lease = this.byId.get(id);
    this.byId.delete(id);
    lease?.end();
    await lease?.holder.session.close();
  }

  async closeAll(): Promise<void> {
    await Promise.allSettled([...this.byId.keys()].map((id) => this.close(id)));
  }
}

export const unknownConnection = (id: string): TriviumError =>
  new TriviumError('UNKNOWN_CONNECTION', `There is no connection "${id.slice(0, MAX_ID_LENGTH)}".`, {
    hint: 'It may have expired; its open transaction was then rolled back.',
  });
