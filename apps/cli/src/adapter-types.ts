import type { Adapter } from '@trivium/adapter-sdk';

interface AdapterSettings {
  readonly filesRoot: string;
}

/** The adapters that come with Trivium. Each is loaded only by its own process. */
export const adapterTypes = new Map<string, (settings: AdapterSettings) => Promise<Adapter>>([
  ['postgres', async () => (await import('@trivium/adapter-postgres')).adapter],
  ['mysql', async () => (await import('@trivium/adapter-mysql')).adapter],
  ['trino', async () => (await import('@trivium/adapter-trino')).adapter],
  ['mongodb', async () => (await import('@trivium/adapter-mongodb')).adapter],
  ['neo4j', async () => (await import('@trivium/adapter-neo4j')).adapter],
  ['files', async ({ filesRoot }) => (await import('@trivium/adapter-files')).filesAdapter(filesRoot)],
]);
