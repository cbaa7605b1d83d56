import type { Action } from '@trivium/contracts';
import { TriviumError } from '@trivium/errors';
import type { RunningQuery } from '../activity';

/** These change only the connection itself. */
const SESSION_COMMANDS: ReadonlySet<string> = new Set([
  ...['begin', 'commit', 'rollback', 'savepoint', 'releaseSavepoint', 'rollbackToSavepoint'],
  ...['set', 'resetAll', 'useNamespace'],
]);

export const isSessionCommand = (action: Action): boolean =>
  action.kind === 'command' && SESSION_COMMANDS.has(action.command.kind);

/** A role at its limit can still end transactions and kill statements, which is how it gets below it. */
const counts = (action: Action | undefined): boolean =>
  action !== undefined &&
  !isSessionCommand(action) &&
  !(action.kind === 'command' && action.command.kind === 'killQuery');

/** Notes what the statement is, and refuses it if one of its user's roles already runs as many as it may. */
export function admit(query: RunningQuery, action: Action): void {
  const { rights, services } = query.connection;
  const isAdmitted = query.action !== undefined;
  query.action = action;
  if (isAdmitted || !counts(action)) return;
  for (const role of rights.limitedBy) {
    const { concurrentStatements } = role.limits;
    if (concurrentStatements === undefined) continue;
    const running = [...services.activity.queries.values()].filter(
      (other) => counts(other.action) && other.connection.rights.limitedBy.includes(role),
    );
    if (running.length <= concurrentStatements) continue;
    throw new TriviumError(
      'LIMIT_EXCEEDED',
      `The role "${role.name}" is at its limit of ${concurrentStatements} concurrent statements.`,
      { hint: 'Close results that are no longer read, or try again later.' },
    );
  }
}
