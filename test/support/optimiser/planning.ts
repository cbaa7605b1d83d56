import {
  type Capabilities,
  type Entity,
  type Field,
  isWrite,
  type NamespaceRef,
  type Plan,
  SCAN_ONLY,
} from '@trivium/algebra';
import { defaultLimits, type ExecutionContext, type Schemas } from '@trivium/contracts';
import { createExecutor, formatExplain } from '@trivium/executor';
import { childrenOf, PlanFormatter } from '@trivium/planner';
import { compileSql } from '@trivium/sql';
import { PostgresGenerator } from '@trivium/sqlgen';
import { type DataType, DateValue, notNull, types } from '@trivium/values';

// The planner does no I/O: what it is told about sources is its whole input, and these are such statements.

const { capabilities: postgres } = new PostgresGenerator({
  quoteName: String,
  quoteText: String,
  textOf: String,
  caseCollation: 'C',
});
const simple = [{ simpleFilterOnly: true, inexact: true }];

const capabilities: Record<string, Capabilities> = {
  docs: {
    nodes: ['scan', 'filter', 'project'],
    operators: { field: [{}], field_any_case: [{}], '=': [{}], in_array: [{}] },
    features: [],
    writes: ['insert', 'updateByKey', 'deleteByKey'],
  },
  rough: {
    ...SCAN_ONLY,
    nodes: ['scan', 'filter', 'sort', 'limit'],
    operators: { '=': simple, '<': simple, in_array: simple },
  },
  bare: SCAN_ONLY,
};

const namespaceOf = (name: string): NamespaceRef => ({
  name,
  source: name,
  container: 'public',
  model: name === 'docs' ? 'document' : 'relational',
});

export const field = (
  name: string,
  type: DataType,
  distinctValues?: number,
  min?: Field['default'] | number | DateValue,
  max?: typeof min,
): Field => ({
  name,
  type,
  statistics: { distinctValues, min, max },
});

export const table = (namespace: string, name: string, estimatedRows: number, ...fields: Field[]): Entity => ({
  namespace: namespaceOf(namespace),
  name,
  kind: 'table',
  fields: [field('id', notNull(types.integer), estimatedRows, 1, estimatedRows), ...fields],
  primaryKey: ['id'],
  foreignKeys: [],
  indexes: [],
  estimatedRows,
});

const money = types.decimal(8, 2);
const people = [field('name', types.text, 9000), field('city', types.text, 100)];

const entities: readonly Entity[] = [
  table(
    'shop',
    'orders',
    1_000_000,
    field('customer_id', types.integer, 10_000),
    field('product_id', types.integer, 1000),
    field('total', money, 10_000, 0, 100),
    field('status', types.text, 3),
    field('placed', types.date, 1000, DateValue.parse('2024-01-01'), DateValue.parse('2026-01-01')),
  ),
  table('shop', 'products', 1000, field('name', types.text, 1000), field('price', money, 100, 0, 100)),
  table('crm', 'customers', 10_000, ...people, field('region_id', types.integer, 10)),
  table('crm', 'regions', 10, field('name', types.text, 10)),
  table('docs', 'reviews', 50_000, field('customer_id', types.integer, 10_000), field('author', types.document)),
  table('rough', 'people', 100_000, ...people),
  table('bare', 'people', 100_000, ...people),
];

const places = types.array(types.row([{ name: 'near', type: types.text }]));
const functions = [
  { name: 'neighbours', parameters: [{ name: 'city', type: types.text }], returns: places },
  { name: 'capitals', parameters: [], returns: places },
];

export function schemasOf(known: readonly Entity[] = entities): Schemas {
  const within = ({ name }: NamespaceRef) => known.filter(({ namespace }) => namespace.name === name);
  return {
    namespaces: async () => [...new Set(known.map(({ namespace }) => namespace.name))].map(namespaceOf),
    namespace: async (name) => known.find(({ namespace }) => namespace.name === name)?.namespace,
    entities: async (namespace) => within(namespace),
    entity: async (namespace, name) => within(namespace).find((entity) => entity.name === name),
    view: () => undefined,
    findFields: async (entity) => entity,
    functions: async () => functions,
    capabilities: async (source) => capabilities[source] ?? postgres,
  };
}

export async function compile(text: string, schemas = schemasOf()) {
  const refuse = () => Promise.reject(new Error('These statements use no other language.'));
  const { action } = await compileSql(text, {
    schemas,
    namespace: 'shop',
    user: 'pa',
    limits: defaultLimits,
    compile: refuse,
  });
  if (action.kind !== 'query' && action.kind !== 'write') throw new Error(`Nothing to plan in: ${text}`);
  return action.kind === 'query' ? action.plan : action.write;
}

function treeOf(plan: Plan, format = new PlanFormatter([plan])): string[] {
  const { operator, detail = '' } = format.node(plan);
  return [
    `${operator} ${detail}`.trim(),
    ...childrenOf(plan).flatMap((child) => treeOf(child, format).map((line) => `  ${line}`)),
  ];
}

export const executor = createExecutor({ memoryBytes: defaultLimits.queryMemoryBytes, spillDirectory: '' });

/** EXPLAIN, with each fragment's algebra in the place of its native text. */
export async function explain(
  text: string,
  { disabledRules = [] as string[], pushdown = true, schemas = schemasOf() } = {},
) {
  const nativeText: ExecutionContext['nativeText'] = async ({ fragment }) =>
    fragment.kind === 'relational' && !isWrite(fragment.root) ? treeOf(fragment.root).join('\n') : '(write)';
  const prepared = await executor.prepare(await compile(text, schemas), { schemas, pushdown, disabledRules });
  return formatExplain(await prepared.explain({ nativeText } as ExecutionContext, {}, false)).join('\n');
}
