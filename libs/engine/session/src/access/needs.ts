import {
  columnsUsedBy,
  type Fragment,
  isWrite,
  lockedScans,
  partsOf,
  type Plan,
  type Privilege,
  targetOf,
  walk,
  type Write,
} from '@trivium/algebra';

export interface Need {
  readonly namespace: string;
  readonly privilege: Privilege;
}

const known = new WeakMap<Plan | Write, readonly Need[]>();

/** The grants that running it takes. Views are already expanded, so they lend no rights. */
export function needsOfPlan(root: Plan | Write): readonly Need[] {
  const cached = known.get(root);
  if (cached) return cached;
  const read = new Set<string>();
  walk(root, {
    plan(plan) {
      if (plan.kind === 'scan') read.add(plan.entity.namespace.name);
      if (plan.kind === 'tableFunction') read.add(plan.namespace.name);
    },
  });
  const needs: Need[] = [...read].map((namespace) => ({ namespace, privilege: 'select' }));
  for (const { entity } of lockedScans(root)) needs.push({ namespace: entity.namespace.name, privilege: 'update' });
  if (isWrite(root) && root.returning) needs.push({ namespace: targetOf(root).namespace.name, privilege: 'select' });
  if (isWrite(root))
    needs.push(...privilegesOf(root).map((privilege) => ({ namespace: targetOf(root).namespace.name, privilege })));
  known.set(root, needs);
  return needs;
}

export function needsOfFragment(fragment: Fragment): readonly Need[] {
  if (fragment.kind === 'relational') return needsOfPlan(fragment.root);
  // A fragment that declares nothing still reads.
  const privileges: readonly Privilege[] =
    fragment.kind === 'schema' ? ['create'] : fragment.privileges.length > 0 ? fragment.privileges : ['select'];
  return privileges.map((privilege) => ({ namespace: fragment.namespace.name, privilege }));
}

function privilegesOf(write: Write): Privilege[] {
  switch (write.kind) {
    case 'insert':
      if (!write.onConflict) return ['insert'];
      // The count tells which keys are there.
      return write.onConflict.update ? ['select', 'insert', 'update'] : ['select', 'insert'];
    case 'updateByKey':
      return ['update'];
    case 'deleteByKey':
      return ['delete'];
    case 'merge':
      return ['select', ...write.clauses.map((clause) => clause.action)];
    case 'update':
    case 'delete': {
      // A condition on the target's columns tells what they hold, through the count.
      const used = new Set(partsOf(write).exprs.flatMap((expr) => [...columnsUsedBy(expr)]));
      return write.target.columns.some((column) => used.has(column.id)) ? ['select', write.kind] : [write.kind];
    }
  }
}
