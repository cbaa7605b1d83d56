export { Coordinator } from './coordinator';
export { type CommitMode, Transaction, type WritePolicy } from './transaction';
export { HeldResult } from './held-result';
