import { type Document, documentOf, type Value } from '@trivium/values';
import { type Condition, parseFilter } from '../match/condition';
import { withPlainGroups } from '../pipeline';
import { isNaturalOrder, type SortField, sortFieldsOf } from '../sort-order';
import { documentsWanted } from '../stages/ordering';
import { asDocument } from '../values/expect';

/** The start of a pipeline, in the parts that a store can help with. */
export interface LeadingStages {
  /** All the leading `$match` stages as one. */
  readonly filter: Document;
  readonly condition: Condition;
  /** The stages after the filter. */
  readonly rest: readonly Document[];
  /** Set if the first of them is a `$sort`. */
  readonly sort?: readonly SortField[];
  /** How many documents are used, in that order. Infinity for all. */
  readonly wanted: number;
}

export function leadingStages(pipeline: readonly Document[]): LeadingStages {
  const stages = withPlainGroups(pipeline);
  const end = stages.findIndex((stage) => !stage.has('$match'));
  const [head, rest] = end < 0 ? [stages, []] : [stages.slice(0, end), stages.slice(end)];
  const filters = head.map((stage) => asDocument(stage.get('$match')));
  const filter = filters.length > 1 ? documentOf({ $and: filters }) : (filters[0] ?? new Map<string, Value>());
  const sort =
    rest[0]?.has('$sort') && !isNaturalOrder(rest[0].get('$sort')) ? sortFieldsOf(rest[0].get('$sort')) : undefined;
  const wanted = documentsWanted(rest.slice(sort ? 1 : 0));
  return { filter, condition: parseFilter(filter), rest, sort, wanted };
}
