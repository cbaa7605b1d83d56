import {
  type Column,
  type Expr,
  filter,
  isWrite,
  literal,
  outputColumns,
  type Plan,
  walk,
  type Write,
} from '@trivium/algebra';
import { required } from '@trivium/errors';
import { and, equals, or, predicate } from '../analysis/expressions';
import { exactly } from '../analysis/plans';
import type { PlanningContext } from '../context';
import { pushFilters } from '../rewrite/program';
import { pruneColumns } from '../rules/prune-columns';
import type { FragmentStep, KeyFilter, NarrowedFragment, Step } from '../steps';

export const BIND_JOIN = 'bind-joins';

export const planOf = ({ fragment: { root } }: FragmentStep): Plan =>
  required(isWrite(root) ? undefined : root, 'query');

/** The statement's own `input` nodes, whose rows have to travel with a fragment that reads them. */
export function boundInputsOf(root: Plan | Write, { estimator }: PlanningContext): Map<number, Step> {
  const inputs = new Map<number, Step>();
  const plan = (node: Plan): void => {
    if (node.kind !== 'input') return;
    inputs.set(node.index, {
      kind: 'bound',
      index: node.index,
      columns: node.columns,
      estimatedRows: estimator.rows(node),
    });
  };
  walk(root, { plan });
  return inputs;
}

/** The lists let the source use an index; the combinations then make the match exact. */
function conditionsOf({ keys, combinations }: KeyFilter): Expr[] {
  const lists = keys.map(({ target, parameter }) => predicate('in_array', [target, parameter]));
  const each = combinations?.map((row) =>
    and(keys.map(({ target }, index) => equals(target, literal(row[index] ?? null, target.type)))),
  );
  return each ? [...lists, or(each)] : lists;
}

function narrower(source: string, plan: Plan, context: PlanningContext): FragmentStep['narrowed'] {
  const narrow = (filters: readonly KeyFilter[]): NarrowedFragment | undefined => {
    const pushed = pushFilters(filter(plan, filters.flatMap(conditionsOf)), context);
    const root = exactly(pushed, outputColumns(plan));
    if (!context.support.runsRoughly(source, root)) return undefined;
    return { fragment: { kind: 'relational', source, root }, isExact: context.support.runs(source, root) };
  };
  // The same object each time, so that the source prepares it once.
  const known = new Map<string, NarrowedFragment | undefined>();
  return (filters) => {
    if (filters.some(({ combinations }) => combinations)) return narrow(filters);
    const name = filters.flatMap(({ keys }) => keys.map(({ parameter }) => parameter.index)).join();
    if (!known.has(name)) known.set(name, narrow(filters));
    return known.get(name);
  };
}

/** @param wanted columns of the plan; a source that cannot leave out the others sends those too */
export function fragmentStep(
  source: string,
  plan: Plan,
  wanted: readonly Column[],
  estimatedRows: number,
  context: PlanningContext,
): FragmentStep {
  const narrow = pruneColumns(exactly(plan, wanted), context);
  const root = context.support.runs(source, narrow) ? narrow : plan;
  const takesKeys =
    context.isEnabled(BIND_JOIN) && Object.hasOwn(context.support.capabilitiesOf(source).operators, 'in_array');
  return {
    kind: 'fragment',
    fragment: { kind: 'relational', source, root },
    columns: outputColumns(root),
    estimatedRows,
    inputs: boundInputsOf(root, context),
    maxKeys: context.support.capabilitiesOf(source).maxKeys,
    narrowed: takesKeys ? narrower(source, root, context) : undefined,
  };
}
