import {
  type Column,
  type EntityRef,
  type Field,
  type Insert,
  literal,
  outputColumns,
  passThrough,
  project,
} from '@trivium/algebra';
import { notSupported, type TriviumError } from '@trivium/errors';
import { types } from '@trivium/values';
import type { PlanningContext } from '../context';
import { planQuery } from '../plan-query';
import type { ChangeRoute, Step } from '../steps';
import { changesStep, writeOfInput } from './changes';

/** Where the gateway finds a returned value, if the source does not tell it. */
type Origin = { readonly assigned: number } | 'stored' | 'null' | 'newId';

const unknowable = ({ name }: Field, { namespace }: EntityRef): TriviumError =>
  notSupported(`Returning "${name}", whose value only the source knows,`, { source: namespace.source });

export function originOf(
  field: Field,
  entity: EntityRef,
  action: 'insert' | 'update' | 'delete',
  assigned: readonly Field[],
): Origin {
  if (action === 'delete') return 'stored';
  const isWhole = ({ role }: Field): boolean => role === 'document' || role === 'properties';
  if (isWhole(field) || assigned.some(isWhole)) throw unknowable(field, entity);
  const position = assigned.findIndex(({ name }) => name === field.name);
  if (position >= 0) return { assigned: position };
  if (action === 'update') return 'stored';
  if (entity.kind === 'collection' && field.name === '_id') return 'newId';
  // A table's source may have defaults that it has not told of.
  if (entity.kind === 'table' || field.role) throw unknowable(field, entity);
  return 'null';
}

/** The insert of a route, with a last column for the ids that the gateway makes, if it returns them. */
export function insertOfRoute(
  { entity, fields }: Pick<Insert, 'entity' | 'fields'>,
  columns: readonly Column[],
  returned: ChangeRoute['returned'],
  context: PlanningContext,
): ChangeRoute['fragment'] {
  const id = returned?.includes('newId') ? [{ name: '_id', type: types.any, sampled: true }] : [];
  const idColumn = id.map(({ name, type }) => context.columns.create(name, type));
  return writeOfInput({ kind: 'insert', entity, fields: [...fields, ...id] }, [...columns, ...idColumn], context);
}

/** The rows pass through the gateway, which returns what it sent. */
export function planEchoedInsert(insert: Insert, context: PlanningContext): Step {
  const { entity, fields, input, returning = [] } = insert;
  const columns = outputColumns(input);
  const nothing = { column: context.columns.create('nothing', types.integer), expr: literal(null, types.integer) };
  const returned = returning.map((field) => {
    const origin = originOf(field, entity, 'insert', fields);
    return typeof origin === 'object' ? origin.assigned : origin === 'newId' ? origin : columns.length;
  });
  const plan = project(input, [...columns.map(passThrough), nothing]);
  const route = {
    fragment: insertOfRoute(insert, columns, returned, context),
    positions: [...columns.keys()],
    returned,
  };
  return changesStep(insert, plan, planQuery(plan, context), [route], context);
}
