import type { Entity, EntityName, PolicyClauses } from '@trivium/algebra';
import { type CatalogState, FIRST_USER, type PolicyRecord, PUBLIC_ROLE } from '@trivium/catalog';
import { isView } from '@trivium/contracts';
import { matchName, TriviumError } from '@trivium/errors';
import { compileCondition } from '@trivium/sql';
import { refuseEmbedded } from '../rules/apply';
import { UserSchemas } from '../schemas/user-schemas';
import { compileContext, unplaced } from '../statements/compile';
import type { StatementContext } from '../statements/context';
import type { Handler } from './command';
import { ruledEntity } from './grants';
import { alreadyExists, checkNewName, findNamed, requireNamed } from './names';
import { requireGrantee } from './roles';

function policiesOn({ namespace, entity }: EntityName, { policies }: CatalogState): PolicyRecord[] {
  const space = matchName(namespace, [...new Set(policies.map((policy) => policy.namespace))], String);
  const inSpace = policies.filter((policy) => policy.namespace === space);
  const name = matchName(entity, [...new Set(inSpace.map((policy) => policy.entity))], String);
  return inSpace.filter((policy) => policy.entity === name);
}

async function subjectOf(written: EntityName, context: StatementContext): Promise<Entity> {
  const found = await ruledEntity(written, context);
  if (!isView(found)) return found;
  throw new TriviumError('INVALID_STATEMENT', `A policy on the view "${found.name}" would hide nothing.`, {
    hint: 'Its readers have grants on what it reads. Put the policy there, or make the view SECURITY DEFINER.',
  });
}

async function validate(
  entity: Entity,
  { command, using, check }: Pick<PolicyRecord, 'command'> & PolicyClauses,
  { connection: { services, rights } }: StatementContext,
): Promise<void> {
  if (using && command === 'insert')
    throw new TriviumError('INVALID_STATEMENT', 'A policy FOR INSERT takes WITH CHECK, and no USING.');
  if (check && (command === 'select' || command === 'delete'))
    throw new TriviumError('INVALID_STATEMENT', `A policy FOR ${command.toUpperCase()} takes no WITH CHECK.`);
  const schemas = new UserSchemas(services, rights.of(FIRST_USER), { onBehalfOf: rights });
  const context = compileContext({
    schemas,
    namespace: entity.namespace.name,
    user: rights.user,
    limits: services.limits,
  });
  for (const text of [using, check].filter((each) => each !== undefined)) {
    const { condition } = await compileCondition(text, entity, context).catch((error: unknown) => {
      throw unplaced(error);
    });
    refuseEmbedded({ kind: 'values', columns: [], rows: [[condition]] });
  }
}

const granteesOf = (names: readonly string[], state: CatalogState): PolicyRecord['grantees'] =>
  names.map((name) => requireGrantee(name, state)).map(({ kind, name }) => ({ kind, name }));

export const createPolicy: Handler<'createPolicy'> = async (policy, context) => {
  const { name, command, isPermissive, using, check } = policy;
  checkNewName('policy', name);
  const subject = await subjectOf(policy, context);
  await validate(subject, policy, context);
  const on = { namespace: subject.namespace.name, entity: subject.name };
  await context.connection.services.catalog.change(async (editor) => {
    const { state } = editor;
    const others = state.policiesIn(on.namespace).filter(({ entity }) => entity === on.entity);
    if (findNamed(name, others)) throw alreadyExists('policy', name);
    const grantees = policy.grantees
      ? granteesOf(policy.grantees, state)
      : [{ kind: 'role', name: PUBLIC_ROLE } as const];
    await editor.claimNamespace(subject.namespace);
    await editor.rules.putPolicy({
      ...on,
      name,
      entityKind: subject.kind,
      command,
      isPermissive,
      grantees,
      using,
      check,
    });
  });
};

export const alterPolicy: Handler<'alterPolicy'> = async (change, context) => {
  const { catalog } = context.connection.services;
  const current = (state: CatalogState): PolicyRecord => requireNamed('policy', change.name, policiesOn(change, state));
  await validate(await subjectOf(change, context), { ...change, command: current(catalog.state).command }, context);
  await catalog.change(async (editor) => {
    const policy = current(editor.state);
    const { using = policy.using, check = policy.check } = change;
    const grantees = change.grantees ? granteesOf(change.grantees, editor.state) : policy.grantees;
    await editor.rules.putPolicy({ ...policy, grantees, using, check });
  });
};

export const dropPolicy: Handler<'dropPolicy'> = (drop, { connection }) =>
  connection.services.catalog.change(async (editor) => {
    const policies = policiesOn(drop, editor.state);
    if (drop.ifExists && !findNamed(drop.name, policies)) return;
    await editor.rules.removePolicy(requireNamed('policy', drop.name, policies));
  });
