import js from '@eslint/js';
import nx from '@nx/eslint-plugin';
import { defineConfig } from 'eslint/config';
import ts from 'typescript-eslint';

const ADAPTER_SIDE = ['core', 'models', 'wire', 'adapters'];
const EVERY_LAYER = [...ADAPTER_SIDE, 'languages', 'engine', 'doors'];

/** The layers that each folder of `libs` may import besides itself, as docs/architecture.md draws them. */
const layers = {
  core: [],
  wire: ['core'],
  models: ['core'],
  languages: ['core', 'models'],
  adapters: ['core', 'models', 'wire'],
  engine: ['core', 'models', 'wire', 'languages'],
  doors: ['core', 'wire'],
};

/** What each kind of app is assembled from. */
const apps = {
  adapter: { layers: ADAPTER_SIDE, apps: [] },
  gateway: { layers: EVERY_LAYER, apps: [] },
  console: { layers: ['core', 'doors'], apps: [] },
  cli: { layers: EVERY_LAYER, apps: ['adapter', 'gateway'] },
};

const layerTag = (name) => `layer:${name}`;
const appTag = (name) => `app:${name}`;

const depConstraints = [
  ...Object.entries(layers).map(([name, below]) => ({
    sourceTag: layerTag(name),
    onlyDependOnLibsWithTags: [name, ...below].map(layerTag),
  })),
  ...Object.entries(apps).map(([name, parts]) => ({
    sourceTag: appTag(name),
    onlyDependOnLibsWithTags: [...parts.layers.map(layerTag), ...parts.apps.map(appTag)],
  })),
];

/** The gateway holds no knowledge of a back end, so each driver stays in the folders that own it. */
const driverOwners = {
  pg: ['apps/adapter-postgres', 'apps/cli/src/embedded-store', 'libs/engine/catalog'],
  mysql2: ['apps/adapter-mysql'],
  mongodb: ['apps/adapter-mongodb'],
  'neo4j-driver': ['apps/adapter-neo4j'],
};

const driversBarredFrom = (folder) => ({
  'no-restricted-imports': [
    'error',
    ...Object.keys(driverOwners).filter((name) => !driverOwners[name].includes(folder)),
  ],
});

const SOURCE = '{apps/*,libs/*/*}/src/**/*.{ts,tsx}';

// Nx lints a project at a time, which needs only that project's types. One program is faster for the whole tree.
const project = process.env.NX_TASK_TARGET_PROJECT ? true : ['./tsconfig.json', './apps/console/tsconfig.json'];

export default defineConfig(
  { ignores: ['dist', '.nx', '.trivium', 'libs/wire/protocol/src/generated'] },
  js.configs.recommended,
  ts.configs.recommended,
  {
    languageOptions: { globals: { process: 'readonly', URL: 'readonly', console: 'readonly' } },
    rules: {
      '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_', ignoreRestSiblings: true }],
    },
  },
  {
    files: [SOURCE],
    ignores: ['**/*.test.ts'],
    extends: [ts.configs.recommendedTypeCheckedOnly],
    languageOptions: {
      parserOptions: { project, tsconfigRootDir: import.meta.dirname },
    },
    plugins: { '@nx': nx },
    rules: {
      '@nx/enforce-module-boundaries': [
        'error',
        { depConstraints, checkDynamicDependenciesExceptions: ['@trivium/*'], allow: ['../**/package.json'] },
      ],
      '@typescript-eslint/consistent-type-assertions': ['error', { assertionStyle: 'never' }],
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-non-null-assertion': 'error',
      // Interfaces are asynchronous even where one implementation has nothing to wait for.
      '@typescript-eslint/require-await': 'off',
      ...driversBarredFrom(undefined),
    },
  },
  Object.values(driverOwners)
    .flat()
    .map((folder) => ({ files: [`${folder}/**`], rules: driversBarredFrom(folder) })),
);
