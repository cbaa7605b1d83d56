import { type Capabilities, changesData } from '@trivium/algebra';
import type { Backend, CallOptions, FragmentRequest, SavepointStep } from '@trivium/contracts';
import { messageOf, notSupported, toTriviumError, TriviumError } from '@trivium/errors';
import { unlessAborted } from '@trivium/resources';
import type { Batch, Batches } from '@trivium/values';
import { commitRoles } from './commit-roles';
import type { Coordinator } from './coordinator';
import { COMMIT_STEP_MILLIS, committedWithin } from './deadlines';
import { beginUnlessAborted, Participant, rollBack } from './participant';

export type CommitMode = 'atomic' | 'best_effort';

export interface Destination {
  readonly name: string;
  readonly backend: Backend;
  capabilities(): Promise<Capabilities>;
}

/** How a write is to be made. */
export interface WritePolicy {
  /** `none`: the fragment is all there is. `statement`: several fragments, committed together. */
  readonly scope: 'none' | 'statement' | 'transaction';
  readonly commitMode: CommitMode;
}

/** A place to go back to. It ends with its transaction, or with an earlier savepoint. */
export interface Savepoint {
  readonly id: number;
  /** Those that had joined by then. */
  readonly participants: readonly Participant[];
}

const BEST_EFFORT_HINT = "Commit first, or accept a partial commit with SET commit_mode = 'best_effort'.";

/** A connection's transaction. Each source joins at its first write, and the object is used again after each end. */
export class Transaction {
  /** When the first source joined. */
  startedAt = 0;
  private participants = new Map<string, Participant>();
  private joining: Promise<unknown> = Promise.resolve();
  /** Chosen when the first source joins. */
  private commitId = '';
  private failure: string | undefined;
  /** Sources that have been written to although they cannot join. */
  private readonly withoutTransactions = new Set<string>();
  private lastSavepoint = 0;
  /** For each source, the id of the newest savepoint that came before a write to it. */
  private readonly writtenAfter = new Map<string, number>();
  /** That of the latest write. */
  private commitMode: CommitMode = 'atomic';

  constructor(
    private readonly coordinator: Coordinator,
    private readonly spoolDirectory: string,
  ) {}

  get sources(): readonly string[] {
    return [...this.participants.keys()];
  }

  get isOpen(): boolean {
    return this.participants.size > 0 || this.failure !== undefined;
  }

  get hasFailed(): boolean {
    return this.reasonForFailure !== undefined;
  }

  get hasStatementWrites(): boolean {
    return [...this.participants.values()].some((each) => each.hasStatementWrites);
  }

  /** Without a savepoint to go back to, stopping a read at a source ends the transaction there. */
  survivesCancelling(source: string): boolean {
    return this.participants.get(source)?.support.savepoints ?? true;
  }

  execute(destination: Destination, request: FragmentRequest, options: CallOptions, policy: WritePolicy): Batches {
    const joins = policy.scope !== 'none' && changesData(request.fragment);
    if (joins) this.writtenAfter.set(destination.name, this.lastSavepoint);
    const isOutside = request.part !== undefined || !this.participants.has(destination.name);
    if (!joins && isOutside) return destination.backend.execute(request, options);
    return this.executeWithin(destination, request, options, joins ? policy : undefined);
  }

  checkUsable(): void {
    const reason = this.reasonForFailure;
    if (reason !== undefined) throw failed(reason);
  }

  async finishStatement(): Promise<void> {
    await Promise.all([...this.participants.values()].map((each) => each.finishStatement()));
  }

  async undoStatement(): Promise<void> {
    await this.joining;
    const all = [...this.participants.values()];
    const added = all.filter((each) => each.isNew);
    for (const { source } of added) this.participants.delete(source);
    await Promise.all([rollBack(added), ...all.map((each) => each.undoStatement())]);
  }

  async setSavepoint(): Promise<Savepoint> {
    const savepoint = { id: ++this.lastSavepoint, participants: [...this.participants.values()] };
    await stepAll(savepoint, 'set');
    return savepoint;
  }

  releaseSavepoint(savepoint: Savepoint): Promise<void> {
    return stepAll(savepoint, 'release');
  }

  /** A source that joined after the savepoint is rolled back whole, so it needs no savepoints of its own. */
  async rollBackTo(savepoint: Savepoint): Promise<void> {
    const later = [...this.participants.values()].filter((each) => !savepoint.participants.includes(each));
    const reason = this.failure ?? savepoint.participants.find((each) => each.lost)?.lost;
    if (reason !== undefined) throw failed(reason);
    const written = [...this.writtenAfter].filter(([, id]) => id >= savepoint.id).map(([source]) => source);
    const lasting = written.find((source) => !this.canUndo(source, later));
    if (lasting !== undefined) {
      throw notSupported(`Rolling back to a savepoint over a write to "${lasting}", which has no savepoints,`, {
        hint: 'Roll the whole transaction back.',
      });
    }
    for (const { source } of later) this.participants.delete(source);
    for (const source of written) this.writtenAfter.set(source, savepoint.id - 1);
    await Promise.all([rollBack(later), stepAll(savepoint, 'rollback')]);
  }

  private canUndo(source: string, later: readonly Participant[]): boolean {
    const participant = this.participants.get(source);
    if (!participant) return !this.withoutTransactions.has(source);
    return later.includes(participant) || participant.support.namedSavepoints === true;
  }

  async commit(): Promise<void> {
    const reason = this.reasonForFailure;
    const all = this.end();
    if (reason !== undefined) {
      await rollBack(all);
      throw new TriviumError('TRANSACTION_FAILED', `Nothing was committed, because ${reason}.`);
    }
    const roles = commitRoles(all, this.commitMode);
    await (roles.kind === 'twoPhase'
      ? this.coordinator.commit(this.commitId, roles.preparing, roles.last)
      : commitInTurn(roles.order));
  }

  rollback(): Promise<void> {
    return rollBack(this.end());
  }

  /** Frees the sources now; the connection hears the reason with its next statement or commit. */
  abandon(reason: string): Promise<void> {
    const all = this.end();
    this.failure = reason;
    return rollBack(all);
  }

  private get reasonForFailure(): string | undefined {
    return this.failure ?? [...this.participants.values()].find((each) => each.lost)?.lost;
  }

  private end(): Participant[] {
    const all = [...this.participants.values()];
    this.participants = new Map();
    this.failure = undefined;
    this.writtenAfter.clear();
    this.withoutTransactions.clear();
    return all;
  }

  private async *executeWithin(
    destination: Destination,
    request: FragmentRequest,
    options: CallOptions,
    policy: WritePolicy | undefined,
  ): AsyncGenerator<Batch> {
    if (policy) this.commitMode = policy.commitMode;
    if (policy) await this.join(destination, policy, options.signal);
    yield* (this.participants.get(destination.name) ?? destination.backend).execute(request, options);
  }

  /** One at a time, because whether a source may join depends on those that already have. */
  private join(destination: Destination, policy: WritePolicy, signal: AbortSignal | undefined): Promise<void> {
    const joined = this.joining.then(async () => {
      signal?.throwIfAborted();
      const { name, backend } = destination;
      if (this.participants.has(name)) return;
      if (this.participants.size === 0) {
        this.startedAt = Date.now();
        this.commitId = this.coordinator.newId();
      }
      const support = (await unlessAborted(destination.capabilities(), signal)).transactions;
      if (policy.commitMode === 'atomic') this.checkAtomic(name, support, policy);
      if (support && backend.begin)
        this.participants.set(
          name,
          new Participant(
            name,
            support,
            await beginUnlessAborted(backend.begin(this.commitId), signal),
            this.spoolDirectory,
          ),
        );
      else this.withoutTransactions.add(name);
    });
    this.joining = joined.catch(() => undefined);
    return joined;
  }

  private checkAtomic(source: string, support: Capabilities['transactions'], { scope }: WritePolicy): void {
    if (!support && scope === 'transaction') {
      throw new TriviumError(
        'NOT_ATOMIC',
        `Source "${source}" has no transactions, so a write to it cannot be rolled back.`,
        {
          hint: "Turn auto-commit on, or SET commit_mode = 'best_effort'.",
        },
      );
    }
    const rival = [...this.participants.values()].find((each) => !each.support.prepare);
    if (support?.prepare === false && rival) {
      throw new TriviumError(
        'NOT_ATOMIC',
        `Neither "${rival.source}" nor "${source}" can prepare a commit, so writes to both cannot commit atomically.`,
        { hint: BEST_EFFORT_HINT },
      );
    }
  }
}

const failed = (reason: string): TriviumError =>
  new TriviumError('TRANSACTION_FAILED', `The transaction has failed: ${reason}.`, { hint: 'Roll it back.' });

async function stepAll({ id, participants }: Savepoint, step: SavepointStep): Promise<void> {
  const keeping = participants.filter((each) => each.support.namedSavepoints);
  await Promise.all(keeping.map((each) => each.namedSavepoint(step, id)));
}

/** The whole commit for one source, and the best effort for several: the first failure stops it, and says what stands. */
async function commitInTurn(participants: readonly Participant[]): Promise<void> {
  for (const [index, participant] of participants.entries()) {
    try {
      const commit = participant.use((transaction) => transaction.commit());
      await (participants.length > 1 ? committedWithin(COMMIT_STEP_MILLIS, participant.source, commit) : commit);
    } catch (error) {
      await rollBack(participants.slice(index + 1));
      if (index === 0) throw toTriviumError(error);
      const committed = participants.slice(0, index).map(({ source }) => `"${source}"`);
      throw new TriviumError(
        'NOT_ATOMIC',
        `The writes to ${committed.join(', ')} were committed, but the commit failed at "${participant.source}": ${messageOf(error)}`,
      );
    }
  }
}
