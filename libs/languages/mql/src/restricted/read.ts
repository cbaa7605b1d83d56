import {
  blankEntity,
  call,
  columnRef,
  type Expr,
  filter,
  literal,
  passThrough,
  project,
  type Scan,
} from '@trivium/algebra';
import type { ExecutionContext } from '@trivium/contracts';
import { type Environment, leadingStages } from '@trivium/documents';
import { required } from '@trivium/errors';
import { type Document, isDocument, isList, ObjectId, types, type Value } from '@trivium/values';
import type { PartialPlan } from '../run/plans';
import { type CollectionTarget, documentsIn } from '../run/target';

/** SQL's equality holds for these wherever MongoDB's does. */
const isPlainId = (value: Value): boolean =>
  ['string', 'number', 'bigint'].includes(typeof value) || value instanceof ObjectId;

/** The `_id`s that a filter allows, if it lists them. No other field is sure not to be an array, where the two differ. */
function idsIn(query: Document): readonly Value[] | undefined {
  const test = query.get('_id') ?? null;
  const listed = isDocument(test) ? (test.get('$in') ?? [test.get('$eq') ?? null]) : [test];
  return isList(listed) && listed.length > 0 && listed.every(isPlainId) ? listed : undefined;
}

/** Reads a collection of MongoDB's by a scan, to which rules can be applied. The gateway then runs the stages. */
export async function selectScanned(
  context: ExecutionContext,
  { namespace, name }: CollectionTarget,
  stages: readonly Document[],
  { collation }: Environment,
): Promise<PartialPlan> {
  const entity = { namespace, name, kind: 'collection' } as const;
  const columns = blankEntity(entity).fields.map((field, id) => ({ id, name: field.name, type: field.type, field }));
  const [id, whole] = columns;
  const scan: Scan = { kind: 'scan', entity, columns };

  const described = await context.schemas.entity(namespace, name);
  const seesIds =
    described && 'fields' in described && described.fields.some((field) => field.name === '_id' && !field.hidden);
  const ids = seesIds && !collation ? idsIn(leadingStages(stages).filter) : undefined;
  const narrowing: Expr[] = ids
    ? [call('in_array', [columnRef(required(id)), literal(ids, types.array(types.any))])]
    : [];
  const plan = project(filter(scan, narrowing), [passThrough(required(whole))]);
  return {
    rest: stages.filter((stage) => !isEmptyMatch(stage)),
    reason: 'A rule applies to the collection.',
    forward: () => context.query(plan),
    open: () => documentsIn(context.query(plan)),
    explain: () => context.explain(plan),
  };
}

function isEmptyMatch(stage: Document): boolean {
  const query = stage.get('$match');
  return isDocument(query) && query.size === 0;
}
