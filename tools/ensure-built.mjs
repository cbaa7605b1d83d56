// Installs, generates and bundles whatever is out of date. Plain JavaScript: it runs before anything is installed.
import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

/** @type {(path: string) => number} */
const lastChange = (path) => {
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats?.isDirectory()) return stats?.mtimeMs ?? 0;
  return Math.max(stats.mtimeMs, ...readdirSync(path).map((name) => lastChange(join(path, name))));
};

/** @type {(output: string, inputs: string[]) => boolean} */
const isStale = (output, inputs) => !existsSync(output) || Math.max(...inputs.map(lastChange)) > lastChange(output);

/** @type {(command: string, ...args: string[]) => void} */
const run = (command, ...args) => {
  execFileSync(command, args, { stdio: ['ignore', process.stderr, process.stderr] });
};

if (isStale('node_modules/.package-lock.json', ['package-lock.json'])) run('npm', 'ci', '--include=dev');
if (isStale('libs/wire/protocol/src/generated', ['proto', 'buf.gen.yaml'])) run('node_modules/.bin/buf', 'generate');
if (isStale('dist/cli.js', ['apps', 'examples', 'libs', 'tools', 'package.json'])) await import('./bundle.mjs');
