import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { build } from 'esbuild';

rmSync('dist', { recursive: true, force: true });

// Split, so that each process loads only the layers that it runs.
await build({
  entryPoints: {
    main: 'apps/cli/src/main.ts',
    'adapter-sdk': 'libs/adapters/sdk/src/index.ts',
    client: 'libs/wire/prism-client/src/index.ts',
    'pg-catalog': 'libs/doors/postgres/src/catalog/child.ts',
    'examples/tickets-adapter': 'examples/rest-adapter/adapter.ts',
    'examples/tickets-api': 'examples/rest-adapter/api.ts',
  },
  outExtension: { '.js': '.mjs' },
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

// The console's door serves these files by name.
const { metafile } = await build({
  entryPoints: {
    console: 'apps/console/src/main.tsx',
    index: 'apps/console/src/index.html',
    icon: 'apps/console/src/icon.svg',
  },
  loader: { '.html': 'copy', '.svg': 'copy' },
  outdir: 'dist/console',
  bundle: true,
  minify: true,
  metafile: true,
  format: 'esm',
  target: 'es2022',
  logLevel: 'warning',
});

// The console holds copies of these packages, whose licences must go with them.
const packages = Object.keys(metafile.inputs).flatMap((path) => /.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(path) ?? []);
const licences = [...new Set(packages)].map((path) => {
  const file = readdirSync(path).find((name) => /^licen[cs]e/i.test(name));
  return `${path.split('node_modules/').at(-1)}\n\n${readFileSync(`${path}/${file}`)}`;
});
writeFileSync('dist/console/LICENSES.txt', licences.join('\n\n'));

writeFileSync('dist/package.json', '{ "type": "commonjs" }\n');
writeFileSync('dist/cli.js', readFileSync('tools/command.cjs'), { mode: 0o755 });
