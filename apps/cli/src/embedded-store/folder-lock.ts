import { once } from 'node:events';
import { rmSync, statSync } from 'node:fs';
import { connect, createServer } from 'node:net';

const isAbstract = process.platform === 'linux';

async function isAnswered(address: string): Promise<boolean> {
  const socket = connect(address);
  try {
    await once(socket, 'connect');
    return true;
  } catch {
    return false;
  } finally {
    socket.destroy();
  }
}

function addressOf(folder: string): string {
  const { dev, ino } = statSync(folder, { bigint: true });
  return `${isAbstract ? '\0' : '/tmp/'}trivium-${dev}-${ino}.lock`;
}

export const isLocked = (folder: string): Promise<boolean> => isAnswered(addressOf(folder));

/** Holds a listening socket named after the folder: unlike a pid file, it is released however its process ends. */
export async function lockFolder(folder: string): Promise<() => void> {
  const address = addressOf(folder);
  if (!isAbstract && !(await isAnswered(address))) rmSync(address, { force: true });

  const server = createServer((socket) => socket.destroy()).unref();
  await once(server.listen(address), 'listening').catch((cause: unknown) => {
    throw new Error('another Trivium is running on it', { cause });
  });
  return () => server.close();
}
