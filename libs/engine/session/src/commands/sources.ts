import { randomUUID } from 'node:crypto';
import type { SourceOptions } from '@trivium/algebra';
import { type CatalogState, mayHold, namespaceName, type SourceRecord, type Sources } from '@trivium/catalog';
import type { SourceDefinition, SourceDescription } from '@trivium/contracts';
import { TriviumError } from '@trivium/errors';
import { unlessAborted } from '@trivium/resources';
import type { Connection } from '../connection';
import type { Handler } from './command';
import { alreadyExists, checkNewName, findNamed, isSameName, requireNamed } from './names';

/** A definition that does not work is refused now, not at the first query. */
async function tryOut(record: SourceRecord, sources: Sources): Promise<SourceDescription> {
  const { pushdown = 'on', read_only: readOnly = 'false' } = record.options;
  if (pushdown !== 'on' && pushdown !== 'off')
    throw new TriviumError('INVALID_ARGUMENT', "The option pushdown takes 'on' or 'off'.");
  if (!/^(true|false|on|off)$/i.test(readOnly))
    throw new TriviumError('INVALID_ARGUMENT', "The option read_only takes 'true' or 'false'.");
  if (record.secrets?.['pushdown'] ?? record.secrets?.['read_only'])
    throw new TriviumError('INVALID_ARGUMENT', 'The options pushdown and read_only cannot be secrets.');
  const backend = sources.connect(record);
  try {
    return await backend.describe();
  } finally {
    await backend.close();
  }
}

export async function trySource(definition: SourceDefinition, { rights, services }: Connection): Promise<void> {
  rights.checkAdministrator('manage sources');
  await tryOut({ ...definition, name: definition.type, id: randomUUID() }, services.sources);
}

function declared(name: string, state: CatalogState, sources: Sources): SourceRecord {
  if (!findNamed(name, state.sources) && sources.find(name))
    throw new TriviumError('INVALID_STATEMENT', `The source "${name}" is built in, and cannot be changed.`);
  return requireNamed('source', name, state.sources);
}

export const createSource: Handler<'createSource'> = async (
  { name, type, address, options, secrets, ifNotExists },
  { connection, signal },
) => {
  const { catalog, sources } = connection.services;
  checkNewName('source', name);
  const record = { name, id: randomUUID(), type, address, options, secrets };
  const isWanted = (state: CatalogState): boolean => {
    const exists = [...sources.all, ...state.sources].some((source) => isSameName(source.name, name));
    if (exists && !ifNotExists) throw alreadyExists('source', name);
    if (!exists && state.namespaces.some((namespace) => isSameName(namespace.name, name)))
      throw alreadyExists('namespace', name);
    return !exists;
  };
  if (!isWanted(catalog.state)) return;
  const { containers } = await unlessAborted(tryOut(record, sources), signal);
  await checkUnused([name, ...containers.map((container) => namespaceName(name, container))], sources);
  const mentioned = mentionedNamespaces(catalog.state).filter((each) => mayHold(name, each));
  const holders = await Promise.all(mentioned.map((each) => sources.namespace(each)));
  await catalog.change(async (editor) => {
    if (!isWanted(editor.state)) return;
    // The source may gain a schema of any of these names, and must not gain their grants with it.
    for (const [index, namespace] of mentioned.entries()) {
      const holder = holders[index];
      await (holder?.name === namespace ? editor.claimNamespace(holder) : editor.removeNamespace(namespace));
    }
    await editor.putSource(record);
  });
};

async function checkUnused(names: readonly string[], sources: Sources): Promise<void> {
  for (const name of new Set(names)) {
    const holder = await sources.namespace(name);
    if (!holder) continue;
    throw new TriviumError(
      'ALREADY_EXISTS',
      `The source would have a namespace "${name}", and there is already a namespace "${holder.name}".`,
      { hint: 'Give the source another name.' },
    );
  }
}

/** An option wins over the URL, so the old ones would silently beat a new URL's own user and password. */
function withoutReplacedLogin(current: SourceOptions, { url = '' }: SourceOptions): SourceOptions {
  const replaced = { user: /^[^/]*\/\/[^:/?@]+[^/?]*@|[?&]user=/, password: /^[^/]*\/\/[^:/?]*:[^/?]+@|[?&]password=/ };
  const names = Object.entries(replaced).flatMap(([name, pattern]) => (pattern.test(url) ? [name] : []));
  return Object.fromEntries(Object.entries(current).filter(([name]) => !names.includes(name)));
}

const without = (options: SourceOptions, replaced: SourceOptions): SourceOptions =>
  Object.fromEntries(Object.entries(options).filter(([name]) => !Object.hasOwn(replaced, name)));

export const alterSource: Handler<'alterSource'> = async ({ name, options, secrets = {} }, { connection, signal }) => {
  const { catalog, sources } = connection.services;
  const current = declared(name, catalog.state, sources);
  const record = {
    ...current,
    id: randomUUID(),
    options: { ...without(withoutReplacedLogin(current.options, options), secrets), ...options },
    secrets: { ...without(withoutReplacedLogin(current.secrets ?? {}, options), options), ...secrets },
  };
  await unlessAborted(tryOut(record, sources), signal);
  await catalog.change(async (editor) => {
    if (declared(name, editor.state, sources).id !== current.id)
      throw new TriviumError('TRANSACTION_CONFLICT', `The source "${name}" was changed meanwhile.`);
    await editor.putSource(record);
  });
};

export const refreshSource: Handler<'refreshSource'> = async ({ name }, { connection }) => {
  const { catalog, sources } = connection.services;
  const source = sources.get(name);
  source.reset();
  await catalog.announceSchemaChange(source.name);
  await source.describe();
};

/** Forgets the source, with the names, views and grants of its namespaces. Its data stays where it is. */
export const dropSource: Handler<'dropSource'> = async ({ name, ifExists }, { connection }) => {
  const { catalog, sources } = connection.services;
  if (ifExists && !sources.find(name)) return;
  const source = declared(name, catalog.state, sources).name;
  const commits = (await catalog.commitLog.list()).filter(
    ({ participants, lastResource }) => lastResource === source || participants.includes(source),
  );
  if (commits.some((commit) => !commit.settled)) {
    throw new TriviumError('OBJECT_IN_USE', `The source "${source}" is part of a commit that is not finished.`, {
      hint: 'See system.transactions.',
    });
  }
  await catalog.change(async (editor) => {
    for (const namespace of namespacesOf(source, editor.state)) await editor.removeNamespace(namespace);
    await editor.removeSource(source);
  });
  for (const { id } of commits) await catalog.commitLog.forget(id);
};

/** Found in the catalog alone, because a source that is down must be droppable. */
function namespacesOf(source: string, state: CatalogState): string[] {
  const ownerOf = (namespace: string): string | undefined =>
    state.namespaces.find(({ name }) => name === namespace)?.source ??
    state.owners.get(namespace) ??
    state.sources.filter(({ name }) => mayHold(name, namespace)).sort((a, b) => b.name.length - a.name.length)[0]?.name;
  return mentionedNamespaces(state).filter((namespace) => ownerOf(namespace) === source);
}

const mentionedNamespaces = (state: CatalogState): string[] => [
  ...new Set([
    ...state.namespaces.map(({ name }) => name),
    ...state.owners.keys(),
    ...state.views.map((view) => view.namespace),
    ...[...state.users.values(), ...state.roles.values()].flatMap(({ ownGrants, ownEntityGrants }) => [
      ...ownGrants.keys(),
      ...ownEntityGrants.keys(),
    ]),
    ...state.policies.map((policy) => policy.namespace),
  ]),
];
