import type { Value } from '@trivium/values';
import { findKey, referencesIn, variableOf } from '../references';
import { asDocument, onlyField } from '../values/expect';
import type { Path } from '../values/paths';

/**
 * How a store can do most of a `$group` without knowing its expressions. It gathers the documents that agree on `keys`,
 * which therefore give the same value to every expression, and sends one of each set with a `Summary` of the rest.
 */
export interface SummaryPlan {
  readonly keys: readonly Path[];
  /** Fields to add up over each set, for the output of that name. */
  readonly sums: readonly { readonly name: string; readonly path: Path }[];
  /** Fields whose least (-1) or greatest (1) value in each set is needed. */
  readonly extremes: readonly { readonly path: Path; readonly direction: 1 | -1 }[];
  /** The first and the last document of each set are needed. */
  readonly needsEnds: boolean;
}

const plainPath = (expression: Value): Path | undefined =>
  typeof expression === 'string' && /^\$[^$]/.test(expression) ? expression.slice(1).split('.') : undefined;

/** Undefined where every document is needed, as for `$push`. */
export function planSummary(group: Value): SummaryPlan | undefined {
  if (findKey(group, (name) => name === '$rand')) return undefined;
  const plan = {
    sums: new Array<SummaryPlan['sums'][number]>(),
    extremes: new Array<SummaryPlan['extremes'][number]>(),
  };
  const shared = [asDocument(group).get('_id')];
  let needsEnds = false;
  for (const [name, accumulator] of asDocument(group)) {
    if (name === '_id') continue;
    const [operator, operand] = onlyField(accumulator);
    const path = plainPath(operand);
    if (operator === '$first' || operator === '$last') needsEnds = true;
    else if (path && (operator === '$sum' || operator === '$avg')) plan.sums.push({ name, path });
    else if (path && (operator === '$min' || operator === '$max'))
      plan.extremes.push({ path, direction: operator === '$min' ? -1 : 1 });
    else if (['$sum', '$avg', '$min', '$max', '$count', '$addToSet'].includes(operator)) shared.push(operand);
    else return undefined;
  }
  const references = [...new Set(shared.flatMap(referencesIn))];
  if (references.some(isWholeDocument)) return undefined;
  return {
    ...plan,
    needsEnds,
    keys: references.flatMap((reference) => [plainPath(reference) ?? []].filter((path) => path.length > 0)),
  };
}

export const isWholeDocument = (reference: string): boolean =>
  ['ROOT', 'CURRENT'].includes(variableOf(reference) ?? '');
