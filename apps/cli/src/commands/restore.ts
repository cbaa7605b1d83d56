import { chmod, copyFile, mkdir, rename, rm } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { messageOf } from '@trivium/errors';
import { fillEmptyFolder } from '../backup/empty-folder';
import { flushedDigest, type Manifest, readManifest } from '../backup/manifest';
import { ACCESS_FILE, CLUSTER_FOLDER, startEmbeddedStore } from '../embedded-store';
import { SECRET_KEY_FILE } from '../launcher/secret-key';
import { badSetup } from '../settings/bad-setup';
import { server } from '../settings/catalogue';
import type { Configuration } from '../settings/configuration';

async function copyChecked({ folders, files }: Manifest, from: string, to: string): Promise<void> {
  for (const folder of folders) await mkdir(join(to, folder), { recursive: true, mode: 0o700 });
  for (const [name, digest] of Object.entries(files)) {
    const copy = join(to, name);
    await copyFile(join(from, name), copy);
    await chmod(copy, 0o600);
    if ((await flushedDigest(copy)) !== digest) throw new Error(`${name} has changed since the backup was taken`);
  }
}

async function restore(backup: string, dataDir: string): Promise<Manifest> {
  const manifest = await readManifest(backup);
  await fillEmptyFolder(dataDir, async () => {
    // Apart at first, so that a restore that is cut short leaves nothing that would start.
    const draft = join(dataDir, 'restoring');
    await copyChecked(manifest, backup, draft);
    // Replays the log, which shows that the backup opens.
    await (await startEmbeddedStore({ dataDir: draft })).stop();
    for (const name of [CLUSTER_FOLDER, SECRET_KEY_FILE, ACCESS_FILE])
      await rename(join(draft, name), join(dataDir, name));
    await rm(draft, { recursive: true });
  });
  return manifest;
}

export async function run(configuration: Configuration, [folder = '']: readonly string[]): Promise<void> {
  const dataDir = resolve(configuration.get(server.dataDir));
  const backup = resolve(folder);
  const { takenAt } = await restore(backup, dataDir).catch((error) => {
    throw badSetup(`Cannot restore ${backup}: ${messageOf(error)}`);
  });
  console.log(`Restored the backup of ${takenAt} into ${dataDir}`);
}
