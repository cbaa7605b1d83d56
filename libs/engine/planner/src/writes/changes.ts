import {
  type Column,
  type EntityRef,
  type Field,
  type Insert,
  type KeyedWrite,
  type Plan,
  type RelationalFragment,
  type ScanColumn,
  type TableFeature,
  targetOf,
  type Write,
} from '@trivium/algebra';
import { notSupported } from '@trivium/errors';
import { notNull, types } from '@trivium/values';
import { nodesOf, sourcesOf } from '../analysis/plans';
import type { PlanningContext } from '../context';
import type { ChangeRoute, ChangesStep, Step } from '../steps';

export const resultColumns = ({ returning }: Pick<Write, 'returning'>, context: PlanningContext): Column[] =>
  returning?.map(({ name, type }) => context.columns.create(name, type)) ?? [
    context.columns.create('count', notNull(types.bigint)),
  ];

export const hasFeature = ({ namespace, kind }: EntityRef, feature: TableFeature, context: PlanningContext): boolean =>
  kind === 'table' && context.support.capabilitiesOf(namespace.source).tableFeatures?.includes(feature) === true;

function returnsNewIds(write: Write, context: PlanningContext): boolean {
  if (write.kind !== 'insert' || write.returning?.length !== 1 || write.returning[0]?.role !== 'id') return false;
  return context.support.capabilitiesOf(write.entity.namespace.source).createsElements === true;
}

/** Whether the gateway must work out for itself what the write returns. */
export const lacksReturning = (write: Write, context: PlanningContext): boolean =>
  write.returning !== undefined && !hasFeature(targetOf(write), 'returning', context) && !returnsNewIds(write, context);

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
  nodesOf(plan).some(({ kind }) => kind === 'tableFunction' || kind === 'transform' || kind === 'shared');

export const changesStep = (
  write: Write,
  plan: Plan,
  input: Step,
  routes: readonly ChangeRoute[],
  context: PlanningContext,
): ChangesStep => ({
  kind: 'changes',
  columns: resultColumns(write, context),
  returnsRows: write.returning !== undefined,
  estimatedRows: 1,
  input,
  routes,
  mayReadTarget: mayRead(plan, targetOf(write)),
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

/** An ObjectId read as text would no longer find its document, so a sampled key is read as ANY. */
export const keyColumnsOf = (entity: EntityRef, context: PlanningContext): ScanColumn[] =>
  (keyFieldsOf(entity, context) ?? []).map((field) => ({
    ...context.columns.create(field.name, field.sampled ? types.any : field.type),
    field,
  }));
