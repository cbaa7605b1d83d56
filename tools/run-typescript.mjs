// Runs a TypeScript program bundled as the product is. A test runner's module loader would slow what a benchmark times.
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { build } from 'esbuild';

/** @type {import('esbuild').Plugin} */
const keepOwnPaths = {
  name: 'keep-own-paths',
  setup: (bundler) =>
    bundler.onLoad({ filter: /\.ts$/ }, ({ path }) => ({
      loader: 'ts',
      contents: readFileSync(path, 'utf8')
        .replaceAll('import.meta.url', () => JSON.stringify(pathToFileURL(path)))
        .replaceAll('import.meta.dirname', () => JSON.stringify(dirname(path))),
    })),
};

// Below node_modules, where the program finds its packages.
const folder = mkdtempSync(resolve('node_modules', '.program-'));
process.once('exit', () => rmSync(folder, { recursive: true }));
const outfile = join(folder, 'program.mjs');
await build({
  entryPoints: process.argv.splice(2, 1),
  outfile,
  bundle: true,
  format: 'esm',
  platform: 'node',
  target: 'node20',
  packages: 'external',
  plugins: [keepOwnPaths],
});
await import(pathToFileURL(outfile).href);
