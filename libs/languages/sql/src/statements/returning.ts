import { columnsUsedBy, type Entity, type Field, type Write } from '@trivium/algebra';
import type { Action, ResultShape } from '@trivium/contracts';
import { notSupported } from '@trivium/errors';
import { types } from '@trivium/values';
import { aliased, sideBySide } from '../binder/from';
import { projectTo } from '../binder/projection';
import { type BoundQuery, innerScope, type Names, type Scope } from '../binder/scope';
import { bindSelectList } from '../binder/select-list';
import { scanOf } from '../binder/tables';
import type { Modification } from '../syntax/statement';
import { withWrittenFields } from './insert';

export const shapeOf = ({ columns }: BoundQuery): ResultShape => ({
  model: 'relational',
  columns: columns.map(({ name, expr, origin }) => ({ name, type: expr.type, ...(origin && { origin }) })),
});

function writtenFields(write: Write): readonly Field[] {
  switch (write.kind) {
    case 'insert':
      return [...write.fields, ...(write.onConflict?.update?.assignments.map(({ field }) => field) ?? [])];
    case 'update':
      return write.assignments.map(({ field }) => field);
    case 'merge':
      return write.clauses.flatMap(({ assignments }) => assignments.map(({ field }) => field));
    default:
      return [];
  }
}

/** The `_id` that a new document is given is an ObjectId, which SQL reads as text. */
function asReturned(stored: Entity, write: Write): Entity {
  const written = writtenFields(write);
  const entity = withWrittenFields(stored, written);
  const inserts =
    write.kind === 'insert' || (write.kind === 'merge' && write.clauses.some(({ action }) => action === 'insert'));
  if (entity.kind !== 'collection' || !inserts || written.some(({ name }) => name === '_id')) return entity;
  const id = {
    name: '_id',
    type: write.kind === 'insert' && !write.onConflict ? types.text : types.any,
    sampled: true,
  };
  return { ...entity, fields: [id, ...entity.fields.filter(({ name }) => name !== '_id')] };
}

/**
 * The write returns the stored columns that the list reads, and the list is a query over those.
 * @param joined the other tables of the statement, whose columns are not returned
 */
export function bindReturning(
  root: Scope,
  entity: Entity,
  write: Write,
  { target, returning, span }: Modification,
  joined: Names,
): Action {
  const { binding } = root;
  const table = scanOf(binding, asReturned(entity, write));
  const names = sideBySide(aliased(table, target.alias), joined, target);
  const values = bindSelectList(innerScope(root, names, 'RETURNING'), returning);
  const used = new Set(values.flatMap(({ expr }) => [...columnsUsedBy(expr)]));
  const read = table.plan.columns.filter(({ id }) => used.has(id));
  if (read.length < used.size) {
    const hint = `Return only those of "${target.alias?.name.name ?? entity.name}".`;
    throw notSupported('Returning the columns of a joined table', { span, hint });
  }
  // A row needs some column to travel in.
  const columns = read.length > 0 ? read : table.plan.columns.filter(({ field }) => !field.role).slice(0, 1);
  const output = projectTo(binding, { kind: 'input', index: 0, columns }, values);
  return {
    kind: 'write',
    write: { ...write, returning: columns.map(({ field, type }) => ({ ...field, type })) },
    output: { plan: output.plan, shape: shapeOf(output) },
  };
}
