import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { open, readdir, readFile, writeFile } from 'node:fs/promises';
import { join, relative } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { z } from 'zod';

const MANIFEST = 'trivium-backup.json';

const stored = z.object({
  version: z.literal(1),
  takenAt: z.string(),
  /** PostgreSQL needs its empty folders, which some ways of copying drop. */
  folders: z.array(z.string()),
  /** The SHA-256 of each file. */
  files: z.record(z.string(), z.string()),
});

export type Manifest = z.infer<typeof stored>;

async function flush(path: string): Promise<void> {
  const file = await open(path);
  await file.sync().finally(() => file.close());
}

/** Also flushes the file to disk: a copy counts only once a power cut cannot take it. */
export async function flushedDigest(path: string): Promise<string> {
  const hash = createHash('sha256');
  await pipeline(createReadStream(path), hash);
  await flush(path);
  return hash.digest('hex');
}

/** It comes last, so a backup that was cut short has none. */
export async function writeManifest(folder: string): Promise<void> {
  const manifest: Manifest = { version: 1, takenAt: new Date().toISOString(), folders: [], files: {} };
  for (const entry of await readdir(folder, { recursive: true, withFileTypes: true })) {
    const path = join(entry.parentPath, entry.name);
    if (entry.isDirectory()) manifest.folders.push(relative(folder, path));
    else manifest.files[relative(folder, path)] = await flushedDigest(path);
  }
  for (const each of manifest.folders) await flush(join(folder, each));
  await writeFile(join(folder, MANIFEST), JSON.stringify(manifest), { mode: 0o600, flush: true });
  await flush(folder);
}

export async function readManifest(folder: string): Promise<Manifest> {
  try {
    const manifest = stored.parse(JSON.parse(await readFile(join(folder, MANIFEST), 'utf8')));
    const paths = [...manifest.folders, ...Object.keys(manifest.files)];
    if (paths.some((path) => path.split('/').includes('..'))) throw new Error('A path leads out of the backup.');
    return manifest;
  } catch (cause) {
    throw new Error(`its ${MANIFEST} is missing, damaged or from a newer Trivium`, { cause });
  }
}
