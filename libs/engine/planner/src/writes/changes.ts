import {
  type Column,
  type EntityRef,
  type Field,
  type Insert,
  type KeyedWrite,
  type Plan,
  type RelationalFragment,
} from '@trivium/algebra';
import { notSupported } from '@trivium/errors';
import { notNull, types } from '@trivium/values';
import { nodesOf, sourcesOf } from '../analysis/plans';
import type { PlanningContext } from '../context';
import type { ChangeRoute, ChangesStep, Step } from '../steps';

export const countColumns = (context: PlanningContext): Column[] => [
  context.columns.create('count', notNull(types.bigint)),
];

const verbs = { insert: 'INSERT', updateByKey: 'UPDATE', deleteByKey: 'DELETE' } as const;

/** A write of rows that arrive beside it. */
export function writeOfInput(
  write: Omit<Insert, 'input'> | Omit<KeyedWrite, 'input'>,
  columns: readonly Column[],
  context: PlanningContext,
): RelationalFragment {
  const { source } = write.entity.namespace;
  if (!context.support.capabilitiesOf(source).writes.includes(write.kind)) {
    throw notSupported(`This ${verbs[write.kind]} on "${write.entity.name}"`, { source });
  }
  return { kind: 'relational', source, root: { ...write, input: { kind: 'input', index: 0, columns } } };
}

/** A view or a function can read any table of its source, and a statement in another language any at all. */
const mayRead = (plan: Plan, { namespace }: EntityRef): boolean =>
  sourcesOf(plan).has(namespace.source) ||
  nodesOf(plan).some(({ kind }) => kind === 'tableFunction' || kind === 'shared');

export const changesStep = (
  entity: EntityRef,
  plan: Plan,
  input: Step,
  routes: readonly ChangeRoute[],
  context: PlanningContext,
): ChangesStep => ({
  kind: 'changes',
  columns: countColumns(context),
  estimatedRows: 1,
  input,
  routes,
  mayReadTarget: mayRead(plan, entity),
});

export const locksRows = ({ namespace }: EntityRef, { support }: PlanningContext): boolean =>
  support.capabilitiesOf(namespace.source).transactions?.rowLocks === true;

/** The fields by which a source finds the rows of a keyed write, if the entity has such. */
export function keyFieldsOf(entity: EntityRef, { options }: PlanningContext): readonly Field[] | undefined {
  const { fields = [], primaryKey = [], rowLocator } = options.describe(entity) ?? {};
  const primary = primaryKey.flatMap((name) => fields.find((field) => field.name === name) ?? []);
  const key = primary.length > 0 ? primary : fields.filter(({ role }) => role === 'id');
  return key.length > 0 ? key : rowLocator;
}
