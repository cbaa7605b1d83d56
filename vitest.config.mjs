import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';
import base from './tsconfig.base.json' with { type: 'json' };

const alias = Object.entries(base.compilerOptions.paths).map(([name, [path]]) => ({
  find: new RegExp(`^${name.replace('*', '(.+)')}$`),
  replacement: fileURLToPath(new URL(path, import.meta.url)).replace('*', () => '$1'),
}));

export default defineConfig({
  resolve: { alias },
  test: {
    // The default leaves one of two cores unused, although tests mostly wait for other processes.
    maxWorkers: 2,
    testTimeout: 120_000,
    hookTimeout: 300_000,
    projects: [
      // Needs only Node and npm.
      {
        extends: true,
        test: { name: 'default', include: ['{apps,libs,test}/**/*.test.ts'], exclude: ['test/real/**'] },
      },
      // Needs the corpora, and installs real servers and clients.
      { extends: true, test: { name: 'real', include: ['test/real/**/*.test.ts'] } },
      // These print figures, and assert no timing.
      { extends: true, test: { name: 'bench', include: ['test/bench/**/*.bench.ts'] } },
    ],
  },
});
