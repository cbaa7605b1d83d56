import type { Participant } from './participant';
import type { CommitMode } from './transaction';

export type CommitRoles =
  | { readonly kind: 'twoPhase'; readonly preparing: readonly Participant[]; readonly last: Participant | undefined }
  | { readonly kind: 'inTurn'; readonly order: readonly Participant[] };

/**
 * One source that cannot prepare can still commit atomically, by going last. The same place saves a source that may
 * refuse to: PostgreSQL does once a trigger has sent a NOTIFY, and has then lost the transaction.
 */
export function commitRoles(all: readonly Participant[], mode: CommitMode): CommitRoles {
  const unable = all.filter(({ support }) => !support.prepare);
  const unsure = all.filter(({ support }) => support.prepare && support.mayRefusePrepare);
  const last = unable[0] ?? unsure.find(({ support }) => support.mayRefusePrepare?.markers);
  const isAtRisk = mode === 'best_effort' && unsure.some((each) => each !== last);
  if (all.length > 1 && unable.length <= 1 && !isAtRisk)
    return { kind: 'twoPhase', preparing: all.filter((each) => each !== last), last };
  return { kind: 'inTurn', order: [...unable, ...all.filter((each) => each.support.prepare)] };
}
