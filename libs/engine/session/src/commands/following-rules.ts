// Rules are kept by name, so DDL has to take them along. A policy outlives its entity, and holds for a later one of
// that name. A grant does not, because it must never come to mean other data.
import type { EntityName, NamespaceRef, SchemaChange } from '@trivium/algebra';
import type { Catalog, CatalogState, PolicyRecord } from '@trivium/catalog';
import { TriviumError } from '@trivium/errors';

const policiesOn = ({ namespace, entity }: EntityName, state: CatalogState): PolicyRecord[] =>
  state.policiesIn(namespace).filter((policy) => policy.entity === entity);

const hasGrants = ({ namespace, entity }: EntityName, { users, roles }: CatalogState): boolean =>
  [...users.values(), ...roles.values()].some(({ ownEntityGrants }) => ownEntityGrants.get(namespace)?.has(entity));

/** @param keepsGrants the entity takes the place of the one of that name, as a new version of it */
export async function renaming(
  from: EntityName,
  to: string,
  catalog: Catalog,
  rename: () => Promise<unknown>,
  keepsGrants = false,
): Promise<void> {
  const policies = policiesOn(from, catalog.state);
  const hasRules =
    policies.length > 0 || [from, { ...from, entity: to }].some((each) => hasGrants(each, catalog.state));
  if (!hasRules || to === from.entity) return void (await rename());
  const copies = policies.map((policy) => ({ ...policy, entity: to }));
  // The source and the catalog do not commit together, so for that moment both names have the policies.
  await catalog.change(async (editor) => {
    const [left] = policies.length > 0 ? policiesOn({ ...from, entity: to }, editor.state) : [];
    if (left)
      throw new TriviumError('ALREADY_EXISTS', `The name "${to}" has the policy "${left.name}". Drop that first.`);
    for (const copy of copies) await editor.rules.putPolicy(copy);
  });
  try {
    await rename();
  } catch (error) {
    // After any other failure the source may have renamed it all the same.
    if (error instanceof TriviumError && ['ALREADY_EXISTS', 'PERMISSION_DENIED', 'NOT_SUPPORTED'].includes(error.code))
      await catalog.change(
        async ({ rules }) => void (await Promise.all(copies.map((copy) => rules.removePolicy(copy)))),
      );
    throw error;
  }
  await catalog.change(async ({ rules }) => {
    for (const policy of policies) await rules.removePolicy(policy);
    if (!keepsGrants) await rules.moveGrants(from, to);
  });
}

/** @param to absent if it is dropped */
export async function changingColumn(
  name: EntityName,
  column: string,
  to: string | undefined,
  catalog: Catalog,
  change: () => Promise<unknown>,
): Promise<void> {
  const mention = new RegExp(
    `(?<![\\p{L}\\p{N}_])${column.replace(/[^\p{L}\p{N}_]/gu, '.+')}(?![\\p{L}\\p{N}_])`,
    'iu',
  );
  const user = policiesOn(name, catalog.state).find(({ using, check }) =>
    mention.test(`${using?.text ?? ''} ${check?.text ?? ''}`),
  );
  if (user) throw new TriviumError('OBJECT_IN_USE', `The policy "${user.name}" names the column "${column}".`);
  await change();
  if (!hasGrants(name, catalog.state) || to === column) return;
  await catalog.change(({ rules }) =>
    to === undefined ? rules.removeGrants(name, column) : rules.moveColumnGrants(name, column, to),
  );
}

async function forgetGrants(name: EntityName, catalog: Catalog): Promise<void> {
  if (hasGrants(name, catalog.state)) await catalog.change(({ rules }) => rules.removeGrants(name));
}

export async function withRulesFollowing(
  { name: namespace }: NamespaceRef,
  change: SchemaChange,
  catalog: Catalog,
  apply: () => Promise<unknown>,
): Promise<void> {
  if (change.kind === 'alterEntity') {
    const { entity, alteration } = change;
    const name = { namespace, entity };
    if (alteration.kind === 'rename') return renaming(name, alteration.to, catalog, apply, alteration.orReplace);
    if (alteration.kind === 'renameColumn')
      return changingColumn(name, alteration.column, alteration.to, catalog, apply);
    if (alteration.kind === 'dropColumn') return changingColumn(name, alteration.column, undefined, catalog, apply);
  }
  await apply();
  if (change.kind !== 'dropEntity') return;
  for (const entity of [change.entity, ...(change.alongside ?? [])]) await forgetGrants({ namespace, entity }, catalog);
}
