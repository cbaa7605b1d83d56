import { type Fragment, isWrite, lockedScans, type NamespaceRef, targetOf } from '@trivium/algebra';
import { required } from '@trivium/errors';
import { needsOfPlan } from '../access/needs';
import type { ChangedEntity } from '../connection';

export const isDdl = (fragment: Fragment): boolean =>
  fragment.kind === 'schema' ||
  (fragment.kind !== 'relational' &&
    fragment.privileges.length > 0 &&
    fragment.privileges.every((privilege) => privilege === 'create'));

export function changedNamespace(fragment: Fragment): NamespaceRef {
  if (fragment.kind !== 'relational') return fragment.namespace;
  const { root } = fragment;
  return (isWrite(root) ? targetOf(root) : required(lockedScans(root)[0]).entity).namespace;
}

/** Undefined for a fragment that changes no rows, such as one that only locks them. */
export function changedEntity(fragment: Fragment): ChangedEntity | undefined {
  const namespace = changedNamespace(fragment).name;
  switch (fragment.kind) {
    case 'relational': {
      const { root } = fragment;
      return isWrite(root) && !('key' in root && root.locksOnly) ? { namespace, name: targetOf(root).name } : undefined;
    }
    case 'schema':
      return fragment.change.kind === 'truncate' ? { namespace, name: fragment.change.entity } : undefined;
    case 'document': {
      const [collection] = fragment.command.values();
      const isWriteCommand = !fragment.command.has('aggregate') && typeof collection === 'string';
      return isDdl(fragment) ? undefined : { namespace, name: isWriteCommand ? collection : undefined };
    }
    case 'graph':
      return isDdl(fragment) ? undefined : { namespace };
  }
}

/** Its errors can then quote nothing but what the user gave. */
export function onlyInserts(fragment: Fragment): boolean {
  if (fragment.kind === 'schema') return false;
  const needed =
    fragment.kind === 'relational' ? needsOfPlan(fragment.root).map(({ privilege }) => privilege) : fragment.privileges;
  return needed.every((privilege) => privilege === 'insert');
}
