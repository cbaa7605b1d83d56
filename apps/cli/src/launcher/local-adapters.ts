import { randomBytes } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { AdapterEndpoint } from '@trivium/gateway';
import { adapterTypes } from '../adapter-types';
import { AdapterProcess } from './adapter-process';

export interface LocalAdapters {
  readonly endpoints: ReadonlyMap<string, AdapterEndpoint>;
  stop(): Promise<void>;
}

/** A socket's path holds about a hundred bytes, which rules out the data folder and some temporary ones. */
const socketParent = (): string => (tmpdir().length < 60 ? tmpdir() : '/tmp');

/** Every built-in adapter, each on a socket in a private folder and with a token of its own. */
export function localAdapters(filesRoot: string, memoryBytes: number): LocalAdapters {
  const folder = mkdtempSync(join(socketParent(), 'trivium-'));
  const children = Array.from(adapterTypes.keys(), (type) => {
    const launch = {
      type,
      filesRoot,
      memoryBytes,
      socket: join(folder, `${type}.sock`),
      token: randomBytes(32).toString('hex'),
    };
    return { ...launch, child: new AdapterProcess(launch) };
  });
  return {
    endpoints: new Map(children.map(({ type, token, child }) => [type, { token, address: () => child.address() }])),
    async stop() {
      await Promise.all(children.map(({ child }) => child.stop()));
      rmSync(folder, { recursive: true, force: true });
    },
  };
}
