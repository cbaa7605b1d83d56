import { copyFile, mkdir, readdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { required } from '@trivium/errors';
import pg from 'pg';
import { isLocked } from './folder-lock';
import { ACCESS_FILE, CLUSTER_FOLDER, readAccess, urlOf, withoutTls } from './settings';
import { startEmbeddedStore } from './store';

const WAL = 'pg_wal';
const SEGMENT = /^[0-9A-F]{24}$/;
/** What a server makes anew when it starts. The log is copied apart, and last. */
const EMPTIED = /^pg_(wal|replslot|dynshmem|notify|serial|snapshots|stat_tmp|subtrans)$/;
const LEFT_OUT = /^(postmaster\.(pid|opts)|pg_internal\.init.*|pgsql_tmp.*)$/;

/** A file that goes meanwhile was dropped, which the log will say too. */
function unlessGone(error: unknown): undefined {
  if (error instanceof Error && 'code' in error && error.code === 'ENOENT') return undefined;
  throw error;
}

async function copyLiveFolder(from: string, to: string): Promise<void> {
  await mkdir(to, { mode: 0o700 });
  for (const entry of (await readdir(from, { withFileTypes: true }).catch(unlessGone)) ?? []) {
    const source = join(from, entry.name);
    const target = join(to, entry.name);
    if (LEFT_OUT.test(entry.name)) continue;
    if (EMPTIED.test(entry.name)) await mkdir(target, { mode: 0o700 });
    else if (entry.isDirectory()) await copyLiveFolder(source, target);
    else if (entry.isFile()) await copyFile(source, target).catch(unlessGone);
    else throw new Error(`${source} is a link, such as a tablespace, which cannot be backed up`);
  }
}

/** The files are copied while they change. Replaying the log from the start of the copy to its end makes them whole. */
async function copyCluster(client: pg.Client, from: string, to: string): Promise<void> {
  // The slot keeps the log from being recycled, until this connection ends.
  await client.query("SELECT pg_create_physical_replication_slot('backup_' || pg_backend_pid(), true, true)");
  await client.query("SELECT pg_backup_start('trivium backup', true)");
  await copyLiveFolder(from, to);
  const { rows } = await client.query<{ label: string; last: string }>(
    'SELECT labelfile AS label, pg_walfile_name(lsn) AS last FROM pg_backup_stop(false)',
  );
  const { label, last } = required(rows[0], 'end of the backup');
  const first = required(/^START WAL LOCATION: .* \(file (\w+)\)$/m.exec(label)?.[1], 'start of the backup');
  for (const name of await readdir(join(from, WAL))) {
    if (SEGMENT.test(name) && name >= first && name <= last) await copyFile(join(from, WAL, name), join(to, WAL, name));
  }
  await writeFile(join(to, 'backup_label'), label, { mode: 0o600 });
  // Had the connection broken, the slot would have gone with it, and perhaps a part of the log.
  await client.query('SELECT');
}

/** Copies the embedded server, with all its databases as of one moment, into a folder that can serve as a data folder. */
export async function copyEmbeddedStore(dataDir: string, target: string): Promise<void> {
  const ownServer = (await isLocked(dataDir)) ? undefined : await startEmbeddedStore({ dataDir });
  try {
    const client = new pg.Client(withoutTls(urlOf(readAccess(join(dataDir, ACCESS_FILE)), 'postgres')));
    // The next query reports it.
    client.on('error', () => undefined);
    await client.connect();
    await copyCluster(client, join(dataDir, CLUSTER_FOLDER), join(target, CLUSTER_FOLDER)).finally(() => client.end());
    await copyFile(join(dataDir, ACCESS_FILE), join(target, ACCESS_FILE));
  } finally {
    await ownServer?.stop();
  }
}
