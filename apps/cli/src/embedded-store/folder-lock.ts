import { once } from 'node:events';
import { rmSync, statSync } from 'node:fs';
import { connect, createServer } from 'node:net';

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

/** Holds a listening socket named after the folder: unlike a pid file, it is released however its process ends. */
export async function lockFolder(folder: string): Promise<() => void> {
  const { dev, ino } = statSync(folder, { bigint: true });
  const isAbstract = process.platform === 'linux';
  const address = `${isAbstract ? '\0' : '/tmp/'}trivium-${dev}-${ino}.lock`;
  if (!isAbstract && !(await isAnswered(address))) rmSync(address, { force: true });

  const server = createServer((socket) => socket.destroy()).unref();
  await once(server.listen(address), 'listening').catch((cause: unknown) => {
    throw new Error('another Trivium is running on it', { cause });
  });
  return () => server.close();
}
