import { required, TriviumError } from '@trivium/errors';
import { type DataType, type Document, formatType, notNull, type Row, types } from '@trivium/values';
import type { GraphOperation } from './graph-operation';
import type { Plan, Scan } from './plan';
import type { EntityRef, NamespaceRef } from './schema';
import type { SchemaChange } from './schema-change';
import { serialize } from './serialize';
import { lockedScans, outputColumns, walk } from './traverse';
import { isWrite, type Write } from './write';

export type Privilege = 'select' | 'insert' | 'update' | 'delete' | 'create';

/** The work of one request to one source. */
export type Fragment = RelationalFragment | DocumentFragment | GraphFragment | SchemaFragment;

export interface RelationalFragment {
  readonly kind: 'relational';
  readonly source: string;
  readonly root: Plan | Write;
  /**
   * Only for a write, in a transaction. Each of the request's parameters is then a whole list of them: the write runs for
   * each in turn, seeing the earlier ones' changes, and gives a count for each.
   */
  readonly repeated?: boolean;
  /**
   * Makes it a merge, whose inputs the source fetches from the PostgreSQL door. This parameter has a list of statements
   * for each `input` node, which together give its rows, in the columns `c0`, `c1` and so on.
   */
  readonly partsParameter?: number;
}

/** The algebra cannot see inside these, so they say what they do, and touch nothing outside their namespace. */
interface NativeFragment {
  readonly namespace: NamespaceRef;
  readonly privileges: readonly Privilege[];
}

/**
 * A MongoDB command, such as `{aggregate: 'reviews', pipeline: [...]}` or `{update: 'reviews', updates: [...]}`.
 * It gives one DOCUMENT column: the documents of its cursor if it has one, and otherwise the reply, `writeErrors` included.
 * Each of those has one of Trivium's error codes as its `codeName`.
 */
export interface DocumentFragment extends NativeFragment {
  readonly kind: 'document';
  readonly command: Document;
}

export interface GraphFragment extends NativeFragment {
  readonly kind: 'graph';
  readonly operation: GraphOperation;
  readonly resultTypes: readonly DataType[];
}

export interface SchemaFragment {
  readonly kind: 'schema';
  readonly namespace: NamespaceRef;
  readonly change: SchemaChange;
}

export const sourceOf = (fragment: Fragment): string =>
  fragment.kind === 'relational' ? fragment.source : fragment.namespace.source;

export function resultTypesOf(fragment: Fragment): readonly DataType[] {
  switch (fragment.kind) {
    case 'relational':
      return isWrite(fragment.root)
        ? (fragment.root.returning?.map((field) => field.type) ?? [notNull(types.bigint)])
        : outputColumns(fragment.root).map((column) => column.type);
    case 'document':
      return [types.document];
    case 'graph':
      return fragment.resultTypes;
    case 'schema':
      return [];
  }
}

/** Taking locks counts, as they too belong to a transaction. */
export function changesData(fragment: Fragment): boolean {
  if (fragment.kind === 'relational') return isWrite(fragment.root) || lockedScans(fragment.root).length > 0;
  return fragment.kind === 'schema' || fragment.privileges.some((privilege) => privilege !== 'select');
}

function rowByRowScan(plan: Plan | Write): Scan | undefined {
  if (plan.kind === 'filter' || plan.kind === 'project') return rowByRowScan(plan.input);
  if (plan.kind === 'join' && plan.right.kind === 'unnest') return rowByRowScan(plan.left);
  return plan.kind === 'scan' && !plan.lock ? plan : undefined;
}

/** The only scan of a fragment that treats each of its rows by itself, and so can be read in parts. */
export function divisibleScan(fragment: Fragment): Scan | undefined {
  if (fragment.kind !== 'relational') return undefined;
  let hasSubquery = false;
  walk(fragment.root, { expr: ({ kind }) => void (hasSubquery ||= kind === 'subquery') });
  return hasSubquery ? undefined : rowByRowScan(fragment.root);
}

/** The parameters of a merge, with the statements that give each input. */
export function withParts(merge: Fragment, parameters: Row, statements: readonly (readonly string[])[]): Row {
  const at = required(merge.kind === 'relational' ? merge.partsParameter : undefined, 'parameter for the parts');
  const length = Math.max(at + 1, parameters.length);
  return Array.from({ length }, (_, index) => (index === at ? statements : (parameters[index] ?? null)));
}

/** What an adapter throws for a value that a sampled field's type missed. The gateway widens the field and plans again. */
export const sampledTypeMismatch = (entity: EntityRef, field: string, found: DataType): TriviumError =>
  new TriviumError(
    'SAMPLE_MISFIT',
    `The field "${field}" of "${entity.name}" holds a value of type ${formatType(found)}, which its sample did not show.`,
    {
      hint: 'Run the statement again: the column is now wider.',
      details: { namespace: entity.namespace.name, entity: entity.name, field, found: serialize(found) },
    },
  );
