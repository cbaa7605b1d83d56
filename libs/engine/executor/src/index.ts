export { ruleNames } from '@trivium/planner';
export { createExecutor, type Executor } from './executor';
export type { PreparedPlan, ProfiledPlan } from './prepared-plan';
export { formatExplain } from './explain/format-explain';
export { type Actual, measured, nothingYet } from './explain/profile';
