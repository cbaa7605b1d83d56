import { setImmediate } from 'node:timers/promises';
import {
  type Capabilities,
  type EntityDescription,
  type EntityRef,
  isWrite,
  type Plan,
  type Scan,
  SCAN_ONLY,
  targetOf,
  walk,
  type Write,
} from '@trivium/algebra';
import { type ExplainNode, isView, type Schemas } from '@trivium/contracts';
import { notSupported } from '@trivium/errors';
import { createMerge, type Merge } from '@trivium/merge';
import { type PlanningOptions, planStatement, type Statement } from '@trivium/planner';
import type { Batch, Batches } from '@trivium/values';
import { Explainer } from './explain/explainer';
import { Profile } from './explain/profile';
import { largestMergeBytes, whyLocal, withMergeEngine } from './merging/merge-engine';
import type { PreparedPlan } from './prepared-plan';
import type { Run } from './run';
import { runStatement } from './run-step';
import { repeatedWrite } from './steps/repeated-write';
import { SharedRows } from './steps/shared';

export interface PrepareOptions {
  readonly schemas: Schemas;
  readonly pushdown: boolean;
  readonly disabledRules?: readonly string[];
  /** Fails if planning should stop. */
  readonly checkpoint?: () => void;
}

export interface Executor {
  prepare(root: Plan | Write, options: PrepareOptions): Promise<PreparedPlan>;
  close(): Promise<void>;
}

const nameOf = ({ namespace, name }: EntityRef): string => JSON.stringify([namespace.name, name]);

/** A plan of facets holds for any data. To sample for its sake would cost more than most such plans do. */
const needsDescription = ({ columns }: Scan): boolean =>
  !columns.some(({ field }) => field.facet) || columns.some(({ field }) => field.sampled);

/** Loads what planning needs to know of the statement's sources and entities, and nothing of any other. */
async function optionsFor(
  root: Plan | Write,
  { schemas, pushdown, disabledRules }: PrepareOptions,
): Promise<PlanningOptions> {
  const entities = new Map<string, EntityRef>(isWrite(root) ? [[nameOf(targetOf(root)), targetOf(root)]] : []);
  const withFacets = new Set<string>();
  walk(root, {
    plan(node) {
      if (node.kind !== 'scan') return;
      if (needsDescription(node)) entities.set(nameOf(node.entity), node.entity);
      if (node.columns.some(({ field }) => field.facet)) withFacets.add(node.entity.namespace.source);
    },
  });

  const capabilities = new Map<string, Capabilities>();
  const descriptions = new Map<string, EntityDescription>();
  for (const source of withFacets) {
    const can = await schemas.capabilities(source);
    // It would take them for fields that no document has.
    if (!can.facets) throw notSupported('MQL or Cypher through an adapter that is older than the gateway', { source });
    capabilities.set(source, can);
  }
  await Promise.all(
    [...entities].map(async ([key, { namespace, name }]) => {
      capabilities.set(namespace.source, await schemas.capabilities(namespace.source));
      const found = await schemas.entity(namespace, name);
      if (found && !isView(found)) descriptions.set(key, found);
    }),
  );
  return {
    capabilities: (source) => capabilities.get(source) ?? SCAN_ONLY,
    describe: (entity) => descriptions.get(nameOf(entity)),
    pushdown,
    disabledRules: new Set(disabledRules),
  };
}

type SharedStatements = ReadonlyMap<Plan, Statement>;

/** One at a time, so that other clients run in between. */
async function planShared(root: Plan | Write, options: PlanningOptions): Promise<SharedStatements> {
  const definitions = new Set<Plan>();
  walk(root, {}, definitions);
  const statements = new Map<Plan, Statement>();
  for (const definition of definitions) {
    statements.set(definition, planStatement(definition, options));
    await setImmediate();
  }
  return statements;
}

async function* runSharing(statement: Statement, statements: SharedStatements, run: Run): AsyncGenerator<Batch> {
  const shared = new SharedRows(statements, runStatement);
  try {
    yield* runStatement(statement, { ...run, shared });
  } finally {
    shared.release();
  }
}

function preparedPlan(
  statement: Statement,
  shared: SharedStatements,
  options: PlanningOptions,
  merge: Merge,
): PreparedPlan {
  const explain = (run: Run): Promise<ExplainNode> => {
    const reason = options.mergeEngine
      ? undefined
      : whyLocal(run.context, largestMergeBytes([statement, ...shared.values()]));
    return new Explainer(statement, options, { ...run, whyLocal: reason }, new Map(shared)).tree();
  };
  const start = (run: Run): Batches =>
    shared.size === 0 ? runStatement(statement, run) : runSharing(statement, shared, run);
  return {
    run: (context, { parameters = [], inputs = [], transforms } = {}) =>
      start({ context, merge, parameters, inputs, transforms }),
    runEach: repeatedWrite(statement, options),
    profiled(context) {
      let last: Run = { context, merge, parameters: [], inputs: [], profile: new Profile() };
      return {
        run({ parameters = [], inputs = [], transforms }) {
          last = { ...last, parameters, inputs, transforms };
          return start(last);
        },
        tree: () => explain(last),
      };
    },
    async explain(context, { parameters = [], inputs = [], transforms }, analyze) {
      const profile = analyze ? new Profile() : undefined;
      const run = { context, merge, parameters, inputs, transforms, profile };
      const batches = profile && start(run)[Symbol.asyncIterator]();
      while (batches && !(await batches.next()).done);
      return explain(run);
    },
  };
}

export function createExecutor(options: { readonly memoryBytes: number; readonly spillDirectory: string }): Executor {
  const merge = createMerge(options);
  return {
    async prepare(root, prepareOptions) {
      const planningOptions = await optionsFor(root, prepareOptions);
      const checked = { ...planningOptions, checkpoint: prepareOptions.checkpoint };
      const shared = await planShared(root, checked);
      const statement = planStatement(root, checked);
      const local = preparedPlan(statement, shared, planningOptions, merge);
      return withMergeEngine(local, [statement, ...shared.values()], async (mergeEngine) => {
        const options = { ...planningOptions, mergeEngine };
        return preparedPlan(planStatement(root, options), await planShared(root, options), options, merge);
      });
    },
    close: () => merge.close(),
  };
}
