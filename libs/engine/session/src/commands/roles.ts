import { type CatalogState, type Grantee, PUBLIC_ROLE, type RoleLimits } from '@trivium/catalog';
import { didYouMean, TriviumError } from '@trivium/errors';
import type { Handler } from './command';
import { alreadyExists, checkNewName, findNamed, requireNamed } from './names';

/** By the names that statements use, with the largest value of each. Timers hold 31 bits. */
const limitNames = new Map<string, readonly [keyof RoleLimits, number]>([
  ['statement_millis', ['statementMillis', 2 ** 31 - 1]],
  ['query_memory_bytes', ['queryMemoryBytes', Number.MAX_SAFE_INTEGER]],
  ['concurrent_statements', ['concurrentStatements', 2 ** 31 - 1]],
]);

function parseLimit(name: string, text: string): RoleLimits {
  const [key, most = 0] = limitNames.get(name.toLowerCase()) ?? [];
  if (!key) {
    throw new TriviumError('INVALID_ARGUMENT', `There is no limit "${name}".`, {
      hint: didYouMean(name, limitNames.keys()) ?? `The limits are ${[...limitNames.keys()].join(', ')}.`,
    });
  }
  if (text.toLowerCase() === 'none') return { [key]: undefined };
  if (/^[1-9]\d*$/.test(text) && Number(text) <= most) return { [key]: Number(text) };
  throw new TriviumError('INVALID_ARGUMENT', `${name} takes a whole number from 1 to ${most}, or NONE.`);
}

const withLimits = (start: RoleLimits, given: Readonly<Record<string, string>>): RoleLimits =>
  Object.entries(given).reduce((limits, [name, text]) => ({ ...limits, ...parseLimit(name, text) }), start);

/** The two share one set of names, except that there may be a user "public", whom that name then means. */
export const requireGrantee = (name: string, { users, roles }: CatalogState): Grantee =>
  findNamed(name, users.values()) ??
  requireNamed<Grantee>('user or role', name, [...users.values(), ...roles.values()]);

export const createRole: Handler<'createRole'> = ({ name, limits, ifNotExists }, { connection }) =>
  connection.services.catalog.change(async (editor) => {
    checkNewName('role', name);
    if (findNamed(name, editor.state.users.values())) throw alreadyExists('user', name);
    if (!findNamed(name, editor.state.roles.values())) await editor.putRole(name, withLimits({}, limits));
    else if (!ifNotExists) throw alreadyExists('role', name);
  });

export const alterRole: Handler<'alterRole'> = ({ name, limits }, { connection }) =>
  connection.services.catalog.change(async (editor) => {
    const role = requireNamed('role', name, editor.state.roles.values());
    await editor.putRole(role.name, withLimits(role.limits, limits));
  });

export const dropRole: Handler<'dropRole'> = ({ name, ifExists }, { connection }) =>
  connection.services.catalog.change(async (editor) => {
    if (ifExists && !findNamed(name, editor.state.roles.values())) return;
    const role = requireNamed('role', name, editor.state.roles.values());
    if (role.name === PUBLIC_ROLE) throw new TriviumError('INVALID_STATEMENT', 'The role PUBLIC always exists.');
    await editor.removeRole(role.name);
  });

export const changeMembers: Handler<'grantRole' | 'revokeRole'> = ({ kind, roles, members }, { connection }) =>
  connection.services.catalog.change(async (editor) => {
    const { state } = editor;
    for (const role of roles.map((name) => requireNamed('role', name, state.roles.values()))) {
      if (role.name === PUBLIC_ROLE)
        throw new TriviumError(
          'INVALID_STATEMENT',
          'Every user has the role PUBLIC, which cannot be granted or revoked.',
        );
      for (const member of members.map((name) => requireGrantee(name, state))) {
        const makesCircle = member.kind === 'role' && [role.name, ...role.roles].includes(member.name);
        if (kind === 'grantRole' && makesCircle)
          throw new TriviumError('INVALID_STATEMENT', `The role "${member.name}" would be a member of itself.`);
        await (kind === 'grantRole' ? editor.addMember(role.name, member) : editor.removeMember(role.name, member));
      }
    }
  });
