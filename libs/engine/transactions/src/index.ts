export { Coordinator } from './coordinator';
export { type CommitMode, type Savepoint, Transaction, type WritePolicy } from './transaction';
export { HeldResult } from './held-result';
export { awaitCommit } from './deadlines';
export { Spool } from './spool';
