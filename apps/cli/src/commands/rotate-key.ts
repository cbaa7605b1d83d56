import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { changeSecretKey } from '@trivium/gateway';
import { CLUSTER_FOLDER, startEmbeddedStore } from '../embedded-store';
import { replaceSecretKeyIn } from '../launcher/secret-key';
import { badSetup } from '../settings/bad-setup';
import { rotation } from '../settings/catalogue';
import type { Configuration } from '../settings/configuration';

async function rotateInFolder(dataDir: string): Promise<void> {
  if (!existsSync(join(dataDir, CLUSTER_FOLDER)))
    throw badSetup(`${dataDir} is not the data folder of a "trivium start"`);
  const store = await startEmbeddedStore({ dataDir });
  try {
    const catalogUrl = await store.database('catalog');
    await replaceSecretKeyIn(dataDir, (key, next) => changeSecretKey(catalogUrl, key, next));
  } finally {
    await store.stop();
  }
}

export async function run(configuration: Configuration): Promise<void> {
  const catalogUrl = configuration.find(rotation.catalogUrl);
  if (catalogUrl !== undefined)
    await changeSecretKey(catalogUrl, configuration.get(rotation.secretKey), configuration.get(rotation.newSecretKey));
  else if (configuration.find(rotation.newSecretKey) !== undefined)
    throw badSetup("--new-secret-key needs --catalog-url; a data folder's key is generated");
  else await rotateInFolder(configuration.get(rotation.dataDir));
  console.log('The catalog has a new key.');
}
