import type { AnswerOf, ExplainNode, Query, Rows } from '@trivium/console-door/api';
import { toTriviumError, type TriviumError } from '@trivium/errors';
import type { Gateway } from './gateway';

export type Mode = 'run' | 'explain' | 'analyze';

export interface RunState {
  readonly isBusy: boolean;
  /** Numbers the statements, so that a view can tell a new result from more rows of the last. */
  readonly serial: number;
  readonly outcome?: AnswerOf<'run'> | { readonly kind: 'plan'; readonly root: ExplainNode };
  readonly milliseconds?: number;
  /** Beside rows, it says why they stop short. */
  readonly error?: TriviumError;
}

/** Runs one statement at a time, and reads its rows as they are wanted. */
export class Runner {
  state: RunState = { isBusy: false, serial: 0 };

  constructor(
    private readonly gateway: Gateway,
    private readonly onChange: () => void,
  ) {}

  async start(query: Query, mode: Mode): Promise<void> {
    this.state = { isBusy: false, serial: this.state.serial + 1 };
    await this.work(async () => {
      const start = performance.now();
      const outcome: RunState['outcome'] =
        mode === 'run'
          ? await this.gateway.call('run', query)
          : { kind: 'plan', root: await this.gateway.call('explain', { ...query, analyze: mode === 'analyze' }) };
      this.update({ outcome, milliseconds: performance.now() - start });
    });
  }

  /** Reads on until it has `count` rows or all of them. Gives nothing if it could not. */
  async readUpTo(count: number): Promise<Rows | undefined> {
    const { outcome, isBusy, error } = this.state;
    if (outcome?.kind !== 'rows' || isBusy || error) return undefined;
    let result = outcome;
    await this.work(async () => {
      while (!result.isLast && result.rows.length < count) {
        const { rows, isLast } = await this.gateway.call('more', {});
        result = { ...result, rows: result.rows.concat(rows), isLast };
        this.update({ outcome: result });
      }
    });
    return this.state.error ? undefined : result;
  }

  cancel(): void {
    // If the gateway cannot be reached, the statement's own call reports that.
    if (this.state.isBusy) this.gateway.call('cancel', {}).catch(() => undefined);
  }

  private async work(task: () => Promise<void>): Promise<void> {
    this.update({ isBusy: true });
    await task().catch((error) => this.update({ error: toTriviumError(error) }));
    this.update({ isBusy: false });
  }

  private update(change: Partial<RunState>): void {
    this.state = { ...this.state, ...change };
    this.onChange();
  }
}
