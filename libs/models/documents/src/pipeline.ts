import type { Document } from '@trivium/values';
import type { Environment } from './environment';
import { lookUp, malformed, within } from './errors';
import { $graphLookup } from './stages/graph-lookup';
import { $lookup, $unionWith } from './stages/lookup';
import { orderingStages, sortingInMemory } from './stages/ordering';
import { reshapingStages } from './stages/reshaping';
import { type CompileStage, mapping, type Stage, type Step } from './stages/stage';
import { streamingStages } from './stages/streaming';
import { groupShorthands, summarizingStages } from './stages/summarizing';
import { windowStages } from './stages/windows';
import { onlyField } from './values/expect';

const mapValues = <A, B>(table: Readonly<Record<string, A>>, map: (value: A) => B): Record<string, B> =>
  Object.fromEntries(Object.entries(table).map(([name, value]) => [name, map(value)]));

const onlyLast: CompileStage = () => {
  throw malformed('This can only be the last stage of the outermost pipeline.');
};

export const stages: Readonly<Record<string, CompileStage>> = {
  ...mapValues(
    reshapingStages,
    (compile): CompileStage =>
      (operand, site) =>
        mapping(compile(operand, site)),
  ),
  ...mapValues(
    groupShorthands,
    (expand): CompileStage =>
      (operand, site) =>
        site.stepsOf(expand(operand)),
  ),
  ...streamingStages,
  ...orderingStages,
  ...summarizingStages,
  ...windowStages,
  $lookup,
  $graphLookup,
  $unionWith,
  $out: onlyLast,
  $merge: onlyLast,
};

export const isStageName = (name: string): boolean => Object.hasOwn(stages, name);

const MAX_STAGES = 1000;

/** A step, and the stage as it was written that it is a part of. */
export interface StageStep {
  readonly stage: Document;
  readonly step: Step;
}

/** Checks every stage, and so also serves to validate a pipeline. */
export function compileSteps(pipeline: readonly Document[], environment: Environment): StageStep[] {
  if (pipeline.length > MAX_STAGES) throw malformed(`A pipeline has at most ${MAX_STAGES} stages.`);
  const compile = (inner: readonly Document[], changed = environment): Stage => compilePipeline(inner, changed);
  return pipeline.flatMap((stage, index) => {
    const [name, operand] = onlyField(stage);
    const compileStage = lookUp('pipeline stage', stages, name);
    if (name === '$documents' && index > 0) throw malformed('$documents can only be the first stage.');
    const following = pipeline.slice(index + 1);
    const stepsOf = (inner: readonly Document[]): Step[] => compileSteps(inner, environment).map(({ step }) => step);
    const steps = within(name, () => compileStage(operand, { ...environment, compile, stepsOf, following }));
    return [steps].flat().map((step) => ({ stage, step }));
  });
}

export const inMemory = ({ stage, step }: StageStep): Stage =>
  'order' in step ? sortingInMemory(onlyField(stage)[0], step) : step;

/** Runs a pipeline without a plan, so what it sorts or groups must fit the memory. */
export function compilePipeline(pipeline: readonly Document[], environment: Environment): Stage {
  const compiled = compileSteps(pipeline, environment).map(inMemory);
  return (input, run) => compiled.reduce((documents, stage) => stage(documents, run), input);
}

/** The same pipeline with `$count` and `$sortByCount` spelt as the `$group` that they are. */
export const withPlainGroups = (pipeline: readonly Document[]): Document[] =>
  pipeline.flatMap((stage) => {
    const [name, operand] = onlyField(stage);
    return (name.startsWith('$') ? groupShorthands[name]?.(operand) : undefined) ?? [stage];
  });
