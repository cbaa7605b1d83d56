import { chmod, mkdir, readdir, rm } from 'node:fs/promises';
import { join } from 'node:path';

/** Fills a folder that is absent or empty, and leaves it empty if that fails. */
export async function fillEmptyFolder(folder: string, fill: () => Promise<void>): Promise<void> {
  await mkdir(folder, { recursive: true, mode: 0o700 });
  // The root of a volume has this from the start.
  const contents = async (): Promise<string[]> => (await readdir(folder)).filter((name) => name !== 'lost+found');
  if ((await contents()).length > 0) throw new Error(`${folder} is not empty`);
  await chmod(folder, 0o700);
  try {
    await fill();
  } catch (error) {
    for (const name of await contents()) await rm(join(folder, name), { recursive: true, force: true });
    throw error;
  }
}
