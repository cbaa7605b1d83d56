import {
  call,
  columnRef,
  filter,
  literal,
  passThrough,
  project,
  untypedField,
  wholeDocumentField,
} from '@trivium/algebra';
import { isView } from '@trivium/contracts';
import { type Condition, conjunctsOf, type Environment, type FieldCondition, leadingStages } from '@trivium/documents';
import { required } from '@trivium/errors';
import { type Document, documentOf, isDocument, types } from '@trivium/values';
import { flowOf, type FlowPlanner, type PartialFlow } from '../run/flow';
import { type CollectionTarget, documentsIn } from '../run/target';

/** These fail on no value, so they tell nothing of a hidden document. */
const COMPARISONS = ['$eq', '$in', '$gt', '$gte', '$lt', '$lte'];

/** The tests that every match passes, and that an index can serve. */
const comparisonsIn = (condition: Condition): FieldCondition[] =>
  conjunctsOf(condition)
    .filter((each) => each.kind === 'field')
    .filter(({ operator }) => COMPARISONS.includes(operator));

/** Reads a collection of MongoDB's by a scan, to which rules can be applied. The gateway then runs the stages. */
export async function selectScanned(
  { context, columns: factory }: FlowPlanner,
  { namespace, name }: CollectionTarget,
  stages: readonly Document[],
  { collation }: Environment,
): Promise<PartialFlow> {
  const entity = { namespace, name, kind: 'collection' } as const;
  const described = await context.schemas.entity(namespace, name);
  const known = described && !isView(described) ? described.fields : [];
  const comparisons = (collation ? [] : comparisonsIn(leadingStages(stages).condition)).filter(({ path }) =>
    known.some((field) => field.name === path[0] && !field.hidden),
  );

  const names = new Set(comparisons.flatMap(({ path }) => path.slice(0, 1)));
  const fields = [wholeDocumentField(known.filter(({ role }) => !role)), ...[...names].map(untypedField)];
  const columns = fields.map((field) => ({ ...factory.create(field.name, field.type), field }));
  const narrowing = comparisons.map(({ path, operator, operand }) => {
    const query = documentOf({ [path.join('.')]: documentOf({ [operator]: operand }) });
    const column = required(columns.find((each) => each.name === path[0]));
    return call('may_match', [columnRef(column), literal(query, types.document)]);
  });
  const plan = project(filter({ kind: 'scan', entity, columns }, narrowing), [passThrough(required(columns[0]))]);
  return {
    rest: stages.filter((stage) => !isEmptyMatch(stage)),
    reason: 'A rule applies to the collection.',
    flow: { ...flowOf(plan, documentsIn), forward: () => context.query(plan) },
  };
}

function isEmptyMatch(stage: Document): boolean {
  const query = stage.get('$match');
  return isDocument(query) && query.size === 0;
}
