import { startEmbeddedStore } from '@trivium/embedded-store';
import { localAdapters } from '../launcher/local-adapters';
import { secretKeyIn } from '../launcher/secret-key';
import { filesRoot, server } from '../settings/catalogue';
import type { Configuration } from '../settings/configuration';
import { stopSignal } from '../stop-signal';

export async function run(configuration: Configuration): Promise<void> {
  const stopped = stopSignal();
  const dataDir = configuration.get(server.dataDir);
  // The gateway's code loads while PostgreSQL starts.
  const [store, { serve }] = await Promise.all([startEmbeddedStore({ dataDir }), import('../serve')]);
  const adapters = localAdapters(configuration.get(filesRoot));
  try {
    const [catalogUrl, storeUrl] = await Promise.all([store.database('catalog'), store.database('store')]);
    const backing = { catalogUrl, storeUrl, secretKey: secretKeyIn(dataDir), adapters: adapters.endpoints };
    await serve(configuration, backing, stopped);
  } finally {
    await adapters.stop();
    await store.stop();
  }
  process.exit(0);
}
