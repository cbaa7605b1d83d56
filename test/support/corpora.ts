import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const ROOT = process.env.TRIVIUM_CORPORA ?? fileURLToPath(new URL('../../../shared/corpora', import.meta.url));

/** A file or folder of the conformance corpora, which are read where they are. */
export function corpusPath(...parts: string[]): string {
  const path = join(ROOT, ...parts);
  if (!existsSync(path)) throw new Error(`${path} is missing. Set TRIVIUM_CORPORA to the folder of the corpora.`);
  return path;
}
