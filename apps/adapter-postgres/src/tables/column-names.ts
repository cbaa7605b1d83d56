import type { Field } from '@trivium/algebra';
import { quoteName } from '../quote';

/** Every table has these, so a user's column of such a name is stored under a prefix. */
const systemColumns: ReadonlyMap<string, string> = new Map(
  Object.entries({ tableoid: 'oid', ctid: 'tid', xmin: 'xid', xmax: 'xid', cmin: 'cid', cmax: 'cid' }),
);

const PREFIX = 'trivium$';

export const storedColumnName = (name: string): string => (systemColumns.has(name) ? PREFIX + name : name);

export function declaredColumnName(stored: string): string {
  const name = stored.slice(PREFIX.length);
  return stored.startsWith(PREFIX) && systemColumns.has(name) ? name : stored;
}

export const quoteColumn = (name: string): string => quoteName(storedColumnName(name));

/** The fields of a row locator are the system columns themselves. */
export const quoteField = ({ name, nativeType }: Field): string =>
  nativeType !== undefined && systemColumns.get(name) === nativeType ? quoteName(name) : quoteColumn(name);
