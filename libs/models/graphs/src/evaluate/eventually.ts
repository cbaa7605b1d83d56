import { setImmediate as nextTurn } from 'node:timers/promises';
import { Pacer as SlicePacer } from '@trivium/resources';

/** Most evaluation is synchronous. It turns into a promise only to read the graph, or to let other statements run. */
export type Eventually<T> = T | Promise<T>;

export const after = <T, U>(value: Eventually<T>, next: (value: T) => Eventually<U>): Eventually<U> =>
  value instanceof Promise ? value.then(next) : next(value);

const TICKS_PER_CHECK = 32;

/** Paces loops whose steps are synchronous until one of them has to wait. */
export class Pacer extends SlicePacer {
  private ticks = 0;

  /** As `isDue`, for steps too small to read the clock at each. */
  tick(): boolean {
    return ++this.ticks % TICKS_PER_CHECK === 0 && this.isDue;
  }

  /** Calls `step` with 0 to `count` - 1 in turn, until it gives false. */
  repeat(count: number, step: (index: number) => Eventually<unknown>): Eventually<void> {
    for (let index = 0; index < count; index++) {
      const result = this.tick() ? this.pause().then(() => step(index)) : step(index);
      if (result instanceof Promise) return this.resume(result, index + 1, count, step);
      if (result === false) break;
    }
    return undefined;
  }

  private async resume(
    pending: Promise<unknown>,
    from: number,
    count: number,
    step: (index: number) => unknown,
  ): Promise<void> {
    let result = await pending;
    for (let index = from; index < count && result !== false; index++) {
      if (this.tick()) await this.pause();
      result = step(index);
      if (result instanceof Promise) result = await result;
    }
  }

  /** As `repeat`, over items. */
  each<T>(items: readonly T[], step: (item: T) => Eventually<unknown>): Eventually<void> {
    return this.repeat(items.length, (index) => {
      const item = items[index];
      return item === undefined || step(item);
    });
  }

  /** @param together starts every item before it waits for any, so that what they read from the graph is read at once */
  map<T, U>(items: readonly T[], transform: (item: T) => Eventually<U>, together = false): Eventually<U[]> {
    if (together) return settleAll(items.map(async (item) => transform(item)));
    const results: U[] = [];
    const done = this.each(items, (item) => after(transform(item), (result) => results.push(result)));
    return after(done, () => results);
  }
}

/** Unlike `Promise.all`, it leaves no work running behind an error. */
async function settleAll<T>(promises: readonly Promise<T>[]): Promise<T[]> {
  await Promise.allSettled(promises);
  return Promise.all(promises);
}

/** Gathers the requests of one turn of the event loop, and serves them with one call. */
export class Batcher<Request, Response> {
  private open?: { readonly requests: Request[]; readonly response: Promise<Response> };

  constructor(private readonly serve: (requests: readonly Request[]) => Promise<Response>) {}

  /** Gives the response to the whole batch, and the request's place in it. */
  async request(request: Request): Promise<[response: Response, index: number]> {
    const batch = (this.open ??= this.start());
    const index = batch.requests.push(request) - 1;
    return [await batch.response, index];
  }

  private start(): { requests: Request[]; response: Promise<Response> } {
    const requests: Request[] = [];
    const response = nextTurn().then(() => {
      this.open = undefined;
      return this.serve(requests);
    });
    return { requests, response };
  }
}
