import type { Entity, Field, FunctionDescription, NamespaceRef } from '@trivium/algebra';
import { type CompileContext, defaultLimits } from '@trivium/contracts';
import { notSupported } from '@trivium/errors';
import { types } from '@trivium/values';

const namespace: NamespaceRef = { name: 'public', source: 'store', container: 'public', model: 'relational' };

const columns: Field[] = [
  { name: 'a', type: types.integer },
  { name: 'b', type: types.decimal(5, 2) },
  { name: 's', type: types.text },
  { name: 'xs', type: types.array(types.integer) },
  { name: 'day', type: types.date },
  { name: 'value', type: types.any },
];

const entity = (name: string, kind: Entity['kind'], fields: Field[]): Entity => ({
  namespace,
  name,
  kind,
  fields,
  foreignKeys: [],
  indexes: [],
});

const entities = [
  entity('t', 'table', columns),
  entity('u', 'table', columns.slice(0, 2)),
  entity('docs', 'collection', [
    ...columns.map((field) => ({ ...field, sampled: true })),
    { name: 'd', type: types.document, role: 'document', hidden: true },
  ]),
];

const functions: FunctionDescription[] = [
  {
    name: 'pages',
    parameters: [
      { name: 'topic', type: types.text },
      { name: 'size', type: types.bigint, default: 10 },
    ],
    returns: types.array(types.row([{ name: 'title', type: types.text }])),
  },
];

/** A small fixed catalog, for tests that only compile. */
export const context: CompileContext = {
  namespace: 'public',
  user: 'pa',
  limits: defaultLimits,
  compile: () => Promise.reject(notSupported('Another language')),
  schemas: {
    isRestricted: () => false,
    namespaces: async () => [namespace],
    namespace: async (name) => (name === namespace.name ? namespace : undefined),
    entities: async () => entities,
    entity: async (_, name) => entities.find((each) => each.name === name),
    view: () => undefined,
    findFields: async (found) => found,
    functions: async () => functions,
    view: () => undefined,
    capabilities: () => Promise.reject(notSupported('Planning')),
  },
};
