import { existsSync } from 'node:fs';
import { copyFile } from 'node:fs/promises';
import { join, resolve, sep } from 'node:path';
import { messageOf } from '@trivium/errors';
import { fillEmptyFolder } from '../backup/empty-folder';
import { writeManifest } from '../backup/manifest';
import { CLUSTER_FOLDER, copyEmbeddedStore } from '../embedded-store';
import { SECRET_KEY_FILE } from '../launcher/secret-key';
import { badSetup } from '../settings/bad-setup';
import { server } from '../settings/catalogue';
import type { Configuration } from '../settings/configuration';

async function backUp(dataDir: string, target: string): Promise<void> {
  const cluster = join(dataDir, CLUSTER_FOLDER);
  if (!existsSync(cluster)) throw new Error('it is not the data folder of a "trivium start"');
  if ((target + sep).startsWith(cluster + sep)) throw new Error(`the backup cannot be inside ${cluster}`);
  await fillEmptyFolder(target, async () => {
    await copyEmbeddedStore(dataDir, target);
    await copyFile(join(dataDir, SECRET_KEY_FILE), join(target, SECRET_KEY_FILE));
    await writeManifest(target);
  });
}

export async function run(configuration: Configuration, [folder = '']: readonly string[]): Promise<void> {
  const dataDir = resolve(configuration.get(server.dataDir));
  const target = resolve(folder);
  await backUp(dataDir, target).catch((error) => {
    throw badSetup(`Cannot back up ${dataDir}: ${messageOf(error)}`);
  });
  console.log(`Backed up ${dataDir} to ${target}`);
}
