import { type NamespaceRef, type PolicyCondition, storeNamed } from '@trivium/algebra';
import { type CatalogState, DEFAULT_STORE } from '@trivium/catalog';
import { TriviumError } from '@trivium/errors';
import type { Connection } from '../connection';
import type { Handler } from './command';
import { alreadyExists, checkNewName, isSameName } from './names';
import { applyChange } from './tables';

async function isTaken(name: string, { services }: Connection): Promise<boolean> {
  return (
    services.sources.all.some((source) => isSameName(source.name, name) && source.name !== DEFAULT_STORE) ||
    (await services.sources.namespace(name)) !== undefined
  );
}

const isRecorded = (name: string, { namespaces, sources }: CatalogState): boolean =>
  [...namespaces, ...sources].some((each) => isSameName(each.name, name));

/** One that CREATE NAMESPACE made. A source's own schemas belong to the source. */
async function ownNamespace(name: string, connection: Connection): Promise<NamespaceRef> {
  const namespace = await connection.schemas.requireNamespace(name);
  if (namespace.name === 'public')
    throw new TriviumError('INVALID_STATEMENT', 'The namespace "public" cannot be dropped or renamed.');
  if (connection.services.catalog.state.namespaces.some((each) => each.name === namespace.name)) return namespace;
  throw new TriviumError(
    'INVALID_STATEMENT',
    `The namespace "${namespace.name}" belongs to the source "${namespace.source}", and cannot be dropped or renamed.`,
    {
      hint: 'DROP SOURCE removes a source, and leaves its data.',
    },
  );
}

/** A renamed namespace keeps its container, and a source may have its own of the name: neither is ever taken over. */
function freeContainer(name: string, taken: readonly string[]): string {
  // Stores differ in the names that they take, and PostgreSQL cuts long ones.
  const base = name.replace(/^pg_|[^\p{L}\p{N}_]/gu, '_').slice(0, Buffer.byteLength(name) > 56 ? 14 : undefined);
  let container = base;
  for (let suffix = 2; taken.some((each) => each.toLowerCase() === container.toLowerCase()); suffix++)
    container = `${base}_${suffix}`;
  return container;
}

export const createNamespace: Handler<'createNamespace'> = async (
  { name, model, store = DEFAULT_STORE, ifNotExists },
  context,
) => {
  const { catalog, sources } = context.connection.services;
  checkNewName('namespace', name);
  const source = sources.find(store) ?? sources.get(storeNamed(store));
  const isWanted = (taken: boolean): boolean => {
    if (taken && !ifNotExists) throw alreadyExists('namespace', name);
    return !taken;
  };
  if (!isWanted(await isTaken(name, context.connection))) return;
  await catalog.change(async (editor) => {
    const { namespaces } = editor.state;
    if (!isWanted(isRecorded(name, editor.state))) return;
    const { containers } = await source.describe({ reload: true });
    const taken = [
      ...containers.map((each) => each.name),
      ...namespaces.filter((each) => each.source === source.name).map((each) => each.container),
    ];
    const namespace = { name, model, source: source.name, container: freeContainer(name, taken) };
    // Grants may be left from a source's schema of this name that is gone.
    await editor.removeNamespace(name);
    await editor.addNamespace(namespace);
    await applyChange(context, namespace, { kind: 'createNamespace' });
  });
};

export const renameNamespace: Handler<'renameNamespace'> = async ({ name, to }, { connection }) => {
  const namespace = await ownNamespace(name, connection);
  checkNewName('namespace', to);
  const changesOnlyCase = to !== namespace.name && isSameName(to, namespace.name);
  if (!changesOnlyCase && (await isTaken(to, connection))) throw alreadyExists('namespace', to);
  await connection.services.catalog.change(async (editor) => {
    const isTakenNow = changesOnlyCase
      ? editor.state.namespaces.some((each) => each.name === to)
      : isRecorded(to, editor.state);
    if (isTakenNow) throw alreadyExists('namespace', to);
    await editor.removeNamespace(to);
    for (const view of editor.state.views.filter(({ definition }) => definition.defaultNamespace === namespace.name)) {
      await editor.putView({ ...view, definition: { ...view.definition, defaultNamespace: to } });
    }
    const moved = (text?: PolicyCondition): PolicyCondition | undefined =>
      text?.defaultNamespace === namespace.name ? { ...text, defaultNamespace: to } : text;
    for (const policy of editor.state.policies)
      await editor.rules.putPolicy({ ...policy, using: moved(policy.using), check: moved(policy.check) });
    await editor.renameNamespace(namespace.name, to);
  });
};

export const dropNamespace: Handler<'dropNamespace'> = async ({ name, ifExists }, context) => {
  const { connection } = context;
  if (ifExists && !(await connection.schemas.namespace(name))) return;
  const namespace = await ownNamespace(name, connection);
  await applyChange(context, namespace, { kind: 'dropNamespace' });
  connection.services.sources.get(namespace.source).reset();
  await connection.services.catalog.change((editor) => editor.removeNamespace(namespace.name));
};
