export { createMerge, type Merge, type MergeBindings, type MergeInput, type MergeOptions } from './merge';
