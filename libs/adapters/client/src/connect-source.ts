import { once } from 'node:events';
import { setTimeout } from 'node:timers/promises';
import { redactorFor } from '@trivium/adapter-protocol';
import { changesData } from '@trivium/algebra';
import type { Backend, CallOptions, FragmentRequest, SourceTransaction } from '@trivium/contracts';
import { hasCode } from '@trivium/errors';
import type { Batch } from '@trivium/values';
import type { Replica, SourceConnection } from './replica';
import { Replicas } from './replicas';

const BACKOFF_MILLIS = [0, 50, 150, 400, 800];
const PATIENCE_MILLIS = 4000;

/** Decides whether a call that could not reach its adapter is made again, and waits until then. */
class Retries {
  private attempt = 0;
  private deadline?: number;

  async waitOrThrow(error: unknown): Promise<void> {
    const delay = BACKOFF_MILLIS[this.attempt++];
    this.deadline ??= Date.now() + PATIENCE_MILLIS;
    if (!hasCode(error, 'ADAPTER_UNAVAILABLE') || delay === undefined || Date.now() > this.deadline) throw error;
    if (error.context.details?.timedOut) throw error;
    await setTimeout(delay * (0.75 + Math.random() / 2));
  }
}

/** Connecting goes on for the other callers that are waiting. */
async function unlessAborted(connecting: Promise<Replica>, signal: AbortSignal): Promise<Replica> {
  const settled = new AbortController();
  await Promise.race([connecting, once(signal, 'abort', settled)]).finally(() => settled.abort());
  signal.throwIfAborted();
  return connecting;
}

/** A source behind an adapter. It connects on first use, and again whenever the connection is lost. */
export function connectSource(source: SourceConnection): Required<Backend> {
  const replicas = new Replicas(source);
  const redact = redactorFor(
    source.token === undefined ? source.options : { ...source.options, ' token': source.token },
  );

  function rethrow(error: unknown, signal?: AbortSignal): never {
    throw signal?.aborted && error === signal.reason ? error : redact(error).within({ source: source.name });
  }

  /** For calls that are harmless to repeat. */
  async function ask<T>(question: (replica: Replica) => Promise<T>): Promise<T> {
    for (const retries = new Retries(); ;) {
      try {
        return await question(await replicas.next());
      } catch (error) {
        await retries.waitOrThrow(error).catch(rethrow);
      }
    }
  }

  async function* execute(request: FragmentRequest, options?: CallOptions): AsyncGenerator<Batch> {
    for (const retries = new Retries(); ;) {
      let canRepeat = true;
      try {
        options?.signal?.throwIfAborted();
        const next = replicas.next();
        const replica = await (next instanceof Promise && options?.signal ? unlessAborted(next, options.signal) : next);
        canRepeat = !replica.isOpen || !changesData(request.fragment);
        for await (const batch of replica.execute(request, options)) {
          canRepeat = false;
          yield batch;
        }
        return;
      } catch (error) {
        if (!canRepeat) rethrow(error, options?.signal);
        await retries.waitOrThrow(error).catch(() => rethrow(error, options?.signal));
      }
    }
  }

  /** A transaction lives on one stream, so nothing in it is repeated. */
  const named = (transaction: SourceTransaction): SourceTransaction => ({
    async *execute(request, options) {
      try {
        yield* transaction.execute(request, options);
      } catch (error) {
        rethrow(error, options?.signal);
      }
    },
    savepoint: () => transaction.savepoint().catch(rethrow),
    rollbackToSavepoint: () => transaction.rollbackToSavepoint().catch(rethrow),
    namedSavepoint: async (step, id) => transaction.namedSavepoint?.(step, id).catch(rethrow),
    prepare: (id) => transaction.prepare(id).catch(rethrow),
    commit: (markerId) => transaction.commit(markerId).catch(rethrow),
    rollback: () => transaction.rollback().catch(rethrow),
  });

  return {
    execute,
    describe: () => ask((replica) => replica.describe()),
    listEntities: (container) => ask((replica) => replica.listEntities(container)),
    describeEntity: (container, name, wanted) => ask((replica) => replica.describeEntity(container, name, wanted)),
    describeQuery: (text) => ask((replica) => replica.describeQuery(text)),
    listFunctions: (container) => ask((replica) => replica.listFunctions(container)),
    cut: (request, count) => ask((replica) => replica.cut(request, count)),
    explain: (request) => ask((replica) => replica.explain(request)),
    begin: (commitId) => ask((replica) => replica.begin(commitId)).then(named),
    recovery: {
      listPrepared: (idPrefix) => ask(({ recovery }) => recovery.listPrepared(idPrefix)),
      finishPrepared: (id, outcome) => ask(({ recovery }) => recovery.finishPrepared(id, outcome)),
      settleMarker: (id) => ask(({ recovery }) => recovery.settleMarker(id)),
      forgetMarkers: (ids) => ask(({ recovery }) => recovery.forgetMarkers(ids)),
    },
    close: () => replicas.close(),
  };
}
