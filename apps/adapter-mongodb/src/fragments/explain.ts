import { type Fragment, isWrite, targetOf } from '@trivium/algebra';
import { BSON } from 'mongodb';
import { stepOf } from '../schema/changes';
import { confine } from './native';
import { compileSelect, type Setting } from './select';
import { commandsOf } from './write';

function plain(data: unknown): unknown {
  if (data instanceof Map) return plain(Object.fromEntries(data));
  if (Array.isArray(data)) return data.map(plain);
  if (typeof data !== 'object' || data === null || Object.getPrototypeOf(data) !== Object.prototype) return data;
  return Object.fromEntries(Object.entries(data).map(([name, value]) => [name, plain(value)]));
}

const textOf = (data: unknown): string => BSON.EJSON.stringify(plain(data));

/** What is sent to the server, in Extended JSON. */
export async function explain(fragment: Fragment, setting: Setting): Promise<string> {
  if (fragment.kind === 'document') return textOf(confine(fragment).command);
  if (fragment.kind !== 'relational') return textOf((fragment.kind === 'schema' && stepOf(fragment)?.command) || {});
  const { root } = fragment;
  if (!isWrite(root)) {
    const { collection, stages } = await compileSelect(root, setting);
    return `db.getCollection(${JSON.stringify(collection)}).aggregate(${textOf(stages)})`;
  }
  const [command] = commandsOf(root, [], setting);
  return command ? textOf(command) : `${root.kind} ${JSON.stringify(targetOf(root).name)}`;
}
