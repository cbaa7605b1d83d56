import type { Capabilities } from '@trivium/algebra';

/** The forms of query that both PostgreSQL and DuckDB run. */
export const fullSql: Pick<Capabilities, 'features' | 'joins'> = {
  features: [
    'subqueries',
    'lateralJoins',
    'groupingSets',
    'distinctAggregates',
    'filteredAggregates',
    'orderedAggregates',
  ],
  joins: { types: ['inner', 'left', 'full', 'semi', 'anti'], condition: 'any', acrossContainers: true },
};
