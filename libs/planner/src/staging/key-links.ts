import { columnRef, type Expr, type Input, isChar, type Join, outputColumns, type Plan } from '@trivium/algebra';
import { required } from '@trivium/errors';
import { type DataType, type TypeKind, types } from '@trivium/values';
import { uniqueBy } from '../analysis/collections';
import { isNullWith, isPure, keyOf, sidesOfEquality, substitute, withoutWidening } from '../analysis/expressions';
import { isFixed } from '../analysis/facts';
import { isConstantPerGroup } from '../analysis/groups';
import { joinKeysOf } from '../analysis/join-keys';
import { branchColumns, childrenOf, idsOf, parts, reads, readsOnly, scansOf } from '../analysis/plans';
import { canInline, inline } from '../analysis/projections';
import type { PlanningContext } from '../context';
import type { Key, KeyLink, Step } from '../steps';
import { planOf } from './fragments';

/** An expression over the columns of one of the merge's inputs. */
interface Origin {
  readonly input: Input;
  readonly expr: Expr;
}

const unsendable: ReadonlySet<TypeKind> = new Set(['null', 'array', 'row', 'document', 'interval']);

/** What the join makes equal to `expr`, on its other side: in every row that it gives, or in every pair that it matches. */
function equalsAcross(join: Join, expr: Expr, direction: 'values' | 'matches'): { side: Plan; expr: Expr }[] {
  const isIt = (operand: Expr): boolean => keyOf(withoutWidening(operand)) === keyOf(withoutWidening(expr));
  return joinKeysOf(join).flatMap(({ from, key, to, target }) => {
    if (direction === 'values') return isIt(target) ? [{ side: from, expr: key }] : [];
    return isIt(key) ? [{ side: to, expr: target }] : [];
  });
}

/** Input columns that hold every value, but for NULL, that `expr` has in the plan's rows. */
function suppliersOf(plan: Plan, expr: Expr): Origin[] {
  const bare = withoutWidening(expr);
  if (bare.kind !== 'column' || !idsOf(plan).has(bare.id)) return [];
  switch (plan.kind) {
    case 'input':
      return [{ input: plan, expr: bare }];
    case 'project':
      return suppliersOf(plan.input, inline(bare, plan));
    case 'filter':
    case 'sort':
    case 'limit':
    case 'window':
    case 'aggregate':
      return suppliersOf(plan.input, bare);
    case 'join':
      return [
        ...[plan.left, plan.right].flatMap((side) => suppliersOf(side, bare)),
        ...equalsAcross(plan, bare, 'values').flatMap((other) => suppliersOf(other.side, other.expr)),
      ];
    default:
      return [];
  }
}

/** Inputs that can take a filter on `expr` in the plan's place, given that the filter drops NULLs. */
function targetsOf(plan: Plan, expr: Expr): Origin[] {
  if (!reads(expr, plan) || !readsOnly(expr, plan)) return [];
  switch (plan.kind) {
    case 'input':
      return [{ input: plan, expr }];
    case 'project':
      return canInline(expr, plan) ? targetsOf(plan.input, inline(expr, plan)) : [];
    case 'filter':
    case 'sort':
      return targetsOf(plan.input, expr);
    case 'aggregate': {
      const keys = new Set(plan.keys.map(({ id }) => id));
      const isOfKeys = withoutWidening(expr).kind === 'column' || isConstantPerGroup(expr, keys, idsOf(plan));
      return isOfKeys && !plan.groupingSets ? targetsOf(plan.input, expr) : [];
    }
    case 'setOperation':
      if (withoutWidening(expr).kind !== 'column') return [];
      return plan.inputs.flatMap((branch) => targetsOf(branch, substitute(expr, branchColumns(plan, branch))));
    case 'join':
      if (plan.type === 'full') return [];
      // A right row that is left out gives a row of NULLs instead, which the filter must drop as well.
      if (plan.type === 'left' && reads(expr, plan.right) && !isNullWith(expr, idsOf(plan.right))) return [];
      return [
        ...[plan.left, plan.right].flatMap((side) => targetsOf(side, expr)),
        ...equalsAcross(plan, expr, 'matches').flatMap((other) => targetsOf(other.side, other.expr)),
      ];
    default:
      return [];
  }
}

type Pair = readonly [supplier: Origin, target: Origin];

function pairsOf(from: Plan, key: Expr, to: Plan, target: Expr): Pair[] {
  const targets = isPure(target) ? targetsOf(to, target) : [];
  return suppliersOf(from, key).flatMap((supplier) => targets.map((each) => [supplier, each] as const));
}

/** The equalities of joins, and those that tie a subquery or a lateral join's right side to an enclosing plan. */
function pairsIn(plan: Plan, enclosing: readonly Plan[]): Pair[] {
  const joined =
    plan.kind === 'join' ? joinKeysOf(plan).flatMap(({ from, key, to, target }) => pairsOf(from, key, to, target)) : [];
  const sides = plan.kind === 'filter' ? plan.conjuncts.map((conjunct) => sidesOfEquality(conjunct) ?? []) : [];
  const correlated = sides.flatMap(([left, right]) =>
    left && right
      ? enclosing.flatMap((outer) => [...pairsOf(outer, left, plan, right), ...pairsOf(outer, right, plan, left)])
      : [],
  );
  const { inputs } = parts(plan);
  const below = childrenOf(plan).flatMap((child, index) => {
    const visible = index >= inputs.length || plan.kind === 'join' ? inputs.slice(0, index) : [];
    return pairsIn(child, [...enclosing, ...visible]);
  });
  return [...joined, ...correlated, ...below];
}

/** Keys are better converted than the column, whose index a cast would hide; but a sampled column may hold any type. */
function bareTarget({ expr }: Origin, step: Step): Expr {
  const bare = withoutWidening(expr);
  const scanned = step.kind === 'fragment' ? scansOf(planOf(step)).flatMap(({ columns }) => columns) : [];
  return scanned.some(({ field }) => field.sampled) ? expr : bare;
}

function takesKeys(step: Step, target: Expr): boolean {
  if (step.kind === 'embedded') return withoutWidening(target).kind === 'column';
  return step.kind === 'fragment' && step.narrowed !== undefined && !isFixed(target, planOf(step));
}

const elementType = (type: DataType): DataType => (type.kind === 'text' && !isChar(type) ? types.text : type);

/** Every way in which one input of a merge could narrow another. The executor decides which of them pay. */
export function keyLinksOf(plan: Plan, inputs: readonly Step[], context: PlanningContext): KeyLink[] {
  const byEnds = new Map<string, Pair[]>();
  for (const pair of pairsIn(plan, [])) {
    const [supplier, target] = pair;
    const step = required(inputs[target.input.index]);
    if (!takesKeys(step, target.expr) || pair.some(({ expr }) => unsendable.has(expr.type.kind))) continue;
    const ends = `${supplier.input.index} ${target.input.index}`;
    byEnds.set(ends, [...(byEnds.get(ends) ?? []), pair]);
  }
  return [...byEnds.values()].flatMap((found) => {
    const pairs = uniqueBy(found, ([, target]) => keyOf(withoutWidening(target.expr)));
    const [from, to] = (pairs[0] ?? []).map(({ input }) => input);
    const step = to && inputs[to.index];
    if (!from || !to || !step) return [];
    const keys = pairs.map(([supplier, origin]): Key => {
      const target = bareTarget(origin, step);
      const position = outputColumns(from).findIndex((column) => keyOf(columnRef(column)) === keyOf(supplier.expr));
      return { position, target, parameter: context.newParameter(types.array(elementType(target.type))) };
    });
    const { estimator } = context;
    const rows = required(inputs[from.index]).estimatedRows;
    const distinct = estimator.distinct(
      rows,
      pairs.map(([{ expr }]) => expr),
    );
    const domain = estimator.domain(keys.map(({ target }) => target));
    return [{ from: from.index, to: to.index, keys, distinctShare: distinct / rows, domain }];
  });
}
