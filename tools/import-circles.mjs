// Fails if modules need each other in order to load. Nx finds circles between projects, but not inside one.
import { build } from 'esbuild';

const { metafile } = await build({
  entryPoints: ['apps/cli/src/main.ts', 'apps/console/src/main.tsx'],
  outdir: 'dist',
  write: false,
  bundle: true,
  metafile: true,
  format: 'esm',
  platform: 'node',
  packages: 'external',
  logLevel: 'error',
});

const visited = new Set();

/** @type {(file: string, importers: string[]) => void} */
function visit(file, importers) {
  if (importers.includes(file)) {
    console.error(`An import circle:\n  ${[...importers.slice(importers.indexOf(file)), file].join('\n  ')}`);
    process.exitCode = 1;
  }
  if (visited.has(file)) return;
  visited.add(file);
  for (const { path, kind, external } of metafile.inputs[file].imports) {
    if (kind === 'import-statement' && !external) visit(path, [...importers, file]);
  }
}

for (const file of Object.keys(metafile.inputs)) visit(file, []);
