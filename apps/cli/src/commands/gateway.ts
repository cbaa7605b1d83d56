import { defaultMemoryBytes, setMemoryBytes } from '@trivium/resources';
import type { DemoPlaces } from '../demo/load';
import { serve } from '../serve';
import { server, standalone } from '../settings/catalogue';
import type { Configuration } from '../settings/configuration';
import { stopSignal } from '../stop-signal';

function realPlaces(configuration: Configuration): DemoPlaces {
  const postgres = { url: configuration.get(standalone.demoPostgres) };
  const mongodb = { url: configuration.get(standalone.demoMongodb) };
  const { protocol, host, username, password } = new URL(configuration.get(standalone.demoNeo4j));
  const neo4j = {
    url: `${protocol}//${host}`,
    user: decodeURIComponent(username),
    password: decodeURIComponent(password),
  };
  return {
    shop: async () => ({ type: 'postgres', options: postgres }),
    feedback: async () => ({ type: 'mongodb', options: mongodb }),
    social: async () => ({ type: 'neo4j', options: neo4j }),
  };
}

export async function run(configuration: Configuration): Promise<void> {
  setMemoryBytes(configuration.find(server.memoryBytes) ?? defaultMemoryBytes());
  const backing = {
    catalogUrl: configuration.get(standalone.catalogUrl),
    storeUrl: configuration.get(standalone.storeUrl),
    secretKey: configuration.get(standalone.secretKey),
    adapters: new Map(),
    filesRoot: configuration.find(standalone.filesRoot),
    demo: configuration.find(server.demo) ? realPlaces(configuration) : undefined,
  };
  await serve(configuration, backing, stopSignal());
  process.exit(0);
}
