import { randomUUID } from 'node:crypto';
import { FIRST_USER, PUBLIC_ROLE, type UserRecord } from '@trivium/catalog';
import { TriviumError } from '@trivium/errors';
import { hashPassword } from '../access/passwords';
import type { Services } from '../services';
import type { Handler } from './command';
import { alreadyExists, checkNewName, findNamed, requireNamed } from './names';

function hashAllowed(password: string, { allowsEmptyPasswords }: Services): Promise<string | undefined> {
  if (password !== '' || allowsEmptyPasswords) return hashPassword(password);
  throw new TriviumError('INVALID_ARGUMENT', 'A password cannot be empty while the gateway listens beyond loopback.');
}

function checkNotFirst({ name }: UserRecord): void {
  if (name === FIRST_USER)
    throw new TriviumError(
      'INVALID_STATEMENT',
      `The user "${FIRST_USER}" always exists, and is always an administrator.`,
    );
}

export const createUser: Handler<'createUser'> = async (
  { name, password, administrator = false, ifNotExists },
  { connection },
) => {
  checkNewName('user', name);
  if (password === undefined) throw new TriviumError('INVALID_STATEMENT', 'CREATE USER needs a PASSWORD.');
  const passwordHash = await hashAllowed(password, connection.services);
  await connection.services.catalog.change(async (editor) => {
    const exists = findNamed(name, editor.state.users.values()) !== undefined;
    if (exists && ifNotExists) return;
    if (exists) throw alreadyExists('user', name);
    const role = findNamed(name, editor.state.roles.values());
    if (role && role.name !== PUBLIC_ROLE) throw alreadyExists('role', name);
    await editor.putUser({ name, identity: randomUUID(), passwordHash, administrator });
  });
};

/** Users may change their own password. */
export const alterUser: Handler<'alterUser'> = async ({ name, password, administrator }, { connection }) => {
  const { services, rights } = connection;
  if (administrator !== undefined || findNamed(name, services.catalog.state.users.values())?.name !== rights.user)
    rights.checkAdministrator('manage users');
  const secret =
    password === undefined
      ? undefined
      : { identity: randomUUID(), passwordHash: await hashAllowed(password, services) };
  await services.catalog.change(async (editor) => {
    const user = requireNamed('user', name, editor.state.users.values());
    if (administrator === false) checkNotFirst(user);
    // Of two connections that change one password at once, the later has been ended by the earlier.
    rights.checkIdentity(editor.state);
    if (secret && user.name === rights.user) rights.adopt(secret.identity);
    await editor.putUser({ ...user, ...secret, administrator: administrator ?? user.administrator });
  });
};

export const dropUser: Handler<'dropUser'> = ({ name, ifExists }, { connection }) =>
  connection.services.catalog.change(async (editor) => {
    const { users, views } = editor.state;
    if (ifExists && !findNamed(name, users.values())) return;
    const user = requireNamed('user', name, users.values());
    checkNotFirst(user);
    const owned = views.find(
      (view) => view.materialized?.owner === user.name && view.materialized.freshness.kind === 'interval',
    );
    if (owned)
      throw new TriviumError(
        'OBJECT_IN_USE',
        `The materialized view "${owned.namespace}.${owned.name}" is refreshed with the grants of "${user.name}".`,
      );
    const lending = views.find((view) => view.definition.lendsRights && view.author === user.name);
    if (lending)
      throw new TriviumError(
        'OBJECT_IN_USE',
        `The view "${lending.namespace}.${lending.name}" lends the rights of "${user.name}".`,
      );
    await editor.removeUser(user.name);
  });
