import { randomUUID } from 'node:crypto';
import type { CommitIntent, CommitLog, CommitRecord, Outcome, Recovery } from '@trivium/contracts';
import { hasCode, messageOf, required, toTriviumError, TriviumError } from '@trivium/errors';
import { waitAtMost } from '@trivium/resources';
import { log } from '@trivium/telemetry';
import { answeredWithin, COMMIT_STEP_MILLIS, committedWithin, WIND_DOWN_MILLIS, withDeadlines } from './deadlines';
import { type Participant, rollBack } from './participant';

/** How long another gateway that is alive may take over a commit before this one settles it. */
const COORDINATOR_TIMEOUT_MILLIS = 20_000;

/**
 * How long the record and the marker of an aborted commit stay. A PREPARE or a COMMIT that was still on its way when
 * recovery ran must find them, so this is far longer than any message lives.
 */
const FENCE_MILLIS = 60 * 60_000;

/** Two sources may be databases of one server, where prepared transactions share a set of names. */
const branchId = (id: string, index: number): string => `${id}_${index}`;

/**
 * Commits across sources in two phases, and finishes the commits that a crash left behind.
 *
 * The decision is one atomic write that a coordinator and any number of recovering gateways race for: the outcome in
 * the log or, with a last resource, the marker in that store. Whoever loses the race follows the winner.
 */
export class Coordinator {
  private readonly inFlight = new Set<string>();

  constructor(
    private readonly commitLog: CommitLog,
    private readonly findRecovery: (source: string) => Recovery,
  ) {}

  newId(): string {
    return this.commitLog.idPrefix + randomUUID();
  }

  async commit(id: string, preparing: readonly Participant[], last: Participant | undefined): Promise<void> {
    const intent = {
      id,
      participants: preparing.map((each) => each.source),
      lastResource: last?.source,
    };
    this.inFlight.add(intent.id);
    try {
      await this.prepare(intent, preparing, last);
      const refusal = await this.decide(intent, last);
      await this.finishOrLeave(intent, refusal ? 'aborted' : 'committed');
      if (refusal) throw refusal;
    } finally {
      this.inFlight.delete(intent.id);
    }
  }

  /** One round. A source that is down holds up only the commits that it is part of. */
  async recover(): Promise<void> {
    const busy = new Set(this.inFlight);
    const records = (await this.commitLog.list()).filter(
      (record) => !busy.has(record.id) && !this.inFlight.has(record.id) && isAbandoned(record),
    );
    const attempts = [
      ...records.filter((record) => !record.settled).map((record) => this.settle(record)),
      ...this.maintainFences(records.filter((record) => record.settled)),
    ];
    for (const attempt of await Promise.allSettled(attempts)) {
      if (attempt.status === 'rejected') log.warn(`Recovery will try again: ${messageOf(attempt.reason)}`);
    }
  }

  private recoveryOf(source: string): Recovery {
    return withDeadlines(source, this.findRecovery(source));
  }

  private async prepare(
    intent: CommitIntent,
    preparing: readonly Participant[],
    last: Participant | undefined,
  ): Promise<void> {
    try {
      await this.commitLog.begin(intent);
      const votes = preparing.map((each, index) => {
        const vote = each.use((transaction) => transaction.prepare(branchId(intent.id, index)));
        return answeredWithin(COMMIT_STEP_MILLIS, each.source, vote);
      });
      if (last) votes.push(this.checkAnswers(last.source, intent.id));
      for (const vote of await Promise.allSettled(votes))
        if (vote.status === 'rejected') throw toTriviumError(vote.reason);
    } catch (error) {
      // Side by side, so that the sources that answer are freed whatever the others do.
      const undoing = [rollBack(last ? [...preparing, last] : preparing), this.finishOrLeave(intent, 'aborted')];
      await waitAtMost(Promise.all(undoing), WIND_DOWN_MILLIS);
      // Whatever became of a PREPARE, nothing can commit now.
      if (hasCode(error, 'OUTCOME_UNKNOWN')) throw rolledBack(error.message);
      throw error;
    }
  }

  /**
   * Once its commit is sent, only the last resource knows the outcome, and the others stay locked until it says. So it
   * must first show that it is awake, by forgetting a marker that was never written.
   */
  private async checkAnswers(source: string, id: string): Promise<void> {
    await this.recoveryOf(source).forgetMarkers([`${id}_probe`]);
  }

  /** Gives the reason if the decision is to abort. */
  private async decide({ id }: CommitIntent, last: Participant | undefined): Promise<TriviumError | undefined> {
    if (!last) {
      const outcome = await this.commitLog.decide(id, 'committed').catch(unknownOutcome);
      return outcome === 'committed' ? undefined : rolledBack('Another gateway took it for abandoned.');
    }
    try {
      await committedWithin(
        COMMIT_STEP_MILLIS,
        last.source,
        last.use((transaction) => transaction.commit(id)),
      );
      return undefined;
    } catch (error) {
      if (!hasCode(error, 'OUTCOME_UNKNOWN')) return toTriviumError(error);
      const outcome = await this.recoveryOf(last.source).settleMarker(id).catch(unknownOutcome);
      if (outcome === 'committed') return undefined;
      // Recovery may have seen a 'committed' marker and cleaned it away; the log then knows better than a new marker.
      const logged = await this.commitLog.decide(id, outcome).catch(unknownOutcome);
      return logged === 'aborted' ? rolledBack(error.message) : undefined;
    }
  }

  /** The outcome stands whether or not every source can be told now. */
  private async finishOrLeave(intent: CommitIntent, outcome: Outcome): Promise<void> {
    await this.finish(intent, outcome).catch((error) =>
      log.warn({ commit: intent.id }, `Left to recovery: ${messageOf(error)}`),
    );
  }

  private async finish({ id, participants, lastResource }: CommitIntent, outcome: Outcome): Promise<void> {
    const steps = await Promise.allSettled([
      this.commitLog.decide(id, outcome),
      ...participants.map(async (source, index) =>
        this.recoveryOf(source).finishPrepared(branchId(id, index), outcome),
      ),
    ]);
    for (const step of steps) if (step.status === 'rejected') throw toTriviumError(step.reason);
    await (outcome === 'committed' ? this.forget(id, lastResource) : this.commitLog.markSettled(id));
  }

  private async settle(record: CommitRecord): Promise<void> {
    const { id, lastResource } = record;
    const proposed =
      record.outcome ?? (lastResource === undefined ? 'aborted' : await this.recoveryOf(lastResource).settleMarker(id));
    const outcome = await this.commitLog.decide(id, proposed);
    // No record: the commit ended meanwhile, and the marker that was just written means nothing.
    await (outcome ? this.finish(record, outcome) : this.forget(id, lastResource));
  }

  /** Rolls back what was prepared after its commit had been aborted, and takes down old fences. */
  private maintainFences(aborted: readonly CommitRecord[]): Promise<void>[] {
    const prepared = new Map<string, Promise<readonly string[]>>();
    return aborted.map(async ({ id, participants, lastResource, ageMillis }) => {
      for (const [index, source] of participants.entries()) {
        const recovery = this.recoveryOf(source);
        if (!prepared.has(source)) prepared.set(source, recovery.listPrepared(this.commitLog.idPrefix));
        const branch = branchId(id, index);
        const listed = await required(prepared.get(source));
        if (listed.includes(branch) || listed.includes(id)) await recovery.finishPrepared(branch, 'aborted');
      }
      if (ageMillis > FENCE_MILLIS) await this.forget(id, lastResource);
    });
  }

  private async forget(id: string, lastResource: string | undefined): Promise<void> {
    if (lastResource !== undefined) await this.recoveryOf(lastResource).forgetMarkers([id]);
    await this.commitLog.forget(id);
  }
}

const isAbandoned = ({ coordinator, ageMillis }: CommitRecord): boolean =>
  coordinator !== 'alive' || ageMillis > COORDINATOR_TIMEOUT_MILLIS;

const rolledBack = (reason: string): TriviumError =>
  new TriviumError('TRANSACTION_FAILED', `The commit failed, and the transaction was rolled back. ${reason}`);

function unknownOutcome(cause: unknown): never {
  throw new TriviumError('OUTCOME_UNKNOWN', `It is not known whether the transaction committed. ${messageOf(cause)}`, {
    hint: 'It will end the same way at every source; system.transactions shows it until then.',
    cause,
  });
}
