import { once } from 'node:events';
import { chmodSync, lstatSync, mkdirSync, rmSync } from 'node:fs';
import { connect, type Server } from 'node:net';
import { dirname } from 'node:path';
import { cannotListen } from '@trivium/door-kit';

/** The system would silently cut a longer path. */
const MAX_PATH_BYTES = 103;

/** Whether nothing is at the path, or only the socket of a process that has ended. */
async function isFree(path: string): Promise<boolean> {
  const stats = lstatSync(path, { throwIfNoEntry: false });
  if (!stats?.isSocket()) return stats === undefined;
  const probe = connect(path);
  return once(probe, 'connect').then(
    () => (probe.destroy(), false),
    () => true,
  );
}

export async function listenOnPath(server: Server, path: string): Promise<void> {
  try {
    if (Buffer.byteLength(path) > MAX_PATH_BYTES) throw new Error(`the path is longer than ${MAX_PATH_BYTES} bytes`);
    mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
    if (await isFree(path)) rmSync(path, { force: true });
    // Whoever can open the socket logs in without a password, so it is never open to others, even for a moment.
    const mask = process.umask(0o177);
    server.listen(path);
    process.umask(mask);
    await once(server, 'listening');
    chmodSync(path, 0o600);
  } catch (error) {
    throw cannotListen(path, error);
  }
}
