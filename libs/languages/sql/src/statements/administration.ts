import type { Command, SourceOptions } from '@trivium/algebra';
import { notSupported, type Span, TriviumError } from '@trivium/errors';
import type { Scope } from '../binder/scope';
import { type Identifier, storedName } from '../syntax/expression';
import type { Administration, Options } from '../syntax/statement';
import { bindAccess } from './access';
import { storeName } from './table-parts';

function optionsOf(options: Options, span: Span): { options: SourceOptions; secrets: SourceOptions } {
  const repeated = options.find(([key], position) => options.findIndex(([other]) => other === key) < position);
  if (repeated) throw new TriviumError('INVALID_STATEMENT', `The option "${repeated[0]}" is given twice.`, { span });
  const those = (areSecret: boolean): SourceOptions =>
    Object.fromEntries(
      options.flatMap(([key, value, isSecret = false]) => (isSecret === areSecret ? [[key, value]] : [])),
    );
  return { options: those(false), secrets: those(true) };
}

function limitsOf(given: Options, span: Span): Readonly<Record<string, string>> {
  const { options, secrets } = optionsOf(given, span);
  if (Object.keys(secrets).length > 0) throw notSupported('A SECRET as a limit', { span });
  return options;
}

/** Polypheny's programs switch on the enforcement of keys, which here is always on. */
function alterConfig(key: string, value: string, span: Span): Command {
  if (!/^runtime\/(uniqueConstraint|foreignKey)Enforcement$/.test(key))
    throw notSupported(`ALTER CONFIG '${key}'`, { span, hint: "The gateway's settings are its flags." });
  if (!/^(true|false)$/i.test(value))
    throw new TriviumError('INVALID_ARGUMENT', `The setting takes true or false, not '${value}'.`, { span });
  const isOff = value.toLowerCase() === 'false';
  return { kind: 'nothing', warning: isOff ? 'Every declared constraint is still enforced.' : undefined };
}

/** A name that is being given is stored; one that refers to something is matched when the command runs. */
export function bindAdministration(scope: Scope, { body, span }: Administration): Command {
  const matched = (name: Identifier): string => name.name;
  switch (body.kind) {
    case 'createSource':
      return { ...body, name: storedName(body.name), ...optionsOf(body.options, span) };
    case 'alterSource':
      return { ...body, name: matched(body.name), ...optionsOf(body.options, span) };
    case 'createNamespace':
      return { ...body, name: storedName(body.name), store: body.store && storeName(body.store) };
    case 'renameNamespace':
      return { ...body, name: matched(body.name), to: storedName(body.to) };
    case 'createUser':
      return { ...body, name: storedName(body.name) };
    case 'createRole':
      return { ...body, name: storedName(body.name), limits: limitsOf(body.limits, span) };
    case 'alterRole':
      return { ...body, name: matched(body.name), limits: limitsOf(body.limits, span) };
    case 'grantRole':
    case 'revokeRole':
      return { kind: body.kind, roles: body.roles.map(matched), members: body.members.map(matched) };
    case 'dropRole':
    case 'refreshSource':
    case 'useNamespace':
    case 'dropSource':
    case 'dropNamespace':
    case 'dropUser':
    case 'alterUser':
      return { ...body, name: matched(body.name) };
    case 'grant':
    case 'revoke':
    case 'grantOnEntities':
    case 'revokeOnEntities':
    case 'createPolicy':
    case 'alterPolicy':
    case 'dropPolicy':
      return bindAccess(scope, body, span);
    case 'alterConfig':
      return alterConfig(body.key, body.value, span);
    case 'savepoint':
    case 'releaseSavepoint':
    case 'rollbackToSavepoint':
      return { ...body, name: storedName(body.name) };
    case 'set':
    case 'resetAll':
    case 'killQuery':
    case 'begin':
    case 'commit':
    case 'rollback':
      return body;
  }
}
