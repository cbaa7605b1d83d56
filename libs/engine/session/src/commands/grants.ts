import type { Entity, EntityName, NamespaceRef } from '@trivium/algebra';
import type { EntityGrant, Grantee } from '@trivium/catalog';
import { isView, type View } from '@trivium/contracts';
import { didYouMean, matchName, notSupported, TriviumError } from '@trivium/errors';
import { isBuiltIn } from '../access/rights';
import type { StatementContext } from '../statements/context';
import type { Handler } from './command';
import { requireGrantee } from './roles';

async function grantableNamespace(name: string, { connection }: StatementContext): Promise<NamespaceRef> {
  const namespace = await connection.schemas.requireNamespace(name);
  if (!isBuiltIn(namespace.name)) return namespace;
  throw new TriviumError(
    'INVALID_STATEMENT',
    `Every user may read "${namespace.name}", and sees there only what their grants cover.`,
  );
}

/** A rule on a misspelt name would protect nothing, so its entity must exist. */
export async function ruledEntity(written: EntityName, context: StatementContext): Promise<Entity | View> {
  const namespace = await grantableNamespace(written.namespace, context);
  const found = await context.schemas.entity(namespace, written.entity);
  if (found) return found;
  const names = (await context.schemas.entities(namespace)).map(({ name }) => name);
  throw new TriviumError('UNKNOWN_ENTITY', `There is no "${written.entity}" in the namespace "${namespace.name}".`, {
    hint: didYouMean(written.entity, names),
  });
}

export const changeGrants: Handler<'grant' | 'revoke'> = async ({ kind, privileges, namespace, grantees }, context) => {
  const { catalog } = context.connection.services;
  // What was granted can be revoked even while its source is down.
  const isKnown =
    kind === 'revoke' && grantees.some((name) => requireGrantee(name, catalog.state).ownGrants.has(namespace));
  const target = isKnown ? undefined : await grantableNamespace(namespace, context);
  await catalog.change(async (editor) => {
    if (target) await editor.claimNamespace(target);
    for (const name of grantees)
      await editor[kind](requireGrantee(name, editor.state), target?.name ?? namespace, privileges);
  });
};

/** A collection or a label may get the field later. */
async function storedColumn(found: Entity | View, column: string, context: StatementContext): Promise<string> {
  if (isView(found) && found.definition.language !== 'sql') throw notSupported('A grant on the fields of an MQL view');
  const names = isView(found)
    ? found.definition.columns
    : (await context.schemas.findFields(found, [column])).fields.filter(({ role }) => !role).map(({ name }) => name);
  const stored = matchName(column, names, String);
  if (stored !== undefined || (!isView(found) && found.kind !== 'table')) return stored ?? column;
  throw new TriviumError('UNKNOWN_COLUMN', `There is no column "${column}" in "${found.name}".`, {
    hint: didYouMean(column, names),
  });
}

export const grantOnEntities: Handler<'grantOnEntities'> = async ({ privileges, entities, grantees }, context) => {
  const grants: [NamespaceRef, EntityGrant][] = [];
  for (const written of entities) {
    const found = await ruledEntity(written, context);
    for (const { privilege, columns: named } of privileges) {
      const columns = named && (await Promise.all(named.map((column) => storedColumn(found, column, context))));
      grants.push([found.namespace, { namespace: found.namespace.name, entity: found.name, privilege, columns }]);
    }
  }
  await context.connection.services.catalog.change(async (editor) => {
    for (const [namespace, grant] of grants) {
      await editor.claimNamespace(namespace);
      for (const name of grantees) await editor.rules.grant(requireGrantee(name, editor.state), grant);
    }
  });
};

/** The grant as it is stored, if there is one. Its entity may be gone, or its source down. */
function heldBy({ ownEntityGrants }: Grantee, written: EntityGrant): EntityGrant | undefined {
  const namespace = matchName(written.namespace, [...ownEntityGrants.keys()], String) ?? '';
  const entity = matchName(written.entity, [...(ownEntityGrants.get(namespace)?.keys() ?? [])], String) ?? '';
  const held = ownEntityGrants.get(namespace)?.get(entity)?.get(written.privilege);
  const columns = written.columns?.map(
    (column) => matchName(column, held === 'all' ? [] : [...(held ?? [])], String) ?? column,
  );
  return held && { ...written, namespace, entity, columns };
}

function stillHas({ grants, entityGrants }: Grantee, { namespace, entity, privilege, columns }: EntityGrant): boolean {
  const held = entityGrants.get(namespace)?.get(entity)?.get(privilege);
  if (grants.get(namespace)?.has(privilege) || held === 'all') return true;
  return held !== undefined && (columns?.some((column) => held.has(column)) ?? true);
}

export const revokeOnEntities: Handler<'revokeOnEntities'> = async ({ privileges, entities, grantees }, context) => {
  const { catalog } = context.connection.services;
  const revoked: [string, EntityGrant][] = [];
  for (const name of grantees) {
    const grantee = requireGrantee(name, catalog.state);
    for (const written of entities.flatMap((entity) => privileges.map((each) => ({ ...entity, ...each })))) {
      const stored = async (): Promise<EntityGrant> => {
        const found = await ruledEntity(written, context);
        return { ...written, namespace: found.namespace.name, entity: found.name };
      };
      revoked.push([name, heldBy(grantee, written) ?? (await stored())]);
    }
  }
  await catalog.change(async (editor) => {
    for (const [name, grant] of revoked) await editor.rules.revoke(requireGrantee(name, editor.state), grant);
  });
  for (const [name, grant] of revoked) {
    if (!stillHas(requireGrantee(name, catalog.state), grant)) continue;
    context.warn(`"${name}" still has ${grant.privilege.toUpperCase()} there, through a role or a wider grant.`);
  }
};
