import { randomUUID } from 'node:crypto';
import { type Capabilities, type RelationalFragment, withParts } from '@trivium/algebra';
import type { Source } from '@trivium/catalog';
import type { FragmentRequest, MergeEngine } from '@trivium/contracts';
import { messageOf, required, TriviumError } from '@trivium/errors';
import { unlessAborted } from '@trivium/resources';
import { log } from '@trivium/telemetry';
import { type Batch, type Batches, collectRows, types } from '@trivium/values';
import { SYSTEM } from '../access/rights';
import type { RightsInUse } from '../access/rights-in-use';
import type { Connection } from '../connection';
import { LOCAL, notAnEngine } from './choice';
import { disclosed, statementFor } from './tickets';

/** What a merge engine needs of the statement that uses it. */
interface Statement {
  readonly connection: Connection;
  readonly signal: AbortSignal;
  readonly rightsInUse: RightsInUse;
  send(request: FragmentRequest, abandon?: AbortSignal): Batches;
}

/** The login with which each engine reaches the PostgreSQL door. */
const readers = new WeakMap<Source, string>();

class SourceEngine implements MergeEngine {
  constructor(
    readonly source: string,
    readonly aboveBytes: number,
    private readonly statement: Statement,
  ) {}

  get obstacle(): string | undefined {
    return this.statement.connection.transaction.isOpen ? 'cannot see what this transaction has written' : undefined;
  }

  readonly reaches = (source: string): boolean => source !== SYSTEM;

  async capabilities(): Promise<Capabilities> {
    const { connection, signal } = this.statement;
    const source = connection.services.sources.find(this.source);
    const capabilities = source && (await unlessAborted(source.describe(), signal)).capabilities;
    if (!capabilities?.merges) throw notAnEngine(this.source);
    return capabilities;
  }

  async *run(
    merge: FragmentRequest,
    inputs: readonly (readonly FragmentRequest[])[],
    abandon?: AbortSignal,
  ): AsyncGenerator<Batch> {
    const { connection, rightsInUse } = this.statement;
    const { catalog, sources, merging } = connection.services;
    const source = sources.get(this.source);
    const id = randomUUID();
    // An engine cancels its reads over new connections, which a load balancer may give to other gateways.
    const abandonReads = (): void => void catalog.announceAbandoned(id).catch((error) => log.warn(messageOf(error)));
    let isComplete = false;
    try {
      const reader = readers.get(source) ?? (await this.askForLogin(abandon));
      readers.set(source, reader);
      rightsInUse.check();
      const terms = {
        reader,
        merge: id,
        user: connection.user,
        identity: required(catalog.state.users.get(connection.user), 'user').identity,
        expiresAt: Date.now() + merging.ticketMillis,
        version: catalog.state.version,
        needs: rightsInUse.needs,
        policies: rightsInUse.policies,
      };
      const statements = inputs.map((parts) => parts.map((request) => statementFor(catalog, { ...terms, request })));
      const parameters = withParts(merge.fragment, merge.parameters ?? [], statements);
      yield* this.statement.send({ ...merge, parameters }, abandon);
      isComplete = true;
    } catch (error) {
      // The engine may have been given another login.
      readers.delete(source);
      throw disclosed(catalog, error) ?? error;
    } finally {
      if (!isComplete) abandonReads();
    }
  }

  /** Whoever can see an engine's queries can see their tickets, so those are good only for its own login. */
  private async askForLogin(abandon?: AbortSignal): Promise<string> {
    const fragment: RelationalFragment = {
      kind: 'relational',
      source: this.source,
      root: { kind: 'input', index: 0, columns: [{ id: 0, name: 'login', type: types.text }] },
      partsParameter: 0,
    };
    const parameters = withParts(fragment, [], [['SELECT CAST(current_user AS text) AS c0']]);
    const [[login] = []] = await collectRows(this.statement.send({ fragment, parameters }, abandon));
    if (typeof login === 'string') return login;
    throw new TriviumError('INVALID_CONFIGURATION', 'The merge engine does not reach a gateway.', {
      source: this.source,
    });
  }
}

/** The one that the connection has chosen, which gets every merge; or else the gateway's, which gets the large ones. */
export function mergeEngineFor(statement: Statement): MergeEngine | undefined {
  const { settings, services } = statement.connection;
  if (settings.mergeEngine === LOCAL) return undefined;
  if (settings.mergeEngine !== undefined) return new SourceEngine(settings.mergeEngine, -1, statement);
  const { engine, aboveBytes } = services.merging;
  return engine === undefined ? undefined : new SourceEngine(engine, aboveBytes, statement);
}
