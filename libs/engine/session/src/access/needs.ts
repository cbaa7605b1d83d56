import {
  columnsUsedBy,
  type EntityRef,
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
  /** What it is needed for, where that is known. */
  readonly entity?: string;
}

const known = new WeakMap<Plan | Write, readonly Need[]>();

/** The grants that running it takes. Views are already expanded, so they lend no rights. */
export function needsOfPlan(root: Plan | Write): readonly Need[] {
  const cached = known.get(root);
  if (cached) return cached;
  const needs: Need[] = [];
  const add = ({ namespace, name }: Pick<EntityRef, 'namespace'> & { name?: string }, privilege: Privilege): void =>
    void needs.push({ namespace: namespace.name, privilege, entity: name });
  walk(root, {
    plan(plan) {
      if (plan.kind === 'scan') add(plan.entity, 'select');
      if (plan.kind === 'tableFunction') add(plan, 'select');
    },
  });
  for (const { entity } of lockedScans(root)) add(entity, 'update');
  if (isWrite(root) && root.returning) add(targetOf(root), 'select');
  if (isWrite(root)) for (const privilege of privilegesOf(root)) add(targetOf(root), privilege);
  known.set(root, needs);
  return needs;
}

export function needsOfFragment(fragment: Fragment): readonly Need[] {
  if (fragment.kind === 'relational') return needsOfPlan(fragment.root);
  // A fragment that declares nothing still reads.
  const privileges: readonly Privilege[] =
    fragment.kind === 'schema' ? ['create'] : fragment.privileges.length > 0 ? fragment.privileges : ['select'];
  const entity = entityOf(fragment);
  return privileges.map((privilege) => ({ namespace: fragment.namespace.name, privilege, entity }));
}

function entityOf(fragment: Fragment): string | undefined {
  if (fragment.kind === 'schema' && 'entity' in fragment.change) return fragment.change.entity;
  // A MongoDB command names its collection first.
  const [first] = fragment.kind === 'document' ? fragment.command.values() : [];
  return typeof first === 'string' ? first : undefined;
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
