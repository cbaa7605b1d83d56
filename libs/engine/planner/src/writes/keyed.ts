import {
  type Assignment,
  call,
  type Column,
  columnRef,
  type Delete,
  type Expr,
  type Field,
  filter,
  join,
  literal,
  type Merge,
  type MergeClause,
  passThrough,
  type Plan,
  project,
  type ProjectItem,
  type Scan,
  TRUE,
  type Update,
} from '@trivium/algebra';
import { notSupported, required } from '@trivium/errors';
import { types, withNullable } from '@trivium/values';
import { and, equals, hasSubquery, isDeterministic, predicate } from '../analysis/expressions';
import { extend } from '../analysis/projections';
import type { PlanningContext } from '../context';
import { planQuery } from '../plan-query';
import type { ChangeRoute, ChangesStep, RowLock, Step } from '../steps';
import { changesStep, keyColumnsOf, keyFieldsOf, lacksReturning, locksRows, writeOfInput } from './changes';
import { insertOfRoute, originOf } from './returning';

function valueOf({ field, value }: Assignment): Expr {
  if (!value && field.default !== undefined) {
    throw notSupported(`Setting "${field.name}" to DEFAULT in a write that its source cannot evaluate`);
  }
  return value ?? literal(null, field.type);
}

/** The columns of the changes, as they are gathered: each route takes some of them. */
class Changes {
  readonly target: Scan;
  private readonly items: ProjectItem[] = [];
  private readonly routes: ChangeRoute[] = [];
  private readonly key: Scan['columns'];
  /** Where the gateway returns rows for the source: the returned fields as they are stored. */
  private readonly stored: Scan['columns'];

  constructor(
    private readonly write: Update | Delete | Merge,
    private readonly context: PlanningContext,
  ) {
    const scan = write.target;
    const { fields = [] } = context.options.describe(scan.entity) ?? {};
    this.key = keyColumnsOf(scan.entity, context);
    this.stored = (lacksReturning(write, context) ? (write.returning ?? []) : []).map((field) => ({
      ...context.columns.create(field.name, field.type),
      field: fields.find(({ name }) => name === field.name) ?? field,
    }));
    this.target = { ...scan, columns: [...scan.columns, ...this.key, ...this.stored] };
  }

  add(name: string, expr: Expr): number {
    return this.items.push({ column: this.context.columns.create(name, withNullable(expr.type, true)), expr }) - 1;
  }

  /** @param guard keeps a value from being computed for rows that go another way */
  addRoute({ action, assignments }: MergeClause, guard = (value: Expr): Expr => value): void {
    const { entity } = this.target;
    if (action !== 'insert' && this.key.length === 0) {
      throw notSupported(`A write to "${entity.name}" that its source cannot evaluate, without a primary key,`);
    }
    const given = assignments.filter(({ value }) => value !== undefined || action !== 'insert');
    const key = action === 'insert' ? [] : this.key;
    const keyPositions = key.map((column) =>
      this.add(column.name, columnRef({ ...column, type: withNullable(column.type, true) })),
    );
    const valuePositions = given.map((each) => this.add(each.field.name, guard(valueOf(each))));
    const positions = [...keyPositions, ...valuePositions];
    const columns = positions.flatMap((position): Column | [] => this.items[position]?.column ?? []);
    const fields = given.map(({ field }) => field);
    const { write, context } = this;
    const returned = this.stored.length > 0 ? this.addReturned(action, fields, valuePositions) : undefined;
    const common = { entity, fields, returning: returned ? undefined : write.returning };
    if (action === 'insert') {
      const fragment = returned
        ? insertOfRoute(common, columns, returned, context)
        : writeOfInput({ ...common, kind: action }, columns, context);
      this.routes.push({ fragment, positions, returned, isUnique: true });
      return;
    }
    const kind = action === 'update' ? 'updateByKey' : 'deleteByKey';
    const fragment = writeOfInput({ ...common, kind, key: key.map(({ field }) => field) }, columns, context);
    const isMerge = write.kind === 'merge';
    const skipsRepeats = isMerge && write.isJoin;
    this.routes.push({ fragment, positions, keyPositions, returned, isUnique: isMerge, skipsRepeats });
  }

  private addReturned(
    action: MergeClause['action'],
    fields: readonly Field[],
    valuePositions: readonly number[],
  ): ChangeRoute['returned'] {
    return this.stored.map((column) => {
      const origin = originOf(column.field, this.target.entity, action, fields);
      if (typeof origin === 'object') return required(valuePositions[origin.assigned]);
      if (origin === 'newId') return origin;
      const type = withNullable(column.type, true);
      return this.add(column.name, origin === 'stored' ? columnRef({ ...column, type }) : literal(null, type));
    });
  }

  /**
   * @param candidates the rows of the target that the write may change
   * @param isStable only a change to a row itself can make it one of them
   */
  lock(candidates: Plan, isStable: boolean): RowLock | undefined {
    const { context, key } = this;
    const { entity } = this.target;
    const [kind] = this.routes.flatMap(({ fragment: { root } }) => ('key' in root ? [root.kind] : []));
    if (!kind || !locksRows(entity, context)) return undefined;
    const write = { kind, entity, key: key.map(({ field }) => field), fields: [], locksOnly: true };
    const keys = planQuery(project(candidates, key.map(passThrough)), context);
    // A row locator changes with its row, which would then pass for a new one.
    const keepsKey = keyFieldsOf(entity, context) !== context.options.describe(entity)?.rowLocator;
    return { keys, fragment: writeOfInput(write, keys.columns, context), skipsOthers: isStable && keepsKey };
  }

  over(rows: Plan): ChangesStep {
    const plan = project(rows, this.items);
    return changesStep(this.write, plan, planQuery(plan, this.context), this.routes, this.context);
  }
}

/** Each row of the join goes to the first clause that holds for it, whose number is the first column. */
function keyedMerge(merge: Merge, context: PlanningContext): Step {
  const { using, conjuncts, clauses } = merge;
  const changes = new Changes(merge, context);
  const inTarget = context.columns.create('in_target', types.boolean);
  const inSource = context.columns.create('in_source', types.boolean);
  const bySource = clauses.some((each) => each.bySource);
  const joined = join(
    bySource ? 'full' : clauses.some(({ action }) => action === 'insert') ? 'left' : 'inner',
    extend(using, [{ column: inSource, expr: TRUE }]),
    extend(changes.target, [{ column: inTarget, expr: TRUE }]),
    conjuncts,
  );
  const isIn = (side: Column, isPresent: boolean): Expr =>
    predicate(isPresent ? 'is_not_null' : 'is_null', [columnRef(side)]);
  const numberOf = (index: number | null): Expr => literal(index, types.integer);
  const branches = clauses.flatMap((each, index) => [
    and([isIn(inTarget, each.action !== 'insert'), isIn(inSource, !each.bySource), each.condition ?? TRUE]),
    numberOf(index),
  ]);
  const candidates = bySource
    ? changes.target
    : join('inner', using, changes.target, conjuncts.filter(isDeterministic));
  const clause = context.columns.create('clause', types.integer);
  changes.add(clause.name, columnRef(clause));
  clauses.forEach((each, index) =>
    changes.addRoute(each, (value) => call('case', [equals(columnRef(clause), numberOf(index)), value])),
  );
  const numbered = extend(joined, [{ column: clause, expr: call('case', [...branches, numberOf(null)]) }]);
  return {
    ...changes.over(filter(numbered, [predicate('is_not_null', [columnRef(clause)])])),
    lock: changes.lock(candidates, false),
  };
}

/** Works out the changes as a query, for the source to apply by key. */
export function planKeyedWrite(write: Update | Delete | Merge, context: PlanningContext): Step {
  if (write.kind === 'merge') return keyedMerge(write, context);
  const changes = new Changes(write, context);
  changes.addRoute({ action: write.kind, assignments: write.kind === 'update' ? write.assignments : [] });
  // `rand() < 0.5` picks other rows each time, so all that it could pick are locked.
  const repeatable = write.conjuncts.filter(isDeterministic);
  return {
    ...changes.over(filter(changes.target, write.conjuncts)),
    lock: changes.lock(filter(changes.target, repeatable), !repeatable.some(hasSubquery)),
  };
}
