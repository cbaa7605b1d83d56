import {
  deserialize,
  type EntityDescription,
  type EntitySummary,
  type Field,
  type FunctionDescription,
} from '@trivium/algebra';
import type { Outcome, SourceDescription, SourceTransaction } from '@trivium/contracts';
import { TriviumError } from '@trivium/errors';
import type { Lookup, Request, TransactionStep } from '@trivium/protocol/adapter';
import { outcomeUnknown } from '../outcome';
import type { Replica, Route, SourceConnection } from '../replica';
import type { Call } from './call';
import { FragmentSender } from './fragment-sender';
import { KeptStream } from './kept-stream';

const OPEN_MILLIS = 10_000;

async function answerOf<T extends object>(call: Call, ...keys: readonly (keyof T & string)[]): Promise<T> {
  return deserialize<T>(String(await call.next()), ...keys);
}

const lookup = (container: string, entity = '', wantedFields: readonly string[] = []): Lookup => ({
  container,
  entity,
  wantedFields: [...wantedFields],
});

/** Opens the source at an adapter. Undefined if that does not serve the extension. */
export async function openLink(route: Route, { id, type, options }: SourceConnection): Promise<Replica | undefined> {
  const stream = new KeptStream(route);
  const silence = `The adapter at ${route.target} did not answer within ${OPEN_MILLIS / 1000} s.`;
  const timer = setTimeout(
    () => stream.close(new TriviumError('ADAPTER_UNAVAILABLE', silence, { details: { timedOut: 'true' } })),
    OPEN_MILLIS,
  );
  try {
    const value = { sourceId: id, type, options: new Map(Object.entries(options)) };
    await stream.start(stream.nextId(), { $case: 'open', value }).next();
    return linkOver(stream);
  } catch (error) {
    hangUp(stream);
    if (stream.isUnimplemented) return undefined;
    throw error;
  } finally {
    clearTimeout(timer);
  }
}

function hangUp(stream: KeptStream): void {
  stream.close(new TriviumError('SOURCE_UNAVAILABLE', 'The source was dropped or altered.'));
}

function linkOver(stream: KeptStream): Replica {
  const sender = new FragmentSender(stream);
  const start = (body: Request['body']): Call => stream.start(stream.nextId(), body);
  const tell = async (body: Request['body']): Promise<void> => void (await start(body).next());
  const ask = async <Key extends string, T>(key: Key, body: Request['body']): Promise<T> =>
    (await answerOf<Record<Key, T>>(start(body), key))[key];

  return {
    get isOpen() {
      return stream.isOpen;
    },
    execute: (request, options) => sender.execute(request, options),
    explain: async (request) => (await answerOf<{ text: string }>(await sender.explain(request), 'text')).text,
    async cut(request, count) {
      const call = sender.cut(request, count);
      const { names } = await answerOf<{ names: string[] }>(call, 'names');
      return { names, release: () => stream.abandon(call.id) };
    },
    describe: async () =>
      answerOf<SourceDescription>(start({ $case: 'describe', value: {} }), 'capabilities', 'containers'),
    listEntities: (container) =>
      ask<'entities', EntitySummary[]>('entities', { $case: 'listEntities', value: lookup(container) }),
    listFunctions: (container) =>
      ask<'functions', FunctionDescription[]>('functions', { $case: 'listFunctions', value: lookup(container) }),
    describeQuery: (text) => ask<'fields', Field[]>('fields', { $case: 'describeQuery', value: text }),
    async describeEntity(container, name, wantedFields) {
      const call = start({ $case: 'describeEntity', value: lookup(container, name, wantedFields) });
      return (await answerOf<{ entity?: EntityDescription }>(call)).entity;
    },
    async begin(commitId) {
      const call = stream.start(stream.nextId(), { $case: 'begin', value: {} }, undefined, 0, commitId);
      await call.next();
      return transactionOver(stream, sender, call.id);
    },
    recovery: {
      listPrepared: (idPrefix) => ask<'ids', string[]>('ids', { $case: 'listPrepared', value: idPrefix }),
      finishPrepared: (id, outcome) =>
        tell({ $case: 'finishPrepared', value: { id, commit: outcome === 'committed' } }),
      settleMarker: (id) => ask<'outcome', Outcome>('outcome', { $case: 'settleMarker', value: id }),
      forgetMarkers: (ids) => tell({ $case: 'forgetMarkers', value: { ids: [...ids] } }),
    },
    close: async () => hangUp(stream),
  };
}

const savepointActions = { set: 'setNamed', rollback: 'rollbackToNamed', release: 'releaseNamed' } as const;

function transactionOver(stream: KeptStream, sender: FragmentSender, transaction: number): SourceTransaction {
  const step = async (action: TransactionStep['action'], lost?: Call['lost']): Promise<void> =>
    void (await stream.start(stream.nextId(), { $case: 'step', value: { transaction, action } }, lost).next());
  return {
    execute: (request, options) => sender.execute(request, options, transaction),
    savepoint: () => step({ $case: 'savepoint', value: {} }),
    rollbackToSavepoint: () => step({ $case: 'rollbackToSavepoint', value: {} }),
    namedSavepoint: (kind, id) => step({ $case: savepointActions[kind], value: id }),
    prepare: (id) => step({ $case: 'prepare', value: id }),
    commit: (markerId = '') => step({ $case: 'commit', value: markerId }, outcomeUnknown),
    // The adapter rolls back whatever a lost stream left open.
    rollback: () =>
      step({ $case: 'rollback', value: {} }).catch((error: unknown) => {
        if (stream.isOpen) throw error;
      }),
  };
}
