import { rmdirSync, rmSync } from 'node:fs';
import { dirname } from 'node:path';
import { serveAdapter } from '@trivium/adapter-sdk';
import { required } from '@trivium/errors';
import { defaultMemoryBytes, setMemoryBytes } from '@trivium/resources';
import { adapterTypes } from '../adapter-types';
import { setHeapGrowth } from '../heap-growth';
import { hostAndPort } from '../host-and-port';
import { badSetup } from '../settings/bad-setup';
import { adapter as settings } from '../settings/catalogue';
import type { Configuration } from '../settings/configuration';
import { stopSignal } from '../stop-signal';

/** A launcher holds the other end of our IPC channel, which closes however the launcher ends. */
function followLauncher(socket: string): void {
  const leave = (): never => {
    try {
      rmSync(socket, { force: true });
      rmdirSync(dirname(socket));
    } finally {
      // The folder is shared, so only the last adapter can remove it.
      process.exit(1);
    }
  };
  if (process.connected) process.once('disconnect', leave);
  else leave();
}

export async function run(configuration: Configuration, [type = '']: readonly string[]): Promise<void> {
  setHeapGrowth('adapter');
  setMemoryBytes(configuration.find(settings.memoryBytes) ?? defaultMemoryBytes());
  const stopped = stopSignal();
  const socket = configuration.find(settings.socket);
  if (process.send && socket) followLauncher(socket);
  const isOpen = configuration.find(settings.noToken);
  const token = isOpen ? undefined : configuration.find(settings.token);
  if (!isOpen && token === undefined) throw badSetup('An adapter needs --token (or TRIVIUM_TOKEN), or else --no-token');

  const adapter = await required(adapterTypes.get(type))({ filesRoot: configuration.get(settings.filesRoot) });
  const running = await serveAdapter(adapter, {
    address: socket
      ? `unix:${socket}`
      : hostAndPort(configuration.get(settings.host), configuration.get(settings.port)),
    token,
    tls: await configuration.tlsIdentity(),
  });
  if (process.send) process.send('ready');
  else console.log(`The ${type} adapter is ready at ${running.address}`);
  await stopped;
  await running.close();
  process.exit(0);
}
