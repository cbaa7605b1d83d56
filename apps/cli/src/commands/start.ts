import { required } from '@trivium/errors';
import { defaultMemoryBytes, setMemoryBytes } from '@trivium/resources';
import { type EmbeddedStore, startEmbeddedStore, withoutTls } from '../embedded-store';
import type { DemoPlaces, Place } from '../demo/load';
import { followStore } from '../launcher/follow-store';
import { localAdapters } from '../launcher/local-adapters';
import { secretKeyIn } from '../launcher/secret-key';
import { filesRoot, server } from '../settings/catalogue';
import type { Configuration } from '../settings/configuration';
import { stopSignal } from '../stop-signal';

/** Three separate databases, of which one holds collections and one a graph. */
function embeddedPlaces(store: EmbeddedStore): DemoPlaces {
  const place =
    (database: string, options = {}): Place =>
    async () => ({
      type: 'postgres',
      options: { url: await store.database(database), ...options },
    });
  return {
    shop: place('demo_shop'),
    feedback: place('demo_feedback', { model: 'document' }),
    social: place('demo_social', { model: 'graph' }),
  };
}

export async function run(configuration: Configuration): Promise<void> {
  const stopped = stopSignal();
  const dataDir = configuration.get(server.dataDir);
  // The gateway, the adapters and PostgreSQL share the container. An adapter has no merges, which are half of a budget.
  const memoryBytes = configuration.find(server.memoryBytes) ?? Math.floor(defaultMemoryBytes() / 2);
  setMemoryBytes(memoryBytes);
  // The gateway's code loads while PostgreSQL starts.
  const [store, { serve }] = await Promise.all([startEmbeddedStore({ dataDir, restarts: true }), import('../serve')]);
  const adapters = localAdapters(configuration.get(filesRoot), memoryBytes);
  try {
    const [catalogUrl, storeUrl] = await Promise.all([store.database('catalog'), store.database('store')]);
    const demo = configuration.find(server.demo) ? embeddedPlaces(store) : undefined;
    const backing = {
      demo,
      pgPortIfFree: 20_592,
      catalogUrl: withoutTls(catalogUrl),
      storeUrl,
      secretKey: secretKeyIn(dataDir),
      adapters: adapters.endpoints,
      filesRoot: configuration.get(filesRoot),
      relocate: followStore(storeUrl),
    };
    await serve(configuration, backing, Promise.race([stopped, required(store.failed)]));
  } finally {
    await adapters.stop();
    await store.stop();
  }
  process.exit(0);
}
