import type { Rows, Script, ScriptEvent, Standing, StatementResult } from '@trivium/console-door/api';
import { hasCode, required, toTriviumError, TriviumError } from '@trivium/errors';
import type { Gateway } from '../gateway/gateway';
import { errorOf, NoAnswer } from '../gateway/transport';
import { type Problem, type Run, statementText } from './run';

/** What the connection is busy with. */
export interface Work {
  readonly tab: string;
  readonly startedAt: number;
  readonly rows?: number;
  readonly isCancelling?: boolean;
}

const problemOf = (thrown: unknown): Problem => (thrown instanceof NoAnswer ? thrown : toTriviumError(thrown));

const hasMore = ({ outcome }: StatementResult): boolean =>
  outcome.kind === 'rows' && !outcome.isLast && outcome.total === undefined;

/** Runs one script at a time, keeps each tab's last, and reads rows as they are wanted. */
export class Runner {
  work: Work | undefined;
  standing: Standing = { namespace: 'public', transaction: 'idle' };
  /** The page was reloaded while a statement ran, and nothing has run since. */
  wasInterrupted: boolean;
  private readonly runs = new Map<string, Run>();
  /** The one result of which the gateway has more. */
  private open: { readonly tab: string; readonly index: number } | undefined;
  private lastId = 0;
  /** Counts the pieces of work, to tell whether an answer is outdated. */
  private turn = 0;
  private cancelling: Promise<unknown> | undefined;

  constructor(
    private readonly gateway: Gateway,
    private readonly onChange: () => void,
  ) {
    this.wasInterrupted = gateway.stake === 'statement';
  }

  runOf(tab: string): Run | undefined {
    return this.runs.get(tab);
  }

  isOpen(tab: string, index: number): boolean {
    return this.open?.tab === tab && this.open.index === index;
  }

  async start(tab: string, script: Script, offset: number): Promise<void> {
    if (this.work) return;
    const run = { id: ++this.lastId, script, offset, statements: [], results: [], hasEnded: false };
    const results: StatementResult[] = [];
    this.wasInterrupted = false;
    this.runs.set(tab, { ...run, results });
    await this.busy(tab, async () => {
      try {
        await this.perform(script, (event) => {
          if (event.kind === 'started') this.change(tab, { statements: event.statements });
          if (event.kind === 'result') results.push(event.result);
        });
        const last = results.at(-1);
        if (last && hasMore(last)) this.open = { tab, index: results.length - 1 };
      } catch (thrown) {
        this.change(tab, { problem: problemOf(thrown) });
      }
      this.change(tab, { hasEnded: true });
    });
  }

  /**
   * Reads on until it has `count` rows or all of them. A result that is no longer open starts again.
   * Gives nothing if it could not.
   */
  async readUpTo(tab: string, index: number, count: number): Promise<Rows | undefined> {
    if (this.work) return undefined;
    const rowsNow = (): Rows | undefined => {
      const outcome = this.runs.get(tab)?.results[index]?.outcome;
      return outcome?.kind === 'rows' ? outcome : undefined;
    };
    let isRead = false;
    await this.busy(tab, async () => {
      this.change(tab, { readProblem: undefined });
      try {
        if (!this.isOpen(tab, index) && !rowsNow()?.isLast) await this.runAgain(tab, index);
        for (let known = rowsNow(); known && !known.isLast && known.rows.length < count; known = rowsNow()) {
          if (this.work?.isCancelling) return;
          const { rows, isLast } = await this.gateway.statements.call('more', {});
          this.replace(tab, index, { outcome: { ...known, rows: known.rows.concat(rows), isLast } });
          this.report({ rows: known.rows.length + rows.length });
          if (isLast) this.open = undefined;
        }
        isRead = true;
      } catch (thrown) {
        this.open = undefined;
        const wasReleased = hasCode(thrown, 'UNKNOWN_STATEMENT');
        if (!wasReleased) this.change(tab, { readProblem: { index, problem: problemOf(thrown) } });
      }
    });
    return isRead ? rowsNow() : undefined;
  }

  cancel(): void {
    if (!this.work) return;
    this.report({ isCancelling: true });
    // If the gateway cannot be reached, the statement's own call reports that.
    this.cancelling ??= this.gateway.statements
      .call('cancel', {})
      .catch(() => undefined)
      .finally(() => (this.cancelling = undefined));
  }

  /** The tab has been closed. */
  forget(tab: string): void {
    if (this.work?.tab === tab) this.cancel();
    if (this.open?.tab === tab) this.release();
    this.runs.delete(tab);
  }

  release(): void {
    this.open = undefined;
    this.gateway.statements.call('release', {}).catch(() => undefined);
  }

  /** The gateway ends results and transactions that are idle, and a reloaded page knows of neither. */
  async checkStatus(signal: AbortSignal): Promise<void> {
    const turn = this.work ? undefined : this.turn;
    const { namespace, transaction, hasOpenResult } = await this.gateway.statements.call('status', {}, signal);
    if (turn !== this.turn) return;
    if (hasOpenResult && !this.open) this.release();
    const isNews = transaction !== this.standing.transaction || (this.open && !hasOpenResult);
    if (!hasOpenResult) this.open = undefined;
    this.settle({ namespace, transaction });
    if (isNews) this.onChange();
  }

  private async runAgain(tab: string, index: number): Promise<void> {
    const run = required(this.runs.get(tab));
    const statement = required(run.statements[index]);
    const namespace = statement.namespace ?? required(run.results[index]).standing.namespace;
    const script = { ...run.script, namespace, text: statementText(run, statement), readOnly: true };
    try {
      await this.perform(script, (event) => {
        if (event.kind !== 'result') return;
        this.replace(tab, index, event.result);
        if (hasMore(event.result)) this.open = { tab, index };
      });
    } catch (error) {
      if (!hasCode(error, 'READ_ONLY_TRANSACTION')) throw error;
      throw new TriviumError(error.code, 'This statement writes, so it was not run again for the rest of its rows.');
    }
  }

  private async perform(script: Script, onEvent: (event: ScriptEvent) => void): Promise<void> {
    let end: Extract<ScriptEvent, { kind: 'ended' }> | undefined;
    const doubt = (): void => {
      if (!script.readOnly) this.gateway.stake = 'statement';
    };
    this.open = undefined;
    try {
      await this.gateway.statements.stream('script', script, (event) => {
        onEvent(event);
        if (event.kind === 'started') doubt();
        if (event.kind === 'result') this.standing = event.result.standing;
        if (event.kind === 'ended') end = event;
        this.report({ rows: event.kind === 'progress' ? event.rows : undefined });
        // A cancellation can overtake the statement that it is meant for.
        if (event.kind === 'progress' && this.work?.isCancelling) this.cancel();
      });
    } catch (error) {
      if (error instanceof NoAnswer) doubt();
      throw error;
    }
    if (!end) throw new NoAnswer();
    this.settle(end.standing);
    if (end.failure) throw errorOf(end.failure);
  }

  private async busy(tab: string, task: () => Promise<void>): Promise<void> {
    this.turn++;
    this.work = { tab, startedAt: performance.now() };
    this.onChange();
    await task();
    // It must not arrive in time for the next statement.
    await this.cancelling;
    this.work = undefined;
    this.onChange();
  }

  private settle(standing: Standing): void {
    this.standing = standing;
    this.gateway.stake = standing.transaction === 'idle' ? 'nothing' : 'transaction';
  }

  private report(change: Partial<Work>): void {
    this.work &&= { ...this.work, ...change };
    this.onChange();
  }

  private change(tab: string, change: Partial<Run>): void {
    const run = this.runs.get(tab);
    if (run) this.runs.set(tab, { ...run, ...change });
  }

  private replace(tab: string, index: number, change: Partial<StatementResult>): void {
    const results = this.runs.get(tab)?.results ?? [];
    this.change(tab, { results: results.map((each, place) => (place === index ? { ...each, ...change } : each)) });
  }
}
