import type { Entity, NamespaceRef } from '@trivium/algebra';
import { type ExecutionContext, type ExplainNode, isView, type View } from '@trivium/contracts';
import {
  asDocuments,
  asInteger,
  asText,
  compileSteps,
  type Documents,
  environmentOf,
  finalStageOf,
  malformed,
  optional,
  Run,
  shellText,
  stagesOf,
} from '@trivium/documents';
import { TriviumError } from '@trivium/errors';
import { type Batches, type Document, documentOf, isDocument, TimestampValue, type Value } from '@trivium/values';
import { merged, pick } from '../methods/options';
import { selectScanned } from '../restricted/read';
import { filtersAll, narrowStored } from '../stored/narrow';
import { lowerStoredRead, reducesAll, selectStored } from '../stored/read';
import { lowerRead } from '../tables/read';
import { planFacets } from './facets';
import { type Flow, FlowPlanner, type PartialFlow } from './flow';
import { nativePrefix } from './prefix';
import { asItRuns } from './stage-order';
import {
  type CollectionTarget,
  documentsIn,
  findTarget,
  fragmentFor,
  locate,
  type Target,
  targetNamed,
} from './target';
import { refuseScripts, validate } from './validate';
import { commandOfView, rowsOfView } from './views';

/** Views and lookups nest, and only a cycle goes this deep. */
const MAX_DEPTH = 20;

export const collectionOf = (command: Document): string => asText(command.get('find') ?? command.get('aggregate'));

export const aggregation = (collection: string, pipeline: readonly Document[], options: Document): Document =>
  merged(documentOf({ aggregate: collection, pipeline }), pick(options, ['collation', 'let', 'hint', 'maxTimeMS']));

export interface ReadPlan {
  open(run: Run): Documents;
  /** The documents as a client takes them. */
  batches(run: Run): Batches;
  explain(): Promise<ExplainNode>;
}

/** Plans the `find` and `aggregate` commands of one statement. */
export class Reader {
  private readonly now: TimestampValue;

  constructor(
    private readonly context: ExecutionContext,
    private readonly namespace: NamespaceRef,
    private readonly depth = 0,
    /** It reads for a stage, whose statement may have given rows and could then not start again for a type mismatch. */
    private readonly isForeign = false,
    private readonly planner = new FlowPlanner(context),
  ) {
    if (depth > MAX_DEPTH)
      throw new TriviumError('LIMIT_EXCEEDED', `Views and lookups nest more than ${MAX_DEPTH} deep.`);
    this.now = new TimestampValue(context.now);
  }

  /** All the reads of a statement share one run, and so one limit on memory. */
  static startRun(context: ExecutionContext, command: Document): Run {
    return new Run({
      signal: context.signal,
      memoryBytes: context.limits.queryMemoryBytes,
      maxMillis: optional(command.get('maxTimeMS'), asInteger),
    });
  }

  async plan(command: Document): Promise<ReadPlan> {
    const { planner } = this;
    const flow = await this.flowOf(command);
    return {
      open: (run) => planner.open(flow, run),
      batches: (run) => planner.batches(flow, run),
      explain: () => planner.explain(flow),
    };
  }

  private async flowOf(command: Document): Promise<Flow> {
    const [name, stages] = [collectionOf(command), stagesOf(command)];
    if ((name === '') !== (stages[0]?.has('$documents') ?? false)) {
      throw malformed('$documents starts a pipeline without a collection, as in db.aggregate([{$documents: [...]}]).');
    }
    refuseScripts([command]);
    const target = name === '' ? undefined : await targetNamed(this.context, this.namespace, name);
    if (target?.kind === 'view' && target.view.definition.language === 'mongo')
      return this.planView(target.view, command);
    const isNative = target?.kind === 'collection' && target.store === 'native';
    const isPortable = validate(isNative, () => {
      const environment = environmentOf(command, this.now);
      return [compileSteps(stages, environment), finalStageOf(command, environment)];
    });
    const runsHere = command.has('pipeline') && isPortable && !(isNative && this.context.pushdown);
    const running = runsHere ? merged(command, documentOf({ pipeline: asItRuns(stages) })) : command;
    const source = await this.planSource(target, running, isPortable);
    return this.completing(source, source.rest.length > 0 ? await this.collated(target, command) : command);
  }

  private async planSource(target: Target | undefined, command: Document, isPortable: boolean): Promise<PartialFlow> {
    const { context, planner } = this;
    const rest = stagesOf(command);
    const isStored = target?.kind === 'collection' && target.store === 'stored';
    if (context.pushdown && (isStored || target?.kind === 'entity')) {
      const facets = await planFacets(rest, async (stages) =>
        planner.planOf(await this.flowOf(aggregation(collectionOf(command), stages, command))),
      );
      if (facets) return facets;
    }
    if (isStored) return this.planStored(target, command);
    if (target?.kind === 'collection' && target.store === 'scanned')
      return selectScanned(planner, target, rest, environmentOf(await this.collated(target, command), this.now));
    if (target?.kind === 'collection') return this.planCollection(target, command, context.pushdown || !isPortable);
    if (target?.kind === 'entity') {
      const tables = new Map<Value, Entity>();
      await this.findTables(rest, tables);
      return lowerRead(planner, target.entity, command, environmentOf(command, this.now), tables);
    }
    const explainSource = async (): Promise<ExplainNode> => ({
      operator: target ? 'View' : 'Nothing',
      detail: target?.view.name,
      inputs: [],
    });
    return { rest, flow: { inputs: [], explainSource, read: () => (target ? rowsOfView(target.view, context) : []) } };
  }

  /** A pipeline that reduces its documents to a few is lowered if it can be. Of any other the plan selects the documents. */
  private async planStored(target: CollectionTarget, command: Document): Promise<PartialFlow> {
    const { context, planner } = this;
    const stages = stagesOf(command);
    const environment = environmentOf(command, this.now);
    const reduces = reducesAll(stages);
    const filters = filtersAll(stages, environment, {
      namespace: target.namespace,
      name: target.name,
      kind: 'collection',
    });
    const entity = context.pushdown && !this.isForeign && (reduces || filters) && (await this.described(target));
    if (entity && reduces) {
      const tables = new Map<Value, Entity>();
      await this.findTables(stages, tables, target.namespace, true);
      const lowered = lowerStoredRead(planner, entity, stages, environment, tables);
      if (lowered) return lowered;
    }
    const narrowed = entity && filters ? narrowStored(planner, entity, stages, environment) : undefined;
    return narrowed ?? selectStored(planner, target, stages, environment);
  }

  private async described({ namespace, name }: CollectionTarget): Promise<Entity | undefined> {
    const found = await this.context.schemas.entity(namespace, name);
    return found && !isView(found) && found.name === name && found.exactFields ? found : undefined;
  }

  /** Notes the table that each `$lookup` or its kin reads, at any depth, where it reads one. */
  private async findTables(
    stages: readonly Document[],
    tables: Map<Value, Entity>,
    home = this.namespace,
    takesCollections = false,
  ): Promise<void> {
    for (const operand of stages.map(
      (stage) => stage.get('$lookup') ?? stage.get('$graphLookup') ?? stage.get('$unionWith'),
    )) {
      if (!isDocument(operand)) continue;
      const from = operand.get('from') ?? (operand.has('db') ? pick(operand, ['db', 'coll']) : operand.get('coll'));
      if (from === undefined) continue;
      const [namespace, name] = await locate(this.context, home, from);
      const target = await findTarget(this.context, namespace, name);
      const isStored = takesCollections && target?.kind === 'collection' && target.store === 'stored';
      const isTable = target?.kind === 'entity' && target.entity.kind === 'table';
      const entity = isStored ? await this.described(target) : isTable && target.entity;
      if (!entity) continue;
      tables.set(operand, entity);
      await this.findTables(asDocuments(operand.get('pipeline') ?? []), tables, namespace, takesCollections);
    }
  }

  private async planCollection(target: CollectionTarget, command: Document, pushes: boolean): Promise<PartialFlow> {
    const { context } = this;
    const stages = stagesOf(command);
    const isWhole = pushes && command.has('find');
    const prefix = isWhole ? stages : pushes ? await nativePrefix(context, target, stages) : [];
    const sent = isWhole
      ? command
      : merged(aggregation(target.name, prefix, pushes ? command : new Map()), documentOf({ cursor: new Map() }));
    const request = { fragment: fragmentFor(target, merged(sent, documentOf({ allowDiskUse: true })), ['select']) };
    return {
      rest: stages.slice(prefix.length),
      isProjected: isWhole,
      reason: pushes ? 'It reads a collection that the source cannot reach.' : 'Pushdown is off.',
      flow: {
        inputs: [],
        forward: () => context.send(request),
        read: () => documentsIn(context.send(request)),
        explainSource: async () => ({
          operator: 'Fragment',
          source: target.namespace.source,
          native: await context.nativeText(request),
          inputs: [],
        }),
      },
    };
  }

  /** MongoDB applies a collection's default collation to the stages that it runs, and so must the gateway. */
  private async collated(target: Target | undefined, command: Document): Promise<Document> {
    if (target?.kind !== 'collection' || target.store === 'stored' || command.has('collation')) return command;
    const found = await this.context.schemas.entity(target.namespace, target.name);
    return merged(command, documentOf({ collation: found && !isView(found) ? found.collation : undefined }));
  }

  /** The command's stages follow the view's, so that both reach the source. */
  private async planView(view: View, command: Document): Promise<Flow> {
    const inner = await commandOfView(view, this.context);
    if (
      inner.has('collation') &&
      command.has('collation') &&
      shellText(inner.get('collation')) !== shellText(command.get('collation'))
    ) {
      throw malformed(`The view "${view.name}" has a collation of its own.`);
    }
    const options = merged(command, inner);
    const whole = aggregation(collectionOf(inner), [...stagesOf(inner), ...stagesOf(command)], options);
    const reader = new Reader(this.context, view.namespace, this.depth + 1, this.isForeign, this.planner);
    return this.completing({ flow: await reader.flowOf(whole), rest: [] }, options);
  }

  private completing({ flow, rest, reason, isProjected }: PartialFlow, command: Document): Flow {
    const projects = command.has('projection') && !isProjected;
    if (rest.length === 0 && !projects) return flow;
    const environment = { ...environmentOf(command, this.now), readForeign: this.foreignReader(command) };
    const steps = compileSteps(rest, environment);
    if (projects) steps.push({ stage: pick(command, ['projection']), step: finalStageOf(command, environment) });
    return this.planner.through(flow, steps, reason);
  }

  private foreignReader(
    command: Document,
  ): (from: Value, pipeline: readonly Document[], constants: Document, run: Run) => Documents {
    const { context, namespace, depth } = this;
    return async function* (from, pipeline, constants, run) {
      const [home, name] = from === null ? [namespace, ''] : await locate(context, namespace, from);
      const options = documentOf({
        collation: command.get('collation'),
        let: constants.size > 0 ? constants : undefined,
      });
      yield* (await new Reader(context, home, depth + 1, true).plan(aggregation(name, pipeline, options))).open(run);
    };
  }
}
