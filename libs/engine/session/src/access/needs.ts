import {
  type Assignment,
  type ColumnId,
  type EntityRef,
  type Field,
  type Fragment,
  isWrite,
  type Plan,
  type Privilege,
  type Scan,
  targetOf,
  walk,
  type Write,
} from '@trivium/algebra';
import { type Document, isDocument, isList, type Value } from '@trivium/values';
import { usedColumns } from './used-columns';

export interface Need {
  readonly namespace: string;
  readonly privilege: Privilege;
  /** Without one, the privilege is needed on the whole namespace. */
  readonly entity?: string;
  readonly columns?: readonly string[] | 'all';
  /** The source does the work unseen, so it takes all columns, and no policy may hold for the user there. */
  readonly evadesRules?: boolean;
  /** Whose need it is, inside a view that lends their rights. */
  readonly lender?: string;
}

/** As an entity's name: whichever the user may use. It is also the name under which all of a graph's nodes are scanned. */
export const SOME_ENTITIES = '';

export const isWholeField = ({ role }: Field): boolean => role === 'document' || role === 'properties';

/** Ids and labels come with an element. A facet is no name that a user wrote: that of a hidden field is just missing. */
const isStoredField = ({ role, facet }: Field): boolean => !role && !facet;

const namesOf = (fields: readonly Field[]): string[] => fields.filter(isStoredField).map(({ name }) => name);

const need = ({ namespace, name }: EntityRef, privilege: Privilege, columns?: Need['columns']): Need => ({
  namespace: namespace.name,
  privilege,
  entity: name,
  columns,
});

/** A scan can give a part of a whole document, but a write cannot take or return one. */
const needInWrite = (entity: EntityRef, privilege: Privilege, fields: readonly Field[]): Need =>
  need(
    entity,
    privilege,
    fields.some(isWholeField) ? 'all' : fields.filter(({ role }) => !role).map(({ name }) => name),
  );

const fieldsRead = ({ columns }: Scan, used: ReadonlySet<ColumnId>): Field[] =>
  columns.filter(({ id }) => used.has(id)).map(({ field }) => field);

const known = new WeakMap<Plan | Write, readonly Need[]>();

/** The grants that running it takes. Ordinary views are already expanded, so they lend no rights. */
export function needsOfPlan(root: Plan | Write): readonly Need[] {
  const cached = known.get(root);
  if (cached) return cached;
  const used = usedColumns(root);
  const needs: Need[] = [];
  walk(root, {
    plan(plan) {
      if (plan.kind === 'scan') needs.push(need(plan.entity, 'select', namesOf(fieldsRead(plan, used))));
      if (plan.kind === 'scan' && plan.lock) needs.push(need(plan.entity, 'update'));
      if (plan.kind !== 'tableFunction') return;
      const reach = plan.callee.kind === 'statement' ? { entity: SOME_ENTITIES } : { evadesRules: true };
      needs.push({ namespace: plan.namespace.name, privilege: 'select', ...reach });
    },
  });
  if (isWrite(root)) needs.push(...readsOfWrite(root, used), ...changesOfWrite(root));
  known.set(root, needs);
  return needs;
}

/** What a write tells of its target: through its count, its errors and the rows that it returns. */
export function readsOfWrite(write: Write, used = usedColumns(write)): Need[] {
  const entity = targetOf(write);
  const target = write.kind === 'insert' ? write.onConflict?.update?.target : 'target' in write && write.target;
  const fields = [...(target ? fieldsRead(target, used) : []), ...(write.returning ?? [])];
  const reads = fields.length > 0 || write.returning || write.kind === 'merge';
  return [
    ...(reads ? [needInWrite(entity, 'select', fields)] : []),
    ...(write.kind === 'insert' && write.onConflict ? [need(entity, 'select', write.onConflict.key)] : []),
  ];
}

function changesOfWrite(write: Write): Need[] {
  const entity = targetOf(write);
  const assigning = (privilege: Privilege, assignments: readonly Assignment[]): Need =>
    needInWrite(
      entity,
      privilege,
      assignments.map(({ field }) => field),
    );
  switch (write.kind) {
    case 'insert': {
      const update = write.onConflict?.update;
      // Every document gets an `_id`.
      const fields = write.fields.filter(({ name }) => name !== '_id' || entity.kind !== 'collection');
      return [needInWrite(entity, 'insert', fields), ...(update ? [assigning('update', update.assignments)] : [])];
    }
    case 'update':
      return [assigning('update', write.assignments)];
    case 'updateByKey': {
      // The document was made from the one that was read, and would lose the fields that were hidden in that.
      const replacing = write.fields.some(isWholeField) ? [need(entity, 'select', 'all')] : [];
      return [needInWrite(entity, 'update', write.fields), ...replacing];
    }
    case 'delete':
    case 'deleteByKey':
      return [need(entity, 'delete')];
    case 'merge':
      return write.clauses.map(({ action, assignments }) => assigning(action, assignments));
  }
}

/** For all but the fragments of a plan, which has been checked as a whole. */
export function needsOfFragment(fragment: Exclude<Fragment, { kind: 'relational' }>): readonly Need[] {
  // A fragment that declares nothing still reads.
  const privileges: readonly Privilege[] =
    fragment.kind === 'schema' ? ['create'] : fragment.privileges.length > 0 ? fragment.privileges : ['select'];
  const namespace = fragment.namespace.name;
  return entitiesOf(fragment).flatMap((entity) =>
    privileges.map((privilege) => ({ namespace, privilege, entity, evadesRules: true })),
  );
}

/** Undefined stands for any in the namespace. */
function entitiesOf(fragment: Exclude<Fragment, { kind: 'relational' }>): (string | undefined)[] {
  if (fragment.kind === 'document') return [...collectionsOf(fragment.command)];
  if (fragment.kind === 'graph' || !('entity' in fragment.change)) return [undefined];
  const { change } = fragment;
  if (change.kind === 'alterEntity' && change.alteration.kind === 'rename')
    return [change.entity, change.alteration.to];
  if (change.kind !== 'truncate' && change.kind !== 'dropEntity') return [change.entity];
  const reachesOthers = fragment.namespace.model === 'graph' || (change.kind === 'truncate' && change.cascade);
  return [change.entity, ...(change.alongside ?? []), ...(reachesOthers ? [undefined] : [])];
}

/** The stages that name a collection, each with the option that does so where the operand is a document. */
const NAMING_OPTIONS = new Map([
  ['$lookup', 'from'],
  ['$graphLookup', 'from'],
  ['$unionWith', 'coll'],
  ['$merge', 'into'],
  ['$out', 'coll'],
]);

/** A MongoDB command names its collection first, and others in its stages. */
function collectionsOf(command: Document): Set<string | undefined> {
  const names = new Set<string | undefined>();
  const add = (name: Value | undefined): void => void names.add(typeof name === 'string' && name ? name : undefined);
  const search = (value: Value): void => {
    if (isList(value)) value.forEach(search);
    for (const [key, operand] of isDocument(value) ? value : []) {
      const option = NAMING_OPTIONS.get(key);
      const name = option && (isDocument(operand) ? operand.get(option) : operand);
      if (name !== undefined) add(name);
      search(operand);
    }
  };
  const [first] = command.values();
  add(first);
  // Such a collection is the source's own view of another.
  if (command.has('viewOn')) add(undefined);
  search(command.get('pipeline') ?? null);
  return names;
}
