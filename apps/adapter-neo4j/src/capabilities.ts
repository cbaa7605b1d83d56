import type { Capabilities } from '@trivium/algebra';
import { aggregateOperators, comparableKinds, scalarOperators } from './relational/operators';

const operators = Object.entries({ ...scalarOperators, ...aggregateOperators }).map(
  ([name, renderings]) => [name, renderings.map(({ render, ...support }) => support)] as const,
);

export const capabilities: Capabilities = {
  nodes: ['scan', 'filter', 'project', 'join', 'aggregate', 'sort', 'limit'],
  operators: Object.fromEntries(operators),
  keyKinds: comparableKinds,
  constantKinds: comparableKinds,
  features: ['distinctAggregates', 'filteredAggregates'],
  joins: { types: ['inner', 'left', 'semi', 'anti'], condition: 'adjacency', acrossContainers: false },
  // Each record is a message of its own, which the server writes and the driver reads by itself.
  prices: { rowSent: 120 },
  facets: true,
  createsElements: true,
  writes: ['insert', 'update', 'delete', 'updateByKey', 'deleteByKey'],
  graphs: 'native',
  transactions: { savepoints: false, prepare: false, rowLocks: true },
};
