import {
  barrier,
  cast,
  columnRef,
  type EntityRef,
  type Expr,
  filter,
  outputColumns,
  passThrough,
  type Plan,
  project,
  type Scan,
} from '@trivium/algebra';
import type { ViewRecord } from '@trivium/catalog';
import { required } from '@trivium/errors';
import { isWholeField, needsOfPlan } from '../access/needs';
import { UserSchemas } from '../schemas/user-schemas';
import { elementConditions, isElement } from './graphs';
import { canLeak, canLeakBelowJoins, hasSubquery } from './leaks';
import { Mask } from './masks';
import { policyConditions, type RowCommand } from './policies';
import type { Reader, Rewriting } from './rewriting';
import { type Row, ScannedRow } from './row';

/** All that a stored row must meet for the reader to use it in each of these ways. */
export async function storedRowConditions(
  entity: EntityRef,
  commands: readonly RowCommand[],
  row: Row,
  reader: Reader,
  rewriting: Rewriting,
): Promise<Expr[]> {
  const conditions: Expr[] = [];
  for (const command of commands) {
    conditions.push(...(await policyConditions({ entity, command, clause: 'using' }, row, reader, rewriting)));
    if (isElement(entity)) conditions.push(...(await elementConditions(entity, command, row, reader, rewriting)));
  }
  return conditions;
}

/** The scan as the reader sees it, with the same columns. */
export async function secureScan(scan: Scan, reader: Reader, rewriting: Rewriting): Promise<Plan> {
  const { entity, columns, lock } = scan;
  const mask = Mask.of(entity, reader, rewriting);
  const row = new ScannedRow({ ...scan, columns: columns.filter(({ field }) => !mask?.hides(field)) }, rewriting);
  const items = columns.map((column) => {
    const { column: own } = passThrough(column);
    return mask?.hides(column.field)
      ? { column: own, expr: mask.valueOf(column.field, column.type, row) }
      : passThrough(column);
  });
  if (mask && !isElement(entity) && columns.some(({ field }) => isWholeField(field) || field.facet)) {
    const { rights } = reader;
    const shown = [...(rights.columns(entity.namespace.name, entity.name, 'select') ?? [])];
    const lender = rights === rewriting.options.rights ? undefined : rights.user;
    rewriting.needs.push({
      namespace: entity.namespace.name,
      privilege: 'select',
      entity: entity.name,
      columns: shown,
      lender,
    });
  }
  const conditions = await storedRowConditions(
    entity,
    lock ? ['select', 'update'] : ['select'],
    row,
    reader,
    rewriting,
  );

  const view = viewScanned(scan, rewriting.options.rights.state.views);
  const rows = filter(view ? await expandView(view, row.scan, reader, rewriting) : row.scan, conditions);
  const hidesRows = view !== undefined || rows.kind === 'filter';
  const mayJoin = view !== undefined || conditions.some(hasSubquery);
  const isBarred = (hidesRows && reader.needsBarrier) || (mayJoin && reader.needsBarrierAtJoins);
  return project(isBarred ? barrier(rows) : rows, items);
}

/** Only a view that `isRestricted` is bound as a scan. */
export const viewScanned = ({ entity }: Scan, views: readonly ViewRecord[]): ViewRecord | undefined =>
  entity.kind === 'table'
    ? views.find((view) => view.name === entity.name && view.namespace === entity.namespace.name && !view.materialized)
    : undefined;

async function expandView(view: ViewRecord, { columns }: Scan, reader: Reader, rewriting: Rewriting): Promise<Plan> {
  const { services, rights: own, dependencies, timeZone } = rewriting.options;
  const schemas = new UserSchemas(services, reader.rights, { dependencies, onBehalfOf: own });
  const { plan, rights } = await schemas.compileView(view, { timeZone, partOf: rewriting.nextPart() });
  rewriting.adopt(plan);
  const lender = rights === own ? undefined : rights.user;
  const needs = needsOfPlan(plan).map((need) => ({ ...need, lender }));
  own.check(needs);
  rewriting.needs.push(...needs);

  const needsBarrier = reader.needsBarrier || canLeak(plan);
  const secured = await rewriting.secure(plan, {
    rights,
    needsGrants: true,
    needsBarrier,
    needsBarrierAtJoins: canLeakBelowJoins(plan),
    within: reader.within,
  });
  const given = outputColumns(plan);
  return project(
    secured,
    columns.map(({ field, ...column }) => ({
      column,
      expr: cast(
        columnRef(required(given[view.definition.columns.indexOf(field.name)], 'column of the view')),
        column.type,
      ),
    })),
  );
}
