import type { Action, Arguments, ExplainNode, Result } from '@trivium/contracts';
import { errorCodes, required, retryOf, toTriviumError, TriviumError } from '@trivium/errors';
import { unlessAborted } from '@trivium/resources';
import { log, tracer, within } from '@trivium/telemetry';
import { HeldResult } from '@trivium/transactions';
import type { Row } from '@trivium/values';
import { admit } from '../access/admission';
import type { RunningQuery } from '../activity';
import { runCommand } from '../commands/run-command';
import type { Connection } from '../connection';
import { learnFrom } from '../schemas/learn';
import { converted, inOrder, typesFor } from './bind';
import type { Compilation, StatementSource } from './cache';
import { StatementContext } from './context';
import { BatchCursor, readAhead } from './cursor';
import { treeOf } from './explain';
import { perform, performEach } from './perform';
import { shapeOf } from './shape';
import { SAMPLED_READ_AHEAD_BYTES } from './sampled-reads';

const endsAbortedBlock = (action: Action): boolean =>
  action.kind === 'command' && ['commit', 'rollback', 'rollbackToSavepoint'].includes(action.command.kind);

const PARTLY_DONE = 'No transaction could hold the statement, so the changes that it had made by then remain.';

/** One execution of a statement: compiled, bound, run, planned again if the schema was wrong, then kept or undone. */
export class StatementRun {
  private readonly query: RunningQuery;

  constructor(
    private readonly connection: Connection,
    private readonly source: StatementSource,
    private readonly readOnly = false,
  ) {
    this.query = connection.services.activity.start(connection, source.language, connection.statementMillis);
    this.query.submitted = source.text;
  }

  async execute(args: Arguments): Promise<Result> {
    const { outcome, header } = await this.attempt(async (inferred, contextFor) => {
      const row = inOrder(inferred.parameters, args);
      const compilation = required(await this.specialise(inferred, [row]));
      const context = contextFor(compilation);
      const result = await perform(compilation, context, converted(compilation.parameters, row));
      const header = { tag: context.tag ?? compilation.tag, warnings: context.warnings };
      if ('count' in result) return { outcome: result, header };
      const opened = await readAhead(
        result.batches,
        compilation.dependencies.usesSamples ? SAMPLED_READ_AHEAD_BYTES : 0,
      );
      const shape = required(shapeOf(compilation.action), 'shape of the result');
      return {
        outcome: { opened, shape },
        header: { ...header, changes: result.changes, hasWritten: context.hasWritten },
      };
    });
    if ('count' in outcome) {
      if (this.query.action?.kind !== 'command') this.query.rows = Number(outcome.count);
      this.query.end();
      return { kind: 'count', ...outcome, ...header };
    }
    const { ready, rest } = outcome.opened;
    this.query.rows = ready.reduce((rows, { length }) => rows + length, 0);
    // A result can outlive its transaction, and must not abort a later one.
    const { block } = this.connection;
    this.query.result = rest && new HeldResult(rest, this.connection.services.scratchDirectory);
    const cursor = new BatchCursor(ready, this.query.result, {
      signal: this.query.signal,
      checkRights: () => this.query.rightsInUse.check(),
      fetched: (rows) => {
        this.query.rows = (this.query.rows ?? 0) + rows;
        this.connection.restartIdleTimer();
      },
      failed: async (thrown) => {
        if (this.connection.block === block) this.connection.noteFailure();
        return (await this.examine(thrown)).error;
      },
      ended: (failure) => this.query.end(failure),
    });
    return { kind: 'rows', model: outcome.shape.model, columns: outcome.shape.columns, cursor, ...header };
  }

  async executeBatch(batch: readonly Arguments[]): Promise<bigint[]> {
    const counts = await this.attempt((inferred, contextFor) => {
      if (inferred.action.kind !== 'write' && inferred.action.kind !== 'program')
        throw new TriviumError('INVALID_STATEMENT', 'A batch can only run a statement that writes.');
      const context = contextFor(inferred);
      const runAll = async (rows: readonly Row[]): Promise<bigint[]> => {
        if (rows.length === 0) return [];
        const compilation = await this.specialise(inferred, rows);
        if (compilation)
          return performEach(
            compilation,
            context,
            rows.map((row) => converted(compilation.parameters, row)),
          );
        const half = rows.length >> 1;
        return [...(await runAll(rows.slice(0, half))), ...(await runAll(rows.slice(half)))];
      };
      return context.atomically(() => runAll(batch.map((args) => inOrder(inferred.parameters, args))));
    });
    this.query.rows = Number(counts.reduce((sum, count) => sum + count, 0n));
    this.query.end();
    return counts;
  }

  async explain(analyze: boolean, args: Arguments): Promise<ExplainNode> {
    const tree = await this.attempt(async (inferred, contextFor) => {
      const row = inOrder(inferred.parameters, args);
      const compilation = required(await this.specialise(inferred, [row]));
      const { action, parameters } = compilation;
      const context = contextFor(compilation);
      const values = context.withClock(compilation, converted(parameters, row));
      // A statement that says EXPLAIN itself runs only if it also asks for that.
      if (action.kind === 'explain') return treeOf(action.action, analyze && action.analyze, context, values);
      return treeOf(action, analyze, context, values);
    });
    this.query.end();
    return tree;
  }

  /** The statement compiled for these arguments, unless they need more than one compilation. */
  private async specialise(inferred: Compilation, rows: readonly Row[]): Promise<Compilation | undefined> {
    const parameterTypes = typesFor(inferred, rows);
    if (parameterTypes === 'mixed') return rows.length > 1 ? undefined : inferred;
    return parameterTypes.length === 0 ? inferred : this.compile({ ...this.source, parameterTypes });
  }

  /** That may wait for a source to describe a table. */
  private compile(source: StatementSource): Promise<Compilation> {
    return unlessAborted(this.connection.services.statements.get(this.connection, source), this.query.signal);
  }

  private async attempt<T>(
    work: (inferred: Compilation, contextFor: (compilation: Compilation) => StatementContext) => Promise<T>,
  ): Promise<T> {
    const { connection, query } = this;
    const { transaction } = connection;
    connection.markActive();
    try {
      let withoutTransaction = false;
      for (let plans = 1; ; plans++) {
        let context: StatementContext | undefined;
        try {
          if (connection.queries.size > 1)
            await unlessAborted(connection.services.unreadResults.makeRoom(connection), query.signal);
          const compiling = tracer?.startSpan('compile', { parent: query.span?.traceParent });
          const inferred = await within(compiling, this.compile(this.source));
          admit(query, inferred.action);
          query.rightsInUse.add(inferred.dependencies.viewNeeds);
          if (!endsAbortedBlock(inferred.action)) connection.block.checkUsable();
          if (inferred.action.kind !== 'command' || inferred.tag === 'COPY') {
            query.text = this.source.text;
            transaction.checkUsable();
          }
          const result = await work(
            inferred,
            ({ plans }) =>
              (context = new StatementContext({
                connection,
                signal: query.signal,
                checkpoint: query.checkpoint,
                rightsInUse: query.rightsInUse,
                traceParent: query.span?.traceParent,
                plans,
                onRows: (rows) => (query.rows = rows),
                runCommand,
                withoutTransaction,
                readOnly: this.readOnly,
              })),
          );
          if (transaction.isOpen) await (connection.autoCommit ? connection.commit() : transaction.finishStatement());
          return result;
        } catch (thrown) {
          await transaction.undoStatement();
          const { error, maxPlans } = await this.examine(thrown);
          const mayRunAgain = !context?.hasLastingEffects && !transaction.hasFailed;
          if (plans < maxPlans && mayRunAgain) continue;
          if (mayRunAgain && connection.autoCommit && !withoutTransaction && retryOf(error) === 'withoutTransaction') {
            withoutTransaction = true;
            continue;
          }
          if (!this.readOnly || error.code !== 'READ_ONLY_TRANSACTION') connection.noteFailure();
          query.end(error);
          throw withoutTransaction && !mayRunAgain ? error.within({ hint: PARTLY_DONE }) : error;
        }
      }
    } finally {
      connection.markIdle();
    }
  }

  private async examine(thrown: unknown): Promise<{ error: TriviumError; maxPlans: number }> {
    const error = toTriviumError(thrown).locatedIn(this.source.text);
    if (errorCodes[error.code].fault === 'internal')
      log.error({ err: thrown, trace_id: this.query.span?.traceId }, 'A statement failed inside the gateway.');
    return { error, maxPlans: await learnFrom(error, this.connection.services.sources).catch(() => 1) };
  }
}
