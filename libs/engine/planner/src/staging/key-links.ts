import { type Expr, isChar, type Plan, wordOf } from '@trivium/algebra';
import { required } from '@trivium/errors';
import { type DataType, type TypeKind, types } from '@trivium/values';
import { uniqueBy } from '../analysis/collections';
import { argsOf, isPure, fingerprint, sidesOfEquality, usedBy, withoutWidening } from '../analysis/expressions';
import { isFixed } from '../analysis/facts';
import { joinKeysOf } from '../analysis/join-keys';
import { type Origin, suppliersOf, targetsOf } from '../analysis/origins';
import { childrenOf, parts, scansOf } from '../analysis/plans';
import type { PlanningContext } from '../context';
import type { Key, KeyLink, Step } from '../steps';
import { planOf } from './fragments';

const unsendable: ReadonlySet<TypeKind> = new Set(['null', 'array', 'row', 'document', 'interval']);

type Pair = readonly [supplier: Origin, target: Origin];

function pairsOf(from: Plan, key: Expr, to: Plan, target: Expr): Pair[] {
  const targets = isPure(target) ? targetsOf(to, target) : [];
  return suppliersOf(from, key, ({ kind }) => kind === 'input').flatMap((supplier) =>
    targets.map((each) => [supplier, each] as const),
  );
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

/** The name, if the expression is a field of a document column. */
export function fieldNameOf(expr: Expr): string | undefined {
  const [owner, name] = argsOf(expr, 'field') ?? [];
  return owner?.kind === 'column' && owner.type.kind === 'document' ? wordOf(name) : undefined;
}

function takesKeys(step: Step, target: Expr): boolean {
  if (step.kind === 'embedded') return withoutWidening(target).kind === 'column' || fieldNameOf(target) !== undefined;
  return step.kind === 'fragment' && step.narrowed !== undefined && !isFixed(target, planOf(step));
}

const elementType = (type: DataType): DataType => (type.kind === 'text' && !isChar(type) ? types.text : type);

const indexOf = ({ plan }: Origin): number => required(plan.kind === 'input' ? plan.index : undefined, 'input');

/** The pairs all lead from one input to one other. */
function linkOf(pairs: readonly Pair[], inputs: readonly Step[], context: PlanningContext): KeyLink {
  const [from = 0, to = 0] = required(pairs[0]).map(indexOf);
  const { columns, estimatedRows } = required(inputs[from]);
  const keys = pairs.map(([supplier, origin]): Key => {
    const target = bareTarget(origin, required(inputs[to]));
    const position = columns.findIndex(({ id }) => usedBy(supplier.expr).has(id));
    return { position, target, parameter: context.newParameter(types.array(elementType(target.type))) };
  });
  const targets = keys.map(({ target }) => target);
  const supplied = pairs.map(([{ expr }]) => expr);
  const { estimator } = context;
  return {
    from,
    to,
    keys,
    subject: targets.map(fingerprint).sort().join(),
    distinctShare: estimator.distinct(estimatedRows, supplied) / estimatedRows,
    domain: estimator.domain(targets),
    tableRows: estimator.tableRows(targets),
  };
}

/** Every way in which one input of a merge could narrow another. The executor decides which of them pay. */
export function keyLinksOf(plan: Plan, inputs: readonly Step[], context: PlanningContext): KeyLink[] {
  const byEnds = new Map<string, Pair[]>();
  for (const pair of pairsIn(plan, [])) {
    const [, target] = pair;
    if (
      !takesKeys(required(inputs[indexOf(target)]), target.expr) ||
      pair.some(({ expr }) => unsendable.has(expr.type.kind))
    )
      continue;
    const ends = pair.map(indexOf).join();
    byEnds.set(ends, [...(byEnds.get(ends) ?? []), pair]);
  }
  const oneForEachTarget = (pairs: readonly Pair[]): Pair[] =>
    uniqueBy(pairs, ([, { expr }]) => fingerprint(withoutWidening(expr)));
  return [...byEnds.values()].map((pairs) => linkOf(oneForEachTarget(pairs), inputs, context));
}
