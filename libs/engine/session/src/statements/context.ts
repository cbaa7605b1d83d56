import { setTimeout } from 'node:timers/promises';
import {
  changesData,
  type Command,
  type Fragment,
  divisibleScan,
  isWrite,
  type NamespaceRef,
  type Plan,
  sourceOf,
  targetOf,
  type Write,
} from '@trivium/algebra';
import {
  type Bindings,
  type ExecutionContext,
  type ExplainNode,
  type ExternalSort,
  type FragmentRequest,
  type KeyHint,
  type LanguageName,
  type Limits,
  type MergeEngine,
  NO_PARTS,
  type Parts,
  type Schemas,
} from '@trivium/contracts';
import { hasCode, required, retryOf, TriviumError } from '@trivium/errors';
import type { PreparedPlan } from '@trivium/executor';
import { unlessAborted } from '@trivium/resources';
import { spanning, tracer } from '@trivium/telemetry';
import { type Batch, type Batches, collectRows, type Row, TimestampValue, type Value } from '@trivium/values';
import { type Need, needsOfFragment, needsOfPlan } from '../access/needs';
import type { RightsInUse } from '../access/rights-in-use';
import { withoutData } from '../access/without-data';
import type { Connection } from '../connection';
import { mergeEngineFor } from '../merge-engine/delegate';
import { abortable } from '../schemas/abortable';
import type { Compilation } from './cache';
import { changedEntity, changedNamespace, isDdl, onlyInserts } from './changes';
import { unplaced } from './compile';
import { externalSort } from './external-sort';
import { knownPlan } from './known-plans';
import { type PlanningStatement, preparePlan } from './prepare-plan';
import type { ProgramProfile } from './program-profile';
import { checkedAhead, readsSample } from './sampled-reads';

export interface ContextOptions extends PlanningStatement {
  readonly rightsInUse: RightsInUse;
  readonly plans: Compilation['plans'];
  readonly runCommand: (command: Command, context: StatementContext) => Promise<void>;
  readonly onRows?: (rows: number) => void;
  /** A source has said that no transaction can hold the statement, so each of its writes commits by itself. */
  readonly withoutTransaction?: boolean;
  /** Whatever the transaction allows. */
  readonly readOnly?: boolean;
}

/** Below the default lock timeout, so that a write that has waited for all of that does not start over. */
const CONFLICT_RETRY_MILLIS = 10_000;

const CLEAN_UP_MILLIS = 30_000;

/** One statement's way to the sources. Every plan and fragment passes here, which is where grants are checked. */
export class StatementContext implements ExecutionContext {
  readonly connection: Connection;
  readonly signal: AbortSignal;
  readonly limits: Limits;
  readonly mergeBytes: number;
  readonly schemas: Schemas;
  readonly pushdown: boolean;
  readonly autoCommit: boolean;
  readonly sortOnDisk: ExternalSort;
  readonly startedAt = Date.now();
  /** Something is written that no rollback takes back, so the statement must not be run again. */
  hasLastingEffects = false;
  hasWritten = false;
  /** Set by EXPLAIN ANALYZE of an MQL or Cypher statement. */
  profile: ProgramProfile | undefined;
  /** The values that a command's plan is run with. */
  parameters: readonly Value[] = [];
  /** Set by a command that has rows to count, or that did something else than its statement says. */
  count: bigint | undefined;
  tag: string | undefined;
  readonly warnings: string[] = [];
  private readonly transactionStartedAt: number;
  private atomic = false;

  constructor(private readonly options: ContextOptions) {
    const { connection, signal } = options;
    this.connection = connection;
    this.signal = signal;
    const { limits } = connection.services;
    this.mergeBytes = connection.rights.limit('queryMemoryBytes');
    this.limits = this.mergeBytes < limits.queryMemoryBytes ? { ...limits, queryMemoryBytes: this.mergeBytes } : limits;
    this.schemas = abortable(connection.schemas, signal);
    this.pushdown = connection.settings.pushdown;
    this.autoCommit = connection.autoCommit;
    if (!this.autoCommit) connection.block.startedAt ??= this.startedAt;
    this.transactionStartedAt = connection.block.startedAt ?? this.startedAt;
    this.sortOnDisk = externalSort(connection.services.scratchDirectory, this.limits.queryMemoryBytes, signal);
  }

  get now(): bigint {
    return BigInt(this.startedAt) * 1000n;
  }

  get clocks(): readonly Value[] {
    return [this.startedAt, this.transactionStartedAt].map((millis) => new TimestampValue(BigInt(millis) * 1000n));
  }

  /** The values of a statement's parameters, followed by the clocks if it reads them. */
  withClock({ usesClock }: Compilation, parameters: readonly Value[]): readonly Value[] {
    return usesClock ? [...parameters, ...this.clocks] : parameters;
  }

  send(request: FragmentRequest, abandon?: AbortSignal): Batches {
    this.authorizeFragment(request.fragment);
    const batches = changesData(request.fragment) ? this.sendChange(request) : this.dispatch(request, 'none', abandon);
    return this.profile?.observe(request, batches) ?? batches;
  }

  get scanParts(): number {
    return this.connection.settings.scanParts;
  }

  get mergeEngine(): MergeEngine | undefined {
    const { connection, signal, rightsInUse } = this.options;
    return mergeEngineFor({ connection, signal, rightsInUse, send: (request, abandon) => this.send(request, abandon) });
  }

  async cut(request: FragmentRequest, count: number): Promise<Parts> {
    this.authorizeFragment(request.fragment);
    const { name, backend } = this.connection.services.sources.get(sourceOf(request.fragment));
    // Only its own connection sees what a transaction has written.
    if (!backend.cut || !divisibleScan(request.fragment) || this.connection.transaction.sources.includes(name))
      return NO_PARTS;
    if (!(await this.schemas.capabilities(name)).parts) return NO_PARTS;
    const cutting = backend.cut(request, count);
    return unlessAborted(cutting, this.signal).catch((error: unknown) => {
      cutting.then(
        (parts) => parts.release(),
        () => undefined,
      );
      throw error;
    });
  }

  mayRead({ name: namespace, model }: NamespaceRef, name?: string): boolean {
    const entity = model === 'graph' ? undefined : name;
    return this.connection.rights.meets({ namespace, entity, privilege: 'select', evadesRules: true });
  }

  nativeText(request: FragmentRequest): Promise<string> {
    this.authorizeFragment(request.fragment);
    const { backend } = this.connection.services.sources.get(sourceOf(request.fragment));
    return unlessAborted(backend.explain(request), this.signal);
  }

  async *query(given: Plan, givenBindings?: Bindings): AsyncGenerator<Batch> {
    const { transforms, parameters, inputs } = givenBindings ?? {};
    const isLowered = !givenBindings || (transforms !== undefined && !parameters && !inputs);
    const { plan, bindings: known } = isLowered ? knownPlan(given, this.options.plans) : { plan: given, bindings: {} };
    const bindings = { ...givenBindings, ...known };
    const prepared = await this.plan(plan);
    const batches = this.profile?.run(prepared, bindings) ?? prepared.run(this, bindings);
    yield* isLowered && readsSample(plan) ? checkedAhead(batches) : batches;
  }

  async write(write: Write, bindings: Bindings = {}): Promise<bigint> {
    const [row] = await collectRows(await this.startWrite(write, bindings));
    return required(typeof row?.[0] === 'bigint' ? row[0] : undefined, 'count of changed rows');
  }

  async startWrite(write: Write, bindings: Bindings): Promise<Batches> {
    return (await this.plan(write)).run(this, bindings);
  }

  /** Runs a write for each set of parameters in turn, in as few requests as its plan allows. */
  async writeEach(write: Write, parameterSets: readonly Row[]): Promise<bigint[]> {
    const { runEach } = await this.plan(write);
    if (runEach)
      return (await collectRows(runEach(this, parameterSets))).flat().filter((count) => typeof count === 'bigint');
    const counts: bigint[] = [];
    for (const parameters of parameterSets) counts.push(await this.write(write, { parameters }));
    return counts;
  }

  async explain(root: Plan | Write, bindings: Bindings = {}, analyze = false): Promise<ExplainNode> {
    return (await this.plan(root)).explain(this, bindings, analyze);
  }

  async *embedded(
    language: LanguageName,
    namespace: string,
    text: string,
    keys?: KeyHint,
    parameters: readonly Value[] = [],
  ): AsyncGenerator<Batch> {
    try {
      const { action } = await this.connection.services.statements.get(this.connection, { language, namespace, text });
      const result =
        action.kind === 'program' && action.program.shape
          ? await action.program.run(this.readOnly(), parameters, keys)
          : undefined;
      if (action.kind === 'query') yield* this.query(action.plan);
      else if (result && 'batches' in result) yield* result.batches;
      else throw notAQuery();
    } catch (error) {
      throw unplaced(error);
    }
  }

  command(command: Command): Promise<void> {
    return this.options.runCommand(command, this);
  }

  async atomically<T>(work: () => Promise<T>, { repeatable = false } = {}): Promise<T> {
    if (this.atomic || this.options.withoutTransaction) return work();
    const { transaction } = this.connection;
    const isAlone = this.autoCommit && !transaction.isOpen;
    const isUndoable = !transaction.hasStatementWrites;
    // After a stale read the source's transaction is sound, so undoing the statement is enough.
    const mayRepeat = (error: unknown): boolean =>
      repeatable && (isAlone || (retryOf(error) === 'statement' && isUndoable && !transaction.hasFailed));
    const deadline = Date.now() + CONFLICT_RETRY_MILLIS;
    for (let attempt = 1; ; attempt++) {
      try {
        return await this.asOne(work);
      } catch (error) {
        const isTransient = hasCode(error, 'TRANSACTION_CONFLICT') || retryOf(error) === 'transaction';
        if (!mayRepeat(error) || !isTransient || this.hasLastingEffects || Date.now() > deadline) throw error;
        await setTimeout(Math.random() * Math.min(250, 5 * attempt));
      }
    }
  }

  private async asOne<T>(work: () => Promise<T>): Promise<T> {
    const { transaction } = this.connection;
    const isFirstWrite = !transaction.hasStatementWrites;
    this.atomic = true;
    try {
      const result = await work();
      if (this.autoCommit) await this.commit();
      return result;
    } catch (error) {
      // The caller may go on, so the work is undone now, unless that would undo earlier work with it.
      if (isFirstWrite) await transaction.undoStatement();
      throw error;
    } finally {
      this.atomic = false;
    }
  }

  async commit(): Promise<void> {
    const hadEffects = this.hasLastingEffects;
    this.hasLastingEffects ||= this.connection.transaction.isOpen;
    await this.connection.commitImplicitly().catch((error: unknown) => {
      // The source promises that nothing was committed.
      if (retryOf(error)) this.hasLastingEffects = hadEffects;
      throw error;
    });
    this.connection.markActive();
  }

  async commitForDdl(): Promise<void> {
    const { transaction, settings, block } = this.connection;
    this.checkMayChange();
    const endsBlock = block.isBegun && settings.dialect !== 'postgres';
    if (transaction.isOpen || endsBlock) this.warn('DDL has committed the open transaction.');
    await this.commit();
  }

  reportProgress(rows: number): void {
    this.options.onRows?.(rows);
  }

  warn(message: string): void {
    if (this.connection.settings.showsWarnings && !this.warnings.includes(message)) this.warnings.push(message);
  }

  private checkMayChange(): void {
    if (this.options.readOnly || this.connection.settings.readOnly)
      throw new TriviumError('READ_ONLY_TRANSACTION', 'Nothing can be changed in a read-only transaction.');
  }

  /** For cleaning up after a statement that may have been cancelled. */
  uncancellable(): StatementContext {
    return new StatementContext({
      ...this.options,
      signal: AbortSignal.timeout(CLEAN_UP_MILLIS),
      checkpoint: undefined,
    });
  }

  refreshing(): StatementContext {
    return new StatementContext({ ...this.options, refreshesView: true });
  }

  /** Has this gateway and the others describe the namespace's source again. */
  async schemaChanged({ source }: NamespaceRef): Promise<void> {
    const { sources, catalog } = this.connection.services;
    sources.find(source)?.expire();
    await catalog.announceSchemaChange(source);
  }

  /** A refresh empties and fills its table on the strength of CREATE, which made the view. */
  authorize(needs: readonly Need[]): void {
    const asRefresh = (need: Need): Need =>
      need.privilege === 'select' ? need : { namespace: need.namespace, entity: need.entity, privilege: 'create' };
    const needed = this.options.refreshesView ? needs.map(asRefresh) : needs;
    // First, so that a refusal is recorded with what it was for.
    this.options.rightsInUse.add(needed);
    this.connection.rights.check(needed);
  }

  /** Only the planner makes relational fragments, from a plan that has been checked and may read more than its user can. */
  private authorizeFragment(fragment: Fragment): void {
    if (fragment.kind === 'relational') this.options.rightsInUse.check();
    else this.authorize(needsOfFragment(fragment));
  }

  private async plan(root: Plan | Write): Promise<PreparedPlan> {
    const { plans } = this.options;
    this.authorize(needsOfPlan(root));
    if (isWrite(root)) this.checkWritable(root);
    const known = plans.get(root);
    const checked = known?.dependencies.hold ? known : await preparePlan(root, this.options, this.pushdown);
    // Only now, or a statement that is cancelled while it plans would fail the others that wait for its plan.
    if (checked !== known) plans.set(root, checked);
    if (checked.needsOfRules) this.authorize(checked.needsOfRules);
    return checked.prepared;
  }

  private checkWritable(write: Write): void {
    const { namespace, name } = targetOf(write);
    const isView = this.connection.services.catalog.state.views.some(
      (view) => view.name === name && view.namespace === namespace.name,
    );
    if (isView && !this.options.refreshesView)
      throw new TriviumError('INVALID_STATEMENT', `"${name}" is a view, and cannot be written to.`);
  }

  private get hasFollowingViews(): boolean {
    return this.connection.services.catalog.state.views.some((view) => view.materialized?.freshness.kind === 'update');
  }

  private async *sendChange(request: FragmentRequest): AsyncGenerator<Batch> {
    const { fragment } = request;
    const { transaction } = this.connection;
    const namespace = changedNamespace(fragment);
    if (this.connection.services.sources.get(namespace.source).isReadOnly)
      throw new TriviumError('PERMISSION_DENIED', 'The source is read-only.', { source: namespace.source });
    this.checkMayChange();
    if (isDdl(fragment)) await this.commitForDdl().then(() => this.connection.spoolResults());
    this.connection.noteWrite(namespace);
    this.hasWritten = true;
    const scope = isDdl(fragment) ? 'none' : !this.autoCommit ? 'transaction' : this.atomic ? 'statement' : 'none';
    const noteEffects = (): void => void (this.hasLastingEffects ||= !transaction.sources.includes(namespace.source));
    try {
      for await (const batch of this.dispatch(request, scope)) {
        noteEffects();
        yield batch;
      }
      noteEffects();
      const changed = this.hasFollowingViews ? changedEntity(fragment) : undefined;
      if (changed) this.connection.noteChange(changed, namespace.source);
    } catch (error) {
      throw onlyInserts(fragment) || this.mayRead(namespace, changedEntity(fragment)?.name)
        ? error
        : withoutData(error);
    } finally {
      if (isDdl(fragment)) await this.schemaChanged(namespace);
    }
  }

  private dispatch(
    request: FragmentRequest,
    scope: 'none' | 'statement' | 'transaction',
    abandon?: AbortSignal,
  ): Batches {
    const { services, transaction, settings, user } = this.connection;
    this.signal.throwIfAborted();
    const source = services.sources.get(sourceOf(request.fragment));
    const attributes = { 'trivium.source': source.name };
    const span = tracer?.startSpan(`${request.fragment.kind} fragment`, {
      kind: 'client',
      parent: this.options.traceParent,
      attributes,
    });
    const mayAbandon = abandon && transaction.survivesCancelling(source.name);
    const signal = mayAbandon ? AbortSignal.any([this.signal, abandon]) : this.signal;
    const options = { signal, user, traceParent: span?.traceParent };
    return spanning(span, transaction.execute(source, request, options, { scope, commitMode: settings.commitMode }));
  }

  /** For a statement inside a query, which may run any number of times or not at all. */
  private readOnly(): ExecutionContext {
    const refuse = (): never => {
      throw notAQuery();
    };
    const { signal, limits, mergeBytes, schemas, pushdown, autoCommit, now, clocks, sortOnDisk } = this;
    return {
      ...{ signal, limits, mergeBytes, schemas, pushdown, autoCommit, now, clocks, sortOnDisk },
      send: (request, abandon) => (changesData(request.fragment) ? refuse() : this.send(request, abandon)),
      scanParts: this.scanParts,
      mergeEngine: this.mergeEngine,
      cut: (request, count) => this.cut(request, count),
      mayRead: (...args) => this.mayRead(...args),
      nativeText: (request) => this.nativeText(request),
      query: (plan, bindings) => this.query(plan, bindings),
      explain: (root, bindings) => this.explain(root, bindings),
      embedded: (...args) => this.embedded(...args),
      write: refuse,
      startWrite: refuse,
      command: refuse,
      atomically: refuse,
    };
  }
}

const notAQuery = (): TriviumError =>
  new TriviumError('INVALID_STATEMENT', 'A statement inside another must be a query that changes nothing.');
