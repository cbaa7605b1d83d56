import { ColumnFactory, FALSE, type Model, type Plan } from '@trivium/algebra';
import type { ExecutionContext } from '@trivium/contracts';
import { required } from '@trivium/errors';
import { rowsOf } from '@trivium/values';
import { lowerConditions } from '../lower/expressions';
import { keepApart, type Placed } from '../lower/patterns';
import { Relation } from '../lower/relation';
import { type Reader, Selection } from '../lower/result';
import { isRelationship } from '../lower/term';
import type { CypherList } from '../values/value';
import { type Pattern, variableAt } from './source';

export interface PatternPlan {
  readonly plan: Plan;
  readonly read: Reader<CypherList>;
}

/**
 * The plan of a pattern that the runtime asks for. Undefined where no row can match.
 * @param join scans and joins the elements
 */
export function planFor(
  { conditions, outputs }: Pattern,
  model: Model,
  join: (placed: Placed, relation: Relation) => unknown,
): PatternPlan | undefined {
  const columns = new ColumnFactory();
  const relation = new Relation({
    columns,
    model,
    evaluate: () => undefined,
    subquery: () => undefined,
    fetch: (_, node) => node,
  });
  const placed: Placed = [];
  join(placed, relation);
  const elements = Array.from(placed, (element) => required(element));
  keepApart(elements.filter(isRelationship), relation);
  elements.forEach((element, position) => relation.terms.set(variableAt(position), element));
  lowerConditions(conditions, relation);
  if (relation.plan.kind === 'filter' && relation.plan.conjuncts.includes(FALSE)) return undefined;

  const selection = new Selection(relation);
  const readers = outputs.map(({ element, need }): Reader => {
    const term = required(elements[element]);
    return need ? selection.reader(term, need) : selection.id(term);
  });
  return { plan: selection.plan, read: (row) => readers.map((read) => read(row)) };
}

export async function* matchesOf({ plan, read }: PatternPlan, context: ExecutionContext): AsyncGenerator<CypherList[]> {
  for await (const batch of context.query(plan)) yield rowsOf(batch).map(read);
}
