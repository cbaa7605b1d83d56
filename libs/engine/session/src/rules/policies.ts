import {
  call,
  columnsUsedBy,
  type ColumnId,
  conjunctsOf,
  type EntityRef,
  type Expr,
  FALSE,
  mapOperands,
  mapPlan,
  ONE_ROW,
  type Plan,
  type PolicyCommand,
  type PolicyCondition,
} from '@trivium/algebra';
import { required, toTriviumError, TriviumError } from '@trivium/errors';
import { compileCondition } from '@trivium/sql';
import { PolicySchemas } from '../schemas/policy-schemas';
import { compileContext } from '../statements/compile';
import type { Reader, Rewriting } from './rewriting';
import type { Row } from './row';

export type RowCommand = Exclude<PolicyCommand, 'all'>;

/** Which of the policies on an entity, and which of their two conditions. */
export interface Test {
  readonly entity: EntityRef;
  readonly command: RowCommand;
  readonly clause: 'using' | 'check';
}

const keyOf = ({ namespace, name }: EntityRef): string => JSON.stringify([namespace.name, name]);

export const hasPolicies = (entity: EntityRef, { rights, within }: Reader): boolean =>
  rights.policies(entity.namespace.name, entity.name).length > 0 && !within.includes(keyOf(entity));

/** The texts of the conditions, as PostgreSQL chooses them: without WITH CHECK, USING serves for new rows too. */
export function textsOf(
  { entity, command, clause }: Test,
  { rights }: Reader,
): Record<'permissive' | 'restrictive', PolicyCondition[]> {
  const policies = rights
    .policies(entity.namespace.name, entity.name)
    .filter((policy) => [command, 'all'].includes(policy.command) && rights.isNamedBy(policy));
  const those = (isPermissive: boolean): PolicyCondition[] =>
    policies.flatMap((policy) => (policy.isPermissive === isPermissive ? (policy[clause] ?? policy.using ?? []) : []));
  return { permissive: those(true), restrictive: those(false) };
}

/** All that a row must meet: one of the permissive policies, and each of the restrictive ones. */
export async function policyConditions(test: Test, row: Row, reader: Reader, rewriting: Rewriting): Promise<Expr[]> {
  if (!hasPolicies(test.entity, reader)) return [];
  const { permissive, restrictive } = textsOf(test, reader);
  if (permissive.length === 0) return [FALSE];
  const conditions: Expr[] = [];
  for (const text of [...permissive, ...restrictive])
    conditions.push(await conditionOf(text, test.entity, row, reader, rewriting));
  return [call('or', conditions.slice(0, permissive.length)), ...conditions.slice(permissive.length)].flatMap(
    conjunctsOf,
  );
}

function replaced(expr: Expr, values: ReadonlyMap<ColumnId, Expr>): Expr {
  const inExpr = (each: Expr): Expr => replaced(each, values);
  const inPlan = (plan: Plan): Plan => mapPlan(plan, inPlan, inExpr);
  return expr.kind === 'column' ? (values.get(expr.id) ?? expr) : mapOperands(expr, inExpr, inPlan);
}

async function conditionOf(
  text: PolicyCondition,
  entity: EntityRef,
  row: Row,
  reader: Reader,
  rewriting: Rewriting,
): Promise<Expr> {
  const { services, rights, dependencies } = rewriting.options;
  // No setting of the session is passed on, as its user could change a policy's meaning with it.
  const context = compileContext({
    schemas: new PolicySchemas(services, rights, { entity, isNew: row.isNew, dependencies }),
    namespace: text.defaultNamespace,
    user: rights.user,
    roles: rights.roles,
    limits: services.limits,
    partOf: rewriting.nextPart(),
  });
  const { columns, condition } = await compileCondition(text, entity, context).catch((thrown: unknown) => {
    throw brokenPolicy(thrown, entity);
  });
  const bare: Plan = { kind: 'filter', input: ONE_ROW, conjuncts: [condition] };
  rewriting.adopt({ kind: 'scan', entity, columns });
  rewriting.adopt(bare);

  const within = [...reader.within, keyOf(entity)];
  const secured = await rewriting.secure(bare, {
    rights: reader.rights,
    needsGrants: false,
    needsBarrier: false,
    within,
  });
  const used = columnsUsedBy(condition);
  const values = columns
    .filter(({ id }) => used.has(id))
    .map(({ id, field, type }) => [id, row.valueOf(field, type)] as const);
  return replaced(required(secured.kind === 'filter' ? secured.conjuncts[0] : undefined), new Map(values));
}

/** The hint could name what the user may not see. */
function brokenPolicy(thrown: unknown, { namespace, name }: EntityRef): TriviumError {
  const { code, message, context } = toTriviumError(thrown);
  return new TriviumError(code, `In a policy on "${namespace.name}.${name}": ${message}`, { source: context.source });
}
