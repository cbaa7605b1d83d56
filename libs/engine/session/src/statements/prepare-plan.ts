import type { Plan, Write } from '@trivium/algebra';
import { FIRST_USER } from '@trivium/catalog';
import { unlessAborted } from '@trivium/resources';
import { tracer, within } from '@trivium/telemetry';
import type { Connection } from '../connection';
import { applyRules } from '../rules/apply';
import { ruledPlan } from '../rules/ruled-plan';
import { abortable } from '../schemas/abortable';
import { Dependencies } from '../schemas/dependencies';
import { UserSchemas } from '../schemas/user-schemas';
import type { CheckedPlan } from './cache';

export interface PlanningStatement {
  readonly connection: Connection;
  readonly signal: AbortSignal;
  readonly traceParent?: string;
  /** Fails once the statement is over its time, also where no timer can fire. */
  readonly checkpoint?: () => void;
  /** Only the refresh of a materialized view may write to its table. */
  readonly refreshesView?: boolean;
}

/** Applies the user's row and column rules, and plans the result. */
export async function preparePlan(
  root: Plan | Write,
  statement: PlanningStatement,
  pushdown: boolean,
): Promise<CheckedPlan> {
  const { connection, signal, traceParent, checkpoint, refreshesView: ownsTarget } = statement;
  const { services, rights, settings } = connection;
  const dependencies = new Dependencies(services.catalog, false);
  const ruling = applyRules(root, {
    services,
    rights,
    timeZone: settings.timeZone,
    dependencies,
    checkpoint,
    ownsTarget,
  });
  const ruled = await unlessAborted(ruling, signal);
  // The planner needs keys and statistics that the user may not see.
  const schemas = abortable(new UserSchemas(services, rights.of(FIRST_USER)), signal);
  const options = { schemas, pushdown, disabledRules: settings.disabledRules, checkpoint };
  const span = tracer?.startSpan('plan', { parent: traceParent });
  const prepared = await within(span, services.executor.prepare(ruled?.root ?? root, options));
  if (!ruled) return { prepared, dependencies };
  const needsOfRules = [...ruled.needs, ...dependencies.viewNeeds];
  return { prepared: ruledPlan(prepared, ruled.clockIndex), needsOfRules, dependencies };
}
