import { asDocument, asDocuments, findKey, onlyField } from '@trivium/documents';
import type { Document, Value } from '@trivium/values';
import type { PartialPlan, ReadPlan } from './plans';

/** These give the same documents each time that they run, and cost little beside reading them. */
const REPEATABLE = ['$match', '$sort', '$set', '$addFields', '$project', '$unset', '$unwind', '$lookup'];

const isRepeatable = (stage: Document): boolean =>
  REPEATABLE.includes(onlyField(stage)[0]) &&
  !findKey(stage, (key) => ['$rand', '$sample', '$sampleRate', '$limit', '$skip'].includes(key));

/**
 * Reads each facet as a pipeline of its own, so that the source filters, groups and limits for it. Undefined unless the
 * stages before the `$facet` can be repeated.
 */
export async function planFacets(
  stages: readonly Document[],
  plan: (pipeline: readonly Document[]) => Promise<ReadPlan>,
): Promise<PartialPlan | undefined> {
  const at = stages.findIndex((stage) => !isRepeatable(stage));
  const operand = stages[at]?.get('$facet');
  if (operand === undefined) return undefined;
  const facets = new Map<string, ReadPlan>();
  for (const [name, pipeline] of asDocument(operand))
    facets.set(name, await plan([...stages.slice(0, at), ...asDocuments(pipeline)]));
  return {
    rest: stages.slice(at + 1),
    reason: 'It follows a $facet.',
    async *open(run) {
      using hold = run.hold('$facet');
      const result = new Map<string, Value>();
      for (const [name, facet] of facets) result.set(name, await run.collect(facet.open(run), hold));
      yield [result];
    },
    explain: async () => ({
      operator: '$facet',
      inputs: await Promise.all(Array.from(facets.values(), (facet) => facet.explain())),
    }),
  };
}
