import { resolve } from 'node:path';
import type { GatewayOptions } from '@trivium/gateway';

/** With an example of each. */
const usualOptions = new Map<string, Readonly<Record<string, string>>>([
  ['postgres', { url: 'postgres://user@host:5432/database', password: '' }],
  ['mysql', { url: 'mysql://user@host:3306/database', password: '' }],
  ['trino', { url: 'http://host:8080', user: '', password: '', catalog: 'required', schema: '' }],
  ['mongodb', { url: 'mongodb://host:27017/database', user: '', password: '' }],
  ['neo4j', { url: 'bolt://host:7687', user: 'neo4j', password: '' }],
  ['files', { path: 'a file or folder below the files root' }],
]);

/** What the console asks about a source of each type. The files root is known only where this process chose it. */
export function sourceForms(types: readonly string[], filesRoot?: string): GatewayOptions['sourceTypes'] {
  return types.map((type) => ({
    type,
    options: usualOptions.get(type) ?? {},
    note: type === 'files' && filesRoot !== undefined ? `The files root is ${resolve(filesRoot)}` : undefined,
  }));
}
