import js from '@eslint/js';
import nx from '@nx/eslint-plugin';
import { defineConfig } from 'eslint/config';
import ts from 'typescript-eslint';

const shared = ['foundation', 'algebra'];

/** The layers that each layer may import: always itself, and never one above it. */
const layers = {
  foundation: [],
  algebra: ['foundation'],
  generation: shared,
  planner: shared,
  connection: shared,
  catalog: shared,
  sdk: shared,
  client: ['foundation'],
  launcher: ['foundation'],
  executor: [...shared, 'generation', 'planner'],
  language: [...shared, 'executor'],
  session: [...shared, 'language', 'executor', 'planner', 'connection', 'catalog'],
  api: shared,
  console: ['foundation', 'api'],
  door: [...shared, 'api'],
  gateway: [...shared, 'door', 'session', 'connection', 'catalog'],
  adapter: [...shared, 'sdk', 'generation', 'executor'],
  cli: [...shared, 'gateway', 'adapter', 'sdk', 'connection', 'client', 'launcher'],
};

/** The gateway holds no knowledge of a back end, so drivers stay with their owners. */
const driverOwners = { pg: ['adapter', 'catalog', 'launcher'], mongodb: ['adapter'], 'neo4j-driver': ['adapter'] };

const depConstraints = Object.entries(layers).map(([layer, below]) => ({
  sourceTag: `layer:${layer}`,
  onlyDependOnLibsWithTags: [layer, ...below].map((name) => `layer:${name}`),
  bannedExternalImports: Object.keys(driverOwners).filter((driver) => !driverOwners[driver].includes(layer)),
}));

export default defineConfig(
  { ignores: ['dist', '.nx', '.trivium', 'libs/protocol/src/generated'] },
  js.configs.recommended,
  ts.configs.recommended,
  {
    languageOptions: { globals: { process: 'readonly', URL: 'readonly', console: 'readonly' } },
    rules: {
      '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_', ignoreRestSiblings: true }],
    },
  },
  {
    files: ['{apps,libs}/*/src/**/*.{ts,tsx}'],
    ignores: ['**/*.test.ts'],
    extends: [ts.configs.recommendedTypeCheckedOnly],
    languageOptions: {
      parserOptions: {
        project: ['./tsconfig.json', './apps/console/tsconfig.json'],
        tsconfigRootDir: import.meta.dirname,
      },
    },
    plugins: { '@nx': nx },
    rules: {
      '@nx/enforce-module-boundaries': [
        'error',
        { depConstraints, checkDynamicDependenciesExceptions: ['@trivium/*'], allow: ['../../../package.json'] },
      ],
      '@typescript-eslint/consistent-type-assertions': ['error', { assertionStyle: 'never' }],
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-non-null-assertion': 'error',
      // Interfaces are asynchronous even where one implementation has nothing to wait for.
      '@typescript-eslint/require-await': 'off',
    },
  },
);
