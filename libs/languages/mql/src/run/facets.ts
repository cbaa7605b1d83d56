import type { Plan } from '@trivium/algebra';
import { asDocument, asDocuments, findKey, onlyField } from '@trivium/documents';
import { required } from '@trivium/errors';
import type { Document, Value } from '@trivium/values';
import type { Flow, PartialFlow } from './flow';
import { documentsIn } from './target';

/** These give the same documents each time that they run, and cost little beside reading them. */
const REPEATABLE = ['$match', '$sort', '$set', '$addFields', '$project', '$unset', '$unwind', '$lookup'];

const isRepeatable = (stage: Document): boolean =>
  REPEATABLE.includes(onlyField(stage)[0]) &&
  !findKey(stage, (key) => ['$rand', '$sample', '$sampleRate', '$limit', '$skip'].includes(key));

/**
 * Plans each facet as a pipeline of its own, so that the source filters, groups and limits for it. Undefined unless the
 * stages before the `$facet` can be repeated.
 */
export async function planFacets(
  stages: readonly Document[],
  plan: (pipeline: readonly Document[]) => Promise<Plan>,
): Promise<PartialFlow | undefined> {
  const at = stages.findIndex((stage) => !isRepeatable(stage));
  const operand = stages[at]?.get('$facet');
  if (operand === undefined) return undefined;
  const facets = new Map<string, Plan>();
  for (const [name, pipeline] of asDocument(operand))
    facets.set(name, await plan([...stages.slice(0, at), ...asDocuments(pipeline)]));
  const flow: Flow = {
    inputs: [...facets.values()],
    stages: stages.slice(at, at + 1),
    async *read(inputs, run) {
      using hold = run.hold('$facet');
      const result = new Map<string, Value>();
      for (const name of facets.keys())
        result.set(name, await run.collect(documentsIn(required(inputs[result.size])), hold));
      yield [result];
    },
  };
  return { flow, rest: stages.slice(at + 1) };
}
