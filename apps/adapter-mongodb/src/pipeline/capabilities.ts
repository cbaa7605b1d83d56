import type { Capabilities } from '@trivium/algebra';
import { folds } from './aggregate';
import { renderings } from './operators';
import { ordered } from './operators/logic';

export const capabilities: Capabilities = {
  nodes: ['scan', 'filter', 'project', 'aggregate', 'sort', 'limit', 'join', 'unnest'],
  operators: Object.fromEntries(
    Object.entries({ ...renderings, ...folds }).map(([name, { support }]) => [name, support]),
  ),
  keyKinds: ordered,
  // A command nests at most 200 levels, and a guarded call takes several.
  expressionDepth: 12,
  features: ['distinctAggregates', 'filteredAggregates'],
  joins: { types: ['inner', 'left', 'semi', 'anti'], condition: 'equality', acrossContainers: false },
  // `$group` takes about as long over a document as sending it does, and far longer to make and finish each group.
  prices: { rowGrouped: 24, valueMade: 150 },
  parts: true,
  writes: ['insert', 'update', 'delete', 'updateByKey', 'deleteByKey'],
  documents: 'native',
};
