import type { Catalog, Sources } from '@trivium/catalog';
import type { Limits } from '@trivium/contracts';
import type { Executor } from '@trivium/executor';
import type { Coordinator } from '@trivium/transactions';
import type { Activity } from './activity';
import type { AuditTrail } from './audit/trail';
import type { VisibleFields } from './schemas/visible-fields';
import type { MergingOptions } from './merge-engine/choice';
import type { StatementCache } from './statements/cache';
import type { UnreadResults } from './unread-results';

/** What all the sessions of a gateway share. */
export interface Services {
  readonly catalog: Catalog;
  readonly sources: Sources;
  readonly executor: Executor;
  readonly coordinator: Coordinator;
  readonly statements: StatementCache;
  readonly visibleFields: VisibleFields;
  readonly activity: Activity;
  readonly unreadResults: UnreadResults;
  readonly audit: AuditTrail;
  readonly limits: Limits;
  readonly merging: MergingOptions;
  readonly scratchDirectory: string;
  /** The folder that COPY reads and writes in. Without one it is refused. */
  readonly filesRoot?: string;
  /** False when a listener can be reached from other machines. */
  readonly allowsEmptyPasswords: boolean;
}
