export { minBy, uniqueBy } from './analysis/collections';
export { childrenOf } from './analysis/plans';
export type { MergeEngineTraits, PlanningOptions } from './context';
export { PlanFormatter } from './explain/format';
export { reasonFor } from './explain/reasons';
export { planStatement, ruleNames } from './planner';
export { matchingShare, transferCost } from './search/cost';
export { fieldNameOf } from './staging/key-links';
export type * from './steps';
