import { toTriviumError, type TriviumError } from '@trivium/errors';
import type { Activity } from '../activity';

function failureOf(check: () => void): TriviumError | undefined {
  try {
    check();
    return undefined;
  } catch (thrown) {
    return toTriviumError(thrown);
  }
}

/** After a change of the catalog: ends the connections and stops the statements that have lost their right to go on. */
export function enforceRights({ connections, queries }: Activity): void {
  for (const query of [...queries.values()]) {
    const failure = failureOf(() => query.rightsInUse.check());
    if (failure) query.abort(failure);
  }
  for (const connection of [...connections]) {
    const failure = failureOf(() => connection.rights.checkIdentity());
    if (failure) connection.revocation.abort(failure);
  }
}
