import type { Plan } from '@trivium/algebra';
import { required, TriviumError } from '@trivium/errors';
import type { MergeInput } from '@trivium/merge';
import type { SharedStep, Statement } from '@trivium/planner';
import type { Batch, Batches } from '@trivium/values';
import { type Run, typesOf } from '../run';

/** The rows of a statement's shared subplans, for one run of it. Each is loaded when it is first read. */
export class SharedRows {
  private readonly loaded = new Map<Plan, Promise<MergeInput>>();
  private readonly ended = new AbortController();

  constructor(
    private readonly statements: ReadonlyMap<Plan, Statement>,
    private readonly runStatement: (statement: Statement, run: Run) => Batches,
  ) {}

  async *read(step: SharedStep, run: Run): AsyncGenerator<Batch> {
    const loading = this.loaded.get(step.definition) ?? this.load(step, run);
    this.loaded.set(step.definition, loading);
    const rows = await loading;
    if (rows.table === undefined) yield* rows.batches;
    else
      yield* run.merge.run({ kind: 'input', index: 0, columns: step.columns }, { inputs: [rows] }, run.context.signal);
  }

  release(): void {
    this.ended.abort(new TriviumError('CANCELLED', 'The statement has ended.'));
    for (const loading of this.loaded.values())
      loading.then(
        (rows) => rows.release(),
        () => undefined,
      );
  }

  /** It outlives the step that first asked for it, which may give up. */
  private load(step: SharedStep, run: Run): Promise<MergeInput> {
    const statement = required(this.statements.get(step.definition), 'plan of a shared subplan');
    const batches = this.runStatement(statement, { ...run, abandon: this.ended.signal });
    return run.merge.load(typesOf(step), batches, run.context.signal);
  }
}
