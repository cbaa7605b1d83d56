import { lstat, realpath } from 'node:fs/promises';
import { basename, dirname, join, relative, resolve, sep } from 'node:path';
import type { Privilege } from '@trivium/algebra';
import { TriviumError } from '@trivium/errors';
import type { StatementContext } from '../statements/context';

/** Hidden files hold secrets, Trivium's own data folder among them. The way out of the root is `..`, which is one too. */
function confined(root: string, target: string, written: string): string {
  if (
    !relative(root, target)
      .split(sep)
      .some((part) => part.startsWith('.'))
  )
    return target;
  throw new TriviumError('PERMISSION_DENIED', `"${written}" is hidden, or outside the --files-root.`);
}

export function explainFileError(error: unknown, path: string): never {
  const code = error instanceof Error && 'syscall' in error && 'code' in error ? String(error.code) : undefined;
  if (code === undefined) throw error;
  const reasons: Record<string, string> = {
    ENOENT: 'or its folder does not exist',
    ENOSPC: 'does not fit on the disk',
  };
  throw new TriviumError('INVALID_ARGUMENT', `"${path}" ${reasons[code] ?? `cannot be used (${code})`}.`);
}

/** A folder is open to administrators, and to those with grants on a `files` source that shows it. */
function authorize(root: string, folder: string, privileges: readonly Privilege[], context: StatementContext): void {
  const { rights, services } = context.connection;
  if (rights.isAdministrator) return;
  const showing = services.catalog.state.sources.filter(
    ({ address, options: { path } }) => address === undefined && path !== undefined && resolve(root, path) === folder,
  );
  const needs = showing
    .map(({ name }) => privileges.map((privilege) => ({ namespace: name, privilege, evadesRules: true })))
    .find((all) => all.every((need) => rights.meets(need)));
  if (needs) return context.authorize(needs);
  const needed = privileges.map((privilege) => privilege.toUpperCase()).join(' and ');
  throw new TriviumError(
    'PERMISSION_DENIED',
    `COPY takes ${needed} on a files source of that folder that has no policies, or an administrator.`,
  );
}

/** The real path of a file that the user may read, or write. */
export async function locate(written: string, use: 'read' | 'write', context: StatementContext): Promise<string> {
  const { filesRoot, scratchDirectory } = context.connection.services;
  if (filesRoot === undefined)
    throw new TriviumError('INVALID_CONFIGURATION', 'This gateway has no folder for COPY.', {
      hint: 'Start it with --files-root.',
    });
  // Checked before links are followed too, so that the answer does not tell what exists outside.
  const target = confined(filesRoot, resolve(filesRoot, written), written);
  const folder = dirname(target);
  authorize(filesRoot, folder, [use === 'read' ? 'select' : 'insert'], context);
  try {
    // An export takes the place of a link, and does not write through it.
    const real = use === 'read' ? await realpath(target) : join(await realpath(folder), basename(target));
    const root = await realpath(filesRoot);
    confined(root, real, written);
    const dataFolder = dirname(await realpath(scratchDirectory));
    if (real.startsWith(dataFolder + sep) && !(root + sep).startsWith(dataFolder + sep))
      throw new TriviumError('PERMISSION_DENIED', `"${written}" is in Trivium's own data folder.`);
    const found = await lstat(real).catch(() => undefined);
    if (found && !found.isFile() && !found.isSymbolicLink())
      throw new TriviumError('INVALID_ARGUMENT', `"${written}" is not a regular file.`);
    if (found && use === 'write') authorize(filesRoot, folder, ['insert', 'delete'], context);
    return real;
  } catch (error) {
    return explainFileError(error, written);
  }
}
