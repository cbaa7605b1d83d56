import { call, type SortKey } from '@trivium/algebra';
import { asDocument, asInteger, isNaturalOrder, type Maybe, sortFieldsOf } from '@trivium/documents';
import { isCollated, type Site } from './site';
import { sortKeysOf } from './stream';
import { termAt } from './term';

/** The keys of a `$sort` or a `sortBy`; undefined unless SQL can order by all of them. */
export function lowerOrder(specification: Maybe, { stream, environment }: Site): SortKey[] | undefined {
  if (isNaturalOrder(specification)) return undefined;
  const keys = sortFieldsOf(specification).map(({ path, direction }) => {
    const term = termAt(stream.root, path);
    return isCollated(term, environment) ? sortKeysOf(term, direction) : undefined;
  });
  return keys.every((each) => each !== undefined) ? keys.flat() : undefined;
}

export function lowerSample(operand: Maybe, { stream }: Site): boolean {
  stream.order = [{ expr: stream.bind(call('rand', []), 'random'), descending: false, nullsFirst: false }];
  stream.page('count', asInteger(asDocument(operand).get('size')));
  return true;
}
