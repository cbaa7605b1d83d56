import { randomBytes } from 'node:crypto';
import { existsSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { badSetup } from '../settings/bad-setup';

export const SECRET_KEY_FILE = 'secret.key';

/** The key that encrypts the catalog's secrets, made at the first start. The caller holds the folder's lock. */
export function secretKeyIn(dataDir: string): string {
  const path = join(dataDir, SECRET_KEY_FILE);
  if (!existsSync(path)) generateKey(path);
  return readKey(path);
}

/** The next key is on disk before the catalog changes, so after a crash on the way, running this again finishes it. */
export async function replaceSecretKeyIn(
  dataDir: string,
  change: (key: string, next: string) => Promise<void>,
): Promise<void> {
  const path = join(dataDir, SECRET_KEY_FILE);
  const nextPath = `${path}.next`;
  if (!existsSync(nextPath)) generateKey(nextPath);
  await change(readKey(path), readKey(nextPath));
  renameSync(nextPath, path);
}

function generateKey(path: string): void {
  writeFileSync(`${path}.new`, `${randomBytes(32).toString('hex')}\n`, { mode: 0o600, flush: true });
  renameSync(`${path}.new`, path);
}

function readKey(path: string): string {
  const key = readFileSync(path, 'utf8').trim();
  if (key === '') throw badSetup(`${path} is empty. Restore it from a backup`);
  return key;
}
