export { createMerge, type Merge, type MergeInput } from './merge';
