export { ruleNames } from '@trivium/planner';
export { createExecutor, type Executor, type PreparedPlan, type ProfiledPlan } from './executor';
export { formatExplain } from './explain/format-explain';
export { type Actual, measured, nothingYet } from './explain/profile';
