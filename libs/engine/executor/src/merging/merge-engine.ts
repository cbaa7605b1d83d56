import type { Capabilities } from '@trivium/algebra';
import type { ExecutionContext, MergeEngine } from '@trivium/contracts';
import type { MergeEngineTraits, MergeStep, Statement, Step } from '@trivium/planner';
import type { Batch, Batches } from '@trivium/values';
import type { PreparedPlan, ProfiledPlan } from '../prepared-plan';
import { stepsUnder } from '../steps-under';
import { Schedule } from './schedule';

/** What a merge is expected to hold, once join keys have narrowed its inputs. */
function bytesOf(merge: MergeStep): number {
  const forecast = new Schedule(merge).forecast();
  const held = merge.inputs.map(({ step, rowBytes }, index) =>
    index === merge.streamed?.index ? 0 : (forecast.get(index)?.rows ?? step.estimatedRows) * rowBytes,
  );
  return held.reduce((sum, bytes) => sum + bytes, 0);
}

const mergesIn = (step: Step): MergeStep[] => [
  ...(step.kind === 'merge' ? [step] : []),
  ...stepsUnder(step).flatMap(mergesIn),
];

const mergesOf = (statements: readonly Statement[]): MergeStep[] =>
  statements.flatMap(({ prelude, step }) => [...prelude.map((each) => each.step), step]).flatMap(mergesIn);

export const largestMergeBytes = (statements: readonly Statement[]): number =>
  Math.round(Math.max(0, ...mergesOf(statements).map(bytesOf)));

/** Undefined if there is no merge engine, or if it is to be asked. */
export function whyLocal({ mergeEngine: engine }: ExecutionContext, bytes: number): string | undefined {
  if (!engine) return undefined;
  if (bytes <= engine.aboveBytes)
    return `an estimated ${bytes} bytes are too few for the merge engine ${engine.source}`;
  return engine.obstacle && `the merge engine ${engine.source} ${engine.obstacle}`;
}

async function* later(batches: () => Promise<Batches>): AsyncGenerator<Batch> {
  yield* await batches();
}

/**
 * Chooses, for each run, between the local plan and one for the merge engine. That is made when it is first needed, so
 * an engine that is down is no concern of small statements.
 */
export function withMergeEngine(
  local: PreparedPlan,
  statements: readonly Statement[],
  planFor: (engine: MergeEngineTraits) => Promise<PreparedPlan>,
): PreparedPlan {
  if (mergesOf(statements).length === 0) return local;
  const plans = new WeakMap<Capabilities, PreparedPlan>();
  let bytes: number | undefined;

  function engineFor(context: ExecutionContext): MergeEngine | undefined {
    if (!context.mergeEngine) return undefined;
    bytes ??= largestMergeBytes(statements);
    return whyLocal(context, bytes) ? undefined : context.mergeEngine;
  }

  async function delegating(engine: MergeEngine): Promise<PreparedPlan> {
    const { source, reaches } = engine;
    const capabilities = await engine.capabilities();
    const plan = plans.get(capabilities) ?? (await planFor({ source, capabilities, reaches }));
    plans.set(capabilities, plan);
    return plan;
  }

  return {
    ...local,
    run(context, bindings) {
      const engine = engineFor(context);
      return engine
        ? later(async () => (await delegating(engine)).run(context, bindings))
        : local.run(context, bindings);
    },
    async explain(context, bindings, analyze) {
      const engine = engineFor(context);
      return (engine ? await delegating(engine) : local).explain(context, bindings, analyze);
    },
    profiled(context) {
      const engine = engineFor(context);
      if (!engine) return local.profiled(context);
      let started: Promise<ProfiledPlan> | undefined;
      const profiled = (): Promise<ProfiledPlan> =>
        (started ??= delegating(engine).then((plan) => plan.profiled(context)));
      return {
        run: (bindings) => later(async () => (await profiled()).run(bindings)),
        tree: async () => (await profiled()).tree(),
      };
    },
  };
}
