export { type LoadedInput, PlanRunner, type RunnerOptions } from './runner';
export { duckDbText } from './text';
