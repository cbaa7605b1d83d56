import { Readable } from 'node:stream';
import type { NamespaceRef } from '@trivium/algebra';
import type { ExecutionContext, ExplainNode, Program, ProgramResult, ResultShape } from '@trivium/contracts';
import { hasCode, messageOf, TriviumError } from '@trivium/errors';
import { type Batch, batchOf, byteSize, collectRows, type Value } from '@trivium/values';
import { sizeOf } from './evaluate/memory';
import { type Row, Run, valueIn } from './evaluate/run';
import { type Pipeline, StatementLowering } from './lower/statement';
import type { Query, Step } from './query/query';
import { writesIn } from './query/walk';
import { CollectionStore } from './sources/records/collection-store';
import { checkRecordWrites } from './sources/records/refusals';
import { TableStore } from './sources/records/table-store';
import { RestrictedGraph } from './sources/restricted-graph';
import { StoredGraph } from './sources/stored-graph';
import { compileQuery } from './steps/compile';
import type { Operator, Rows } from './steps/operator';
import { explainPipeline, pipeFrom } from './steps/pipeline';
import { Changes } from './updating/changes';
import { Guard, StaleRead } from './updating/guard';
import { fromParameter, toCell } from './values/cells';

const stores = { graph: StoredGraph, relational: TableStore, document: CollectionStore };

const BATCH_BYTES = 4 * 2 ** 20;
const MAX_MERGE_ATTEMPTS = 50;

/** What JavaScript cannot hold, such as a list nested thousands deep, is over a limit too. */
const asLimit = (error: unknown): unknown =>
  error instanceof RangeError
    ? new TriviumError('LIMIT_EXCEEDED', `A value is over the limit of size or nesting: ${error.message}.`, {
        cause: error,
      })
    : error;

/** Runs a checked Cypher statement over a namespace whose source does not run Cypher. */
export class GraphProgram implements Program {
  private readonly operators: readonly Operator[];
  private readonly writes: readonly Step[];
  private readonly lowering: StatementLowering;

  constructor(
    private readonly query: Query,
    private readonly namespace: NamespaceRef,
    readonly shape?: ResultShape,
  ) {
    this.writes = writesIn(query.steps);
    if (namespace.model !== 'graph') checkRecordWrites(this.writes, namespace);
    this.operators = compileQuery(query);
    this.lowering = new StatementLowering(query, namespace, this.writes.length > 0);
  }

  async run(context: ExecutionContext, parameters: readonly Value[]): Promise<ProgramResult> {
    if (this.writes.length === 0) {
      const run = this.start(context, parameters);
      const batches = this.batches(this.rows(run), run);
      // After FINISH there are no rows to give, but there may be an error.
      return this.shape ? { batches } : collectRows(batches).then(() => ({ count: 0n }));
    }
    const repeatable = (await context.schemas.capabilities(this.namespace.source)).transactions !== undefined;
    // When another client's MERGE creates the same unique node first, the next attempt finds it.
    const merges = repeatable && this.writes.some(({ kind }) => kind === 'merge');
    for (let attempt = 1, previous = ''; ; attempt++) {
      try {
        return await context.atomically(() => this.writeGuarded(context, parameters), { repeatable });
      } catch (error) {
        const lostRace = hasCode(error, 'DUPLICATE_KEY') && error.message !== previous;
        if (!merges || !lostRace || attempt === MAX_MERGE_ATTEMPTS) throw asLimit(error);
        previous = messageOf(error);
      }
    }
  }

  async explain(context: ExecutionContext, parameters: readonly Value[]): Promise<ExplainNode> {
    const run = this.start(context, parameters);
    const inputs = await explainPipeline((await this.pipelineFor(run)).operators, run);
    return { operator: 'Cypher', detail: this.namespace.name, inputs };
  }

  /** Once it has written, starting again takes undoing that, which is for `atomically` to do. */
  private async writeGuarded(context: ExecutionContext, parameters: readonly Value[]): Promise<ProgramResult> {
    const guard = new Guard(this.query.steps);
    for (;;) {
      const run = this.start(context, parameters, guard);
      try {
        return await this.write(run);
      } catch (error) {
        if (!(error instanceof StaleRead) || run.changes?.hasWritten) throw error;
      }
    }
  }

  private start(context: ExecutionContext, parameters: readonly Value[], guard?: Guard): Run {
    return new Run(context, parameters.map(fromParameter), (memory) => {
      const { namespace } = this;
      const isRestricted = namespace.model === 'graph' && context.schemas.isRestricted(namespace);
      const store = new (isRestricted ? RestrictedGraph : stores[namespace.model])(context, namespace);
      const changes = this.writes.length > 0 ? new Changes(store, memory, guard ?? new Guard([])) : undefined;
      return { graph: changes ?? store, changes };
    });
  }

  private async pipelineFor(run: Run): Promise<Pipeline> {
    return (await this.lowering.pipeline(run)) ?? { operators: this.operators, slots: this.query.slots };
  }

  private async *rows(run: Run): AsyncGenerator<Row[]> {
    const { operators, slots } = await this.pipelineFor(run);
    yield* pipeFrom(operators, [new Array<null>(slots).fill(null)], run);
  }

  /** The result is made before the writes are final, so that an error in it undoes them. */
  private async write(run: Run): Promise<ProgramResult> {
    const batches: Batch[] = [];
    using held = run.memory.reserve();
    for await (const batch of this.batches(this.rows(run), run)) {
      held.add(byteSize(batch));
      batches.push(batch);
    }
    await run.changes?.finish();
    const changes = run.changes?.counts;
    return this.shape
      ? { batches: Readable.from(batches), changes }
      : { count: BigInt(run.changes?.count ?? 0), changes };
  }

  private async *batches(input: Rows, { pacer, changes }: Run): AsyncGenerator<Batch> {
    const { results = [] } = this.query;
    const types = this.shape?.columns.map(({ type }) => type) ?? [];
    try {
      for await (const rows of input) {
        if (this.shape) await changes?.settle();
        let [cells, bytes]: [Value[][], number] = [[], 0];
        for (const row of this.shape ? rows : []) {
          const values = results.map((variable) => valueIn(row, variable));
          cells.push(values.map(toCell));
          if (pacer.tick()) await pacer.pause();
          if ((bytes += sizeOf(values)) < BATCH_BYTES) continue;
          yield batchOf(types, cells);
          [cells, bytes] = [[], 0];
        }
        if (cells.length > 0) yield batchOf(types, cells);
      }
    } catch (error) {
      throw asLimit(error);
    }
  }
}
