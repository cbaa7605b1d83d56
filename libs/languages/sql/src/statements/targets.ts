import { type Assignment, elementFields, type Entity, type Field, type NamespaceRef, sameType } from '@trivium/algebra';
import { isView } from '@trivium/contracts';
import { notSupported, required, TriviumError } from '@trivium/errors';
import { type DataType, type NamedType, types } from '@trivium/values';
import { assigned } from '../binder/assignment';
import type { Binding } from '../binder/binding';
import { findNamed, findRelation, locate, unknownColumn } from '../binder/names';
import { bindExpression } from '../binder/nested';
import type { Scope } from '../binder/scope';
import { type Expression, type Identifier, lastOf, type Name, spanOf } from '../syntax/expression';
import type * as syntax from '../syntax/statement';

/** An entity that a statement is about to make. In a graph, one with `_start` and `_end` is a relationship type. */
export function newEntity(namespace: NamespaceRef, name: string, columns: readonly NamedType[]): Entity {
  const bare = { namespace, name, foreignKeys: [], indexes: [] };
  if (namespace.model === 'relational') return { ...bare, kind: 'table', fields: columns };
  const hasEnds = columns.some((column) => column.name === '_start' || column.name === '_end');
  const kind = namespace.model === 'document' ? 'collection' : hasEnds ? 'relationship' : 'label';
  const builtIn = kind === 'collection' ? [] : elementFields(kind).filter((field) => !field.hidden);
  const fields = columns.map(
    (column) =>
      builtIn.find((field) => field.name === column.name) ?? { name: column.name, type: types.any, sampled: true },
  );
  return { ...bare, kind, fields };
}

export function writableEntity(scope: Scope, written: Name): Entity {
  const { namespace, name } = locate(scope, written);
  const found = scope.binding.knowledge.entity(namespace, name);
  if (!isView(found) && found.view !== 'materialized') return found;
  throw notSupported(`Writing to the view "${found.name}"`, { span: name.span });
}

/** A write to a collection or a graph may bring a new field. */
function fieldsNamed(binding: Binding, entity: Entity, names: readonly Identifier[]): Field[] {
  const seen = new Set<string>();
  return names.map((name) => {
    let field = findNamed(name, entity.fields);
    if (!field && entity.kind !== 'table') field = { name: name.name, type: types.any, sampled: true };
    if (!field) {
      binding.knowledge.searchFor(entity, name);
      throw unknownColumn(name, `"${entity.name}"`, entity.fields);
    }
    if (seen.has(field.name))
      throw new TriviumError('INVALID_STATEMENT', `The column "${field.name}" is given twice.`, { span: name.span });
    seen.add(field.name);
    return field;
  });
}

export const insertedFields = (binding: Binding, entity: Entity, names: readonly Identifier[]): Field[] =>
  names.length > 0
    ? fieldsNamed(binding, entity, names)
    : entity.fields.filter((field) => !field.hidden || field.writeOnly);

/** A sampled type says nothing of what may be written: values keep their own, and are never converted to it. */
export function accepting(field: Field, values: readonly { readonly type: DataType }[]): Field {
  if (!field.sampled) return field;
  return values.every(({ type }) => sameType(type, field.type))
    ? field
    : { ...field, type: types.any, sampledType: field.type };
}

export function bindAssignment(scope: Scope, field: Field, node: Expression): Assignment {
  if (node.kind === 'default') return { field };
  const value = bindExpression(scope, node);
  const target = accepting(field, [value]);
  return { field: target, value: assigned(scope.binding, value, target, node.span) };
}

export function bindSetList(scope: Scope, entity: Entity, assignments: readonly syntax.Assignment[]): Assignment[] {
  const nested = assignments.find(
    ({ column }) => column.length > 1 && findRelation(scope, column.slice(0, -1))?.entity !== entity,
  );
  if (nested) throw notSupported('Setting a field inside a column', { span: spanOf(nested.column) });
  const fields = fieldsNamed(
    scope.binding,
    entity,
    assignments.map(({ column }) => lastOf(column)),
  );
  return assignments.map(({ value }, position) => bindAssignment(scope, required(fields[position]), value));
}
