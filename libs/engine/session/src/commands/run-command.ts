import type { Command } from '@trivium/algebra';
import { TriviumError } from '@trivium/errors';
import type { Connection } from '../connection';
import type { StatementContext } from '../statements/context';
import { changeSchemaCascading, dropViewCascading } from './cascade';
import { begin, changeSettings, endTransaction, resetSettings, useSavepoint } from './control';
import { changeGrants, grantOnEntities, revokeOnEntities } from './grants';
import { createNamespace, dropNamespace, renameNamespace } from './namespaces';
import { alterPolicy, createPolicy, dropPolicy } from './policies';
import { alterRole, changeMembers, createRole, dropRole } from './roles';
import { alterSource, createSource, dropSource, refreshSource } from './sources';
import { createTableAs } from './tables';
import { alterUser, createUser, dropUser } from './users';
import { createView, refreshView, renameView, renameViewColumn } from './views';

export async function runCommand(command: Command, context: StatementContext): Promise<void> {
  const { connection } = context;

  /** DDL commits first, and starts from what other gateways have done. */
  async function define<C extends Command>(
    ddl: C,
    handler: (command: C, context: StatementContext) => Promise<void>,
  ): Promise<void> {
    await context.commitForDdl();
    await connection.services.catalog.sync();
    connection.rights.checkIdentity();
    await handler(ddl, context);
  }
  const administer = <C extends Command>(
    what: string,
    ddl: C,
    handler: (command: C, context: StatementContext) => Promise<void>,
  ): Promise<void> => {
    connection.rights.checkAdministrator(`manage ${what}`);
    return define(ddl, () => {
      // Again, as another gateway may just have taken the right away.
      connection.rights.checkAdministrator(`manage ${what}`);
      return handler(ddl, context);
    });
  };

  switch (command.kind) {
    case 'createSource':
      return administer('sources', command, createSource);
    case 'alterSource':
      return administer('sources', command, alterSource);
    case 'refreshSource':
      return administer('sources', command, refreshSource);
    case 'dropSource':
      return administer('sources', command, dropSource);
    case 'createNamespace':
      return administer('namespaces', command, createNamespace);
    case 'renameNamespace':
      return administer('namespaces', command, renameNamespace);
    case 'dropNamespace':
      return administer('namespaces', command, dropNamespace);
    case 'createUser':
      return administer('users', { ...command, kind: command.kind }, createUser);
    case 'dropUser':
      return administer('users', command, dropUser);
    case 'grant':
    case 'revoke':
      return administer('grants', command, changeGrants);
    case 'grantOnEntities':
      return administer('grants', { ...command, kind: command.kind }, grantOnEntities);
    case 'revokeOnEntities':
      return administer('grants', { ...command, kind: command.kind }, revokeOnEntities);
    case 'createPolicy':
      return administer('policies', command, createPolicy);
    case 'alterPolicy':
      return administer('policies', command, alterPolicy);
    case 'dropPolicy':
      return administer('policies', command, dropPolicy);
    case 'createRole':
      return administer('roles', { ...command, kind: command.kind }, createRole);
    case 'alterRole':
      return administer('roles', { ...command, kind: command.kind }, alterRole);
    case 'dropRole':
      return administer('roles', command, dropRole);
    case 'grantRole':
    case 'revokeRole':
      return administer('roles', command, changeMembers);
    case 'alterUser':
      return define({ ...command, kind: command.kind }, alterUser);
    case 'changeSchema':
      return define(command, changeSchemaCascading);
    case 'createTableAs':
      return define(command, createTableAs);
    case 'createView':
      return define(command, createView);
    case 'renameView':
      return define(command, renameView);
    case 'renameViewColumn':
      return define(command, renameViewColumn);
    case 'refreshView':
      return define(command, refreshView);
    case 'dropView':
      return define(command, dropViewCascading);
    case 'nothing':
      if (command.warning) context.warn(command.warning);
      return context.commitForDdl();
    case 'begin':
      return begin(command, context);
    case 'commit':
    case 'rollback':
      return endTransaction(command, context);
    case 'savepoint':
    case 'releaseSavepoint':
    case 'rollbackToSavepoint':
      return useSavepoint(command, context);
    case 'useNamespace':
      connection.settings = {
        ...connection.settings,
        namespace: (await connection.schemas.requireNamespace(command.name)).name,
      };
      return;
    case 'set':
      return changeSettings(command, context);
    case 'resetAll':
      return resetSettings(command, context);
    case 'copyTo':
      return (await import('../copy/export')).copyTo(command, context);
    case 'copyFrom':
      return (await import('../copy/import')).copyFrom(command, context);
    case 'killQuery':
      return killQuery(command.id, connection);
  }
}

function killQuery(id: string, { services, rights }: Connection): void {
  const query = services.activity.queries.get(Number(id));
  if (!query)
    throw new TriviumError('UNKNOWN_OBJECT', `No query ${id} is running in this gateway.`, {
      hint: 'See system.queries.',
    });
  if (query.connection.user !== rights.user) rights.checkAdministrator("kill another user's query");
  query.cancel(`"${rights.user}" killed it`);
}
