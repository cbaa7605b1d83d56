// The one place where rules on rows and columns are applied. Every plan of every language passes here before it is planned.
import {
  type Expr,
  isWrite,
  mapOperands,
  mapPlan,
  mapWrite,
  type Plan,
  type Scan,
  targetOf,
  walk,
  type Write,
} from '@trivium/algebra';
import { notSupported } from '@trivium/errors';
import type { Need } from '../access/needs';
import { isElement } from './graphs';
import { canLeak, canLeakBelowJoins } from './leaks';
import { hasPolicies } from './policies';
import { type Reader, Rewriting, type RewritingOptions } from './rewriting';
import { secureScan, viewScanned } from './scans';
import { WriteRules } from './writes';

export interface Ruled {
  readonly root: Plan | Write;
  /** Those of the rules themselves, such as a lender's. */
  readonly needs: readonly Need[];
  /** The first of the parameters that are to hold the context's clocks. */
  readonly clockIndex: number;
}

function ruledScans(root: Plan | Write, { rights }: Pick<Reader, 'rights'>): Set<Scan> {
  const scans = new Set<Scan>();
  const isRuled = (scan: Scan): boolean =>
    rights.isRestricted(scan.entity.namespace, scan.entity.name) || viewScanned(scan, rights.state.views) !== undefined;
  walk(root, { plan: (plan) => plan.kind === 'scan' && isRuled(plan) && scans.add(plan) });
  return scans;
}

/** Such a statement is compiled and checked when it runs, with the connection's own rights. */
export function refuseEmbedded(root: Plan | Write): void {
  walk(root, {
    plan(plan) {
      if (plan.kind === 'tableFunction' && plan.callee.kind === 'statement')
        throw notSupported('MQL or Cypher inside a policy or a SECURITY DEFINER view');
    },
  });
}

/** Gives what puts each ruled scan's secured form in its place, in a plan and in an expression. */
async function replacerFor(
  root: Plan | Write,
  reader: Reader,
  rewriting: Rewriting,
): Promise<[(plan: Plan) => Plan, (expr: Expr) => Expr]> {
  const replacements = new Map<Plan, Plan>();
  for (const scan of ruledScans(root, reader)) replacements.set(scan, await secureScan(scan, reader, rewriting));
  if (!reader.needsGrants || reader.rights !== rewriting.options.rights) refuseEmbedded(root);
  const definitions = new Map<Plan, Plan>();

  const inExpr = (expr: Expr): Expr => mapOperands(expr, inExpr, inPlan);
  function inPlan(plan: Plan): Plan {
    if (plan.kind !== 'shared') return replacements.get(plan) ?? mapPlan(plan, inPlan, inExpr);
    const definition = definitions.get(plan.definition) ?? inPlan(plan.definition);
    definitions.set(plan.definition, definition);
    return { ...plan, definition };
  }
  return [inPlan, inExpr];
}

/**
 * Undefined where no rule bears on the plan.
 * @param options.ownsTarget the write is the refresh of a materialized view, whose policies are for its readers
 */
export async function applyRules(
  root: Plan | Write,
  options: RewritingOptions & { readonly ownsTarget?: boolean },
): Promise<Ruled | undefined> {
  const { rights } = options;
  const plain: Reader = { rights, needsGrants: true, needsBarrier: false, within: [] };
  const target = isWrite(root) && !options.ownsTarget ? targetOf(root) : undefined;
  const rulesTarget =
    target && (isElement(target) ? rights.isRestricted(target.namespace) : hasPolicies(target, plain));
  if (!rulesTarget && ruledScans(root, plain).size === 0) return undefined;

  const rewriting: Rewriting = new Rewriting(root, options, async (plan, reader) => {
    const [inPlan] = await replacerFor(plan, reader, rewriting);
    return inPlan(plan);
  });
  const [inPlan, inExpr] = await replacerFor(
    root,
    { ...plain, needsBarrier: canLeak(root), needsBarrierAtJoins: canLeakBelowJoins(root) },
    rewriting,
  );
  const read = isWrite(root) ? mapWrite(root, inPlan, inExpr) : inPlan(root);
  const whole = rulesTarget && isWrite(read) ? await new WriteRules(read, plain, rewriting).apply() : read;
  return { root: whole, needs: rewriting.needs, clockIndex: rewriting.clockIndex };
}
