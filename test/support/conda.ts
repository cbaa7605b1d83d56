import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';

const CACHE = join(homedir(), '.cache', 'trivium', 'conda-forge');

/** The folder that holds a conda-forge package, such as `mongodb=8.0`, with its programs in `bin`. Needs micromamba. */
export function condaPrefix(spec: string): string {
  const prefix = join(CACHE, spec.replace(/[^\w.]+/g, '-'));
  if (existsSync(prefix)) return prefix;
  mkdirSync(CACHE, { recursive: true });
  // Test files that race for it each install their own, and the first one stays.
  const folder = mkdtempSync(join(CACHE, 'draft-'));
  const draft = join(folder, 'prefix');
  try {
    const from = ['--override-channels', '--channel', 'conda-forge'];
    execFileSync('micromamba', ['create', '-q', '-y', '--prefix', draft, '--relocate-prefix', prefix, ...from, spec]);
    if (!existsSync(prefix)) renameSync(draft, prefix);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
  return prefix;
}
