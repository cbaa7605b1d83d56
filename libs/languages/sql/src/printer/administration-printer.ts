import type { AdministrationBody, Options } from '../syntax/statement';
import { commas, printIdentifier, printString, quoteIfNeeded, words } from './text';

const printOptions = (options: Options): string =>
  `OPTIONS (${commas(options, ([key, value]) => `${quoteIfNeeded(key)} ${printString(value)}`)})`;

const dropped = { dropSource: 'SOURCE', dropNamespace: 'NAMESPACE', dropUser: 'USER' };

export function printAdministration(node: AdministrationBody): string {
  const name = words(
    'ifNotExists' in node && node.ifNotExists && 'IF NOT EXISTS',
    'name' in node && printIdentifier(node.name),
  );
  switch (node.kind) {
    case 'createSource':
      return words(
        'CREATE SOURCE',
        name,
        'TYPE',
        printString(node.type),
        node.address !== undefined && `AT ${printString(node.address)}`,
        printOptions(node.options),
      );
    case 'alterSource':
      return words('ALTER SOURCE', name, printOptions(node.options));
    case 'refreshSource':
      return `REFRESH SOURCE ${name}`;
    case 'createNamespace':
      return words(
        'CREATE',
        node.model.toUpperCase(),
        'NAMESPACE',
        name,
        node.store && `ON STORE ${printIdentifier(node.store)}`,
      );
    case 'renameNamespace':
      return `ALTER NAMESPACE ${name} RENAME TO ${printIdentifier(node.to)}`;
    case 'useNamespace':
      return `USE ${name}`;
    case 'dropSource':
    case 'dropNamespace':
    case 'dropUser':
      return words('DROP', dropped[node.kind], node.ifExists && 'IF EXISTS', name);
    case 'createUser':
    case 'alterUser':
      return words(
        node.kind === 'createUser' ? 'CREATE USER' : 'ALTER USER',
        name,
        node.password !== undefined && `PASSWORD ${printString(node.password)}`,
        node.administrator !== undefined && (node.administrator ? 'ADMIN' : 'NOADMIN'),
      );
    case 'grant':
    case 'revoke': {
      const what = `${node.privileges.join(', ')} ON NAMESPACE ${printIdentifier(node.namespace)}`;
      return words(node.kind.toUpperCase(), what, node.kind === 'grant' ? 'TO' : 'FROM', printIdentifier(node.user));
    }
    case 'set':
      return `SET ${name} = ${printString(node.value)}`;
    case 'killQuery':
      return `KILL QUERY ${printString(node.id)}`;
    case 'begin':
    case 'commit':
    case 'rollback':
      return node.kind.toUpperCase();
  }
}
