import { spawnSync } from 'node:child_process';
import { lchownSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';

/** Who runs the server. Absent ids mean the current user. */
export interface Account {
  readonly uid?: number;
  readonly gid?: number;
}

function lookUp(user: string): Account | undefined {
  const id = (flag: string): number => Number.parseInt(spawnSync('id', [flag, user], { encoding: 'utf8' }).stdout, 10);
  const uid = id('-u');
  return uid > 0 ? { uid, gid: id('-g') } : undefined;
}

/** PostgreSQL refuses to run as root, so root lends it an account that the system already has. */
export function serverAccount(): Account {
  if (process.getuid?.() !== 0) return {};
  const account = lookUp('postgres') ?? lookUp('nobody') ?? lookUp('daemon');
  if (!account) throw new Error('PostgreSQL cannot run as root, and there is no user postgres, nobody or daemon');
  return account;
}

/** The folder changes hands last, so that an interrupted hand-over is done again. */
export function handOver(folder: string, { uid, gid }: Account): void {
  if (uid === undefined || gid === undefined || statSync(folder).uid === uid) return;
  for (const name of readdirSync(folder, { recursive: true, encoding: 'utf8' }))
    lchownSync(join(folder, name), uid, gid);
  lchownSync(folder, uid, gid);
}
