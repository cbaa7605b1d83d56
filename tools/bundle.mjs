import { rmSync } from 'node:fs';
import { build } from 'esbuild';

rmSync('dist', { recursive: true, force: true });

// Split, so that each process loads only the layers that it runs.
await build({
  entryPoints: { cli: 'apps/cli/src/main.ts' },
  outdir: 'dist',
  bundle: true,
  splitting: true,
  format: 'esm',
  platform: 'node',
  target: 'node20',
  packages: 'external',
  // Its one-file build loads ten times as fast as the 700 modules behind its main entry.
  alias: { chevrotain: './node_modules/chevrotain/lib/chevrotain.mjs' },
  sourcemap: true,
  logLevel: 'warning',
});
