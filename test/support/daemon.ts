import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';

export interface Daemon {
  /** Kills the server. Its folder goes too, unless that is to be kept. */
  kill(files?: 'keep'): Promise<unknown>;
  /** Tries until the work succeeds. Fails, with the server's output, if the server ends first. */
  until<T>(work: () => Promise<T>): Promise<T>;
}

/** A server that works in `folder`, and ends with this process however that ends. */
export function launch(folder: string, program: string, args: readonly string[]): Daemon {
  // The shell ends the server when its input closes.
  const script = `{ "$@" >&2 & echo $! > "$0/pid"; wait $!; echo ended; } 2>> "$0/output" &
    read -r files; kill -9 "$(cat "$0/pid")"; wait; [ "$files" = keep ] || rm -rf "$0"`;
  const shell = spawn('sh', ['-c', script, folder, program, ...args], {
    cwd: folder,
    stdio: ['pipe', 'pipe', 'ignore'],
  });
  const exited = once(shell, 'exit');
  let hasEnded = false;
  shell.stdout.on('data', () => (hasEnded = true));
  return {
    kill: (files) => (shell.stdin.writable && shell.stdin.end(files), exited),
    async until(work) {
      while (!hasEnded) {
        try {
          return await work();
        } catch {
          await setTimeout(200);
        }
      }
      throw new Error(`${program} ended:\n${readFileSync(join(folder, 'output'), 'utf8').slice(-4000)}`);
    },
  };
}
