import { availableParallelism } from 'node:os';
import { TriviumError } from '@trivium/errors';
import { Semaphore } from '@trivium/resources';

/** The command gives libuv 64 threads. The rest are for logins, files and the loading of inputs. */
const SHORT_CALLS = Math.min(24, Math.max(8, 2 * availableParallelism()));
const LONG_CALLS = Math.min(24, Math.max(4, availableParallelism()));
const FIRST_QUANTUM_MILLIS = 400;
/** A call that finds no place among the long ones tries again without, after this many times its quantum. */
const WAITS_PER_QUANTUM = 8;

const preempted = new TriviumError('CANCELLED', 'The merge gave up its thread.');

/**
 * Shares the worker threads among merges, each call of which holds one until it returns. Short calls never queue behind
 * long ones, and the long ones leave some of the processors to the rest of the gateway.
 */
export class Threads {
  private readonly short = new Semaphore(SHORT_CALLS);
  private readonly long = new Semaphore(LONG_CALLS);

  /** For a call that cannot be made again. */
  run<T>(call: () => Promise<T>, isLong: boolean, signal: AbortSignal): Promise<T> {
    return (isLong ? this.long : this.short).run(call, signal);
  }

  /**
   * For a call that can. One that outlasts its quantum goes on as a long one if there is a place, and is otherwise
   * stopped, to start again in its turn. The quantum doubles each time, so a merge of a few seconds ends even beside
   * others that never do.
   */
  async runRepeatable<T>(
    call: (signal: AbortSignal) => Promise<T>,
    signal: AbortSignal,
    onLong: () => void,
  ): Promise<T> {
    for (let quantum = FIRST_QUANTUM_MILLIS; ; quantum *= 2) {
      try {
        return await this.tryWithin(quantum, call, signal, onLong);
      } catch (error) {
        if (error !== preempted) throw error;
      }
      if (await this.awaitLongPlace(quantum * WAITS_PER_QUANTUM, signal))
        return call(signal).finally(() => this.long.release());
    }
  }

  private async tryWithin<T>(
    quantum: number,
    call: (signal: AbortSignal) => Promise<T>,
    signal: AbortSignal,
    onLong: () => void,
  ): Promise<T> {
    await this.short.acquire(signal);
    let place = this.short;
    using attempt = following(signal);
    const timer = setTimeout(() => {
      if (!this.long.tryAcquire()) return attempt.controller.abort(preempted);
      this.short.release();
      place = this.long;
      onLong();
    }, quantum);
    try {
      return await call(attempt.controller.signal);
    } finally {
      clearTimeout(timer);
      place.release();
    }
  }

  private async awaitLongPlace(millis: number, signal: AbortSignal): Promise<boolean> {
    using wait = following(signal);
    const timer = setTimeout(() => wait.controller.abort(preempted), millis);
    try {
      await this.long.acquire(wait.controller.signal);
      return true;
    } catch (error) {
      if (error === preempted) return false;
      throw error;
    } finally {
      clearTimeout(timer);
    }
  }
}

/** A controller that the signal aborts too, until it is disposed of. */
function following(signal: AbortSignal): { readonly controller: AbortController } & Disposable {
  const controller = new AbortController();
  const abort = (): void => controller.abort(signal.reason);
  if (signal.aborted) abort();
  else signal.addEventListener('abort', abort);
  return { controller, [Symbol.dispose]: () => signal.removeEventListener('abort', abort) };
}
