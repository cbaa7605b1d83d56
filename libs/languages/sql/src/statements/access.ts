import type { Command, EntityName, PolicyClauses, PolicyCondition, Privilege } from '@trivium/algebra';
import { type Span, TriviumError } from '@trivium/errors';
import type { Scope } from '../binder/scope';
import { printExpression } from '../printer/query-printer';
import {
  dotted,
  type Expression,
  type Identifier,
  lastOf,
  type Name,
  spanOf,
  storedName,
  withoutDatabase,
} from '../syntax/expression';
import type { AdministrationBody, PrivilegeOnColumns } from '../syntax/statement';

type Access = Extract<AdministrationBody, { kind: `${'grant' | 'revoke'}${'' | 'OnEntities'}` | `${string}Policy` }>;

const privilegeOf = {
  SELECT: 'select',
  INSERT: 'insert',
  UPDATE: 'update',
  DELETE: 'delete',
  CREATE: 'create',
} as const satisfies Record<PrivilegeOnColumns['privilege'], Privilege>;

const namesOf = (identifiers: readonly Identifier[]): string[] => identifiers.map(({ name }) => name);

/** It is not looked up here, because a rule can be removed while its source is down or its entity gone. */
function entityName(scope: Scope, written: Name): EntityName {
  const name = withoutDatabase(written);
  if (name.length > 2)
    throw new TriviumError('UNKNOWN_ENTITY', `"${dotted(name)}" has too many parts.`, { span: spanOf(name) });
  return { namespace: name.length === 2 ? name[0].name : scope.namespace, entity: lastOf(name).name };
}

function privilegeOnColumns(
  { privilege, columns }: PrivilegeOnColumns,
  span: Span,
): { privilege: Privilege; columns?: string[] } {
  if (privilege === 'CREATE')
    throw new TriviumError('INVALID_STATEMENT', 'CREATE is granted on a namespace.', { span });
  if (privilege === 'DELETE' && columns.length > 0)
    throw new TriviumError('INVALID_STATEMENT', 'DELETE takes whole rows, so it has no list of columns.', { span });
  return { privilege: privilegeOf[privilege], columns: columns.length > 0 ? namesOf(columns) : undefined };
}

function policyClauses(
  scope: Scope,
  body: Extract<Access, { kind: 'createPolicy' | 'alterPolicy' }>,
): EntityName & PolicyClauses {
  const name = entityName(scope, body.on);
  const stored = (condition: Expression | undefined): PolicyCondition | undefined =>
    condition && {
      text: printExpression(condition),
      dialect: scope.binding.dialect,
      defaultNamespace: scope.namespace,
      alias: name.entity,
    };
  const grantees = body.grantees.length > 0 ? namesOf(body.grantees) : undefined;
  return { ...name, grantees, using: stored(body.using), check: stored(body.check) };
}

export function bindAccess(scope: Scope, body: Access, span: Span): Command {
  switch (body.kind) {
    case 'grant':
    case 'revoke':
      return {
        kind: body.kind,
        privileges: body.privileges.map((each) => privilegeOf[each]),
        namespace: body.namespace.name,
        grantees: namesOf(body.grantees),
      };
    case 'grantOnEntities':
    case 'revokeOnEntities':
      return {
        kind: body.kind,
        privileges: body.privileges.map((each) => privilegeOnColumns(each, span)),
        entities: body.entities.map((name) => entityName(scope, name)),
        grantees: namesOf(body.grantees),
      };
    case 'createPolicy': {
      const { kind, name, command, isPermissive } = body;
      const stored = command === 'ALL' ? 'all' : privilegeOf[command];
      return { kind, name: storedName(name), command: stored, isPermissive, ...policyClauses(scope, body) };
    }
    case 'alterPolicy':
      return { kind: body.kind, name: body.name.name, ...policyClauses(scope, body) };
    case 'dropPolicy':
      return { kind: body.kind, name: body.name.name, ifExists: body.ifExists, ...entityName(scope, body.on) };
  }
}
