import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { installFromDebian } from './clients';
import { freePort } from './ports';

const INSTALLATIONS = '/usr/lib/postgresql';

/** A program of Debian's PostgreSQL, which has the tools and the extensions that the embedded server lacks. */
export async function postgresProgram(name: string): Promise<string> {
  const newest = () => (existsSync(INSTALLATIONS) ? readdirSync(INSTALLATIONS).sort().at(-1) : undefined) ?? '';
  if (!existsSync(join(INSTALLATIONS, newest(), 'bin/initdb'))) await installFromDebian('postgresql');
  return join(INSTALLATIONS, newest(), 'bin', name);
}

export async function startDebianPostgres(): Promise<{ url: string; stop(): void }> {
  const binaries = await postgresProgram('');
  const folder = mkdtempSync(join(tmpdir(), 'trivium-fdw-'));
  const id = (flag: string) => Number(execFileSync('id', [flag, 'postgres']));
  const account = process.getuid?.() === 0 ? { uid: id('-u'), gid: id('-g') } : undefined;
  if (account) chownSync(folder, account.uid, account.gid);
  const run = (program: string, ...args: string[]) =>
    execFileSync(join(binaries, program), ['-D', 'data', ...args], { ...account, cwd: folder, stdio: 'pipe' });

  const [port, password] = [await freePort(), randomBytes(12).toString('hex')];
  writeFileSync(join(folder, 'password'), password);
  run('initdb', '-U', 'postgres', '--pwfile=password', '--auth=scram-sha-256', '--no-sync', '--locale=C', '-E', 'UTF8');
  const settings = `-p ${port} -h 127.0.0.1 -k '' -c work_mem=256MB -c jit=off`;
  run('pg_ctl', 'start', '-w', '-l', 'log', '-o', settings);
  return {
    url: `postgres://postgres:${password}@127.0.0.1:${port}/postgres`,
    stop() {
      run('pg_ctl', 'stop', '-m', 'immediate');
      rmSync(folder, { recursive: true });
    },
  };
}
