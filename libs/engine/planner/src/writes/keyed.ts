import {
  type Assignment,
  call,
  type Column,
  columnRef,
  type Delete,
  type Expr,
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
import { notSupported } from '@trivium/errors';
import { types, withNullable } from '@trivium/values';
import { and, equals, hasSubquery, isDeterministic, predicate } from '../analysis/expressions';
import { extend } from '../analysis/projections';
import type { PlanningContext } from '../context';
import { planQuery } from '../plan-query';
import type { ChangeRoute, ChangesStep, RowLock, Step } from '../steps';
import { changesStep, keyFieldsOf, locksRows, writeOfInput } from './changes';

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

  constructor(
    scan: Scan,
    private readonly context: PlanningContext,
  ) {
    // An ObjectId read as text would no longer find its document.
    this.key = (keyFieldsOf(scan.entity, context) ?? []).map((field) => ({
      ...context.columns.create(field.name, field.sampled ? types.any : field.type),
      field,
    }));
    this.target = { ...scan, columns: [...scan.columns, ...this.key] };
  }

  add(name: string, expr: Expr): number {
    return this.items.push({ column: this.context.columns.create(name, withNullable(expr.type, true)), expr }) - 1;
  }

  /** @param guard keeps a value from being computed for rows that go another way */
  addRoute({ action, assignments }: MergeClause, isMerge: boolean, guard = (value: Expr): Expr => value): void {
    const { entity } = this.target;
    if (action !== 'insert' && this.key.length === 0) {
      throw notSupported(`A write to "${entity.name}" that its source cannot evaluate, without a primary key,`);
    }
    const given = assignments.filter(({ value }) => value !== undefined || action !== 'insert');
    const key = action === 'insert' ? [] : this.key;
    const keyPositions = key.map((column) =>
      this.add(column.name, columnRef({ ...column, type: withNullable(column.type, true) })),
    );
    const positions = [...keyPositions, ...given.map((each) => this.add(each.field.name, guard(valueOf(each))))];
    const columns = positions.flatMap((position): Column | [] => this.items[position]?.column ?? []);
    const fields = given.map(({ field }) => field);
    const keyed = {
      kind: action === 'update' ? 'updateByKey' : 'deleteByKey',
      key: key.map(({ field }) => field),
    } as const;
    const fragment = writeOfInput(
      { entity, fields, ...(action === 'insert' ? { kind: action } : keyed) },
      columns,
      this.context,
    );
    this.routes.push({
      fragment,
      positions,
      keyPositions: action === 'insert' ? undefined : keyPositions,
      isUnique: isMerge,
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
    return changesStep(this.target.entity, plan, planQuery(plan, this.context), this.routes, this.context);
  }
}

/** Each row of the join goes to the first clause that holds for it, whose number is the first column. */
function keyedMerge({ target, using, conjuncts, clauses }: Merge, context: PlanningContext): Step {
  const changes = new Changes(target, context);
  const marker = context.columns.create('matched', types.boolean);
  const joined = join('left', using, extend(changes.target, [{ column: marker, expr: TRUE }]), conjuncts);
  const numberOf = (index: number | null): Expr => literal(index, types.integer);
  const branches = clauses.flatMap(({ action, condition = TRUE }, index) => [
    and([predicate(action === 'insert' ? 'is_null' : 'is_not_null', [columnRef(marker)]), condition]),
    numberOf(index),
  ]);
  const clause = context.columns.create('clause', types.integer);
  changes.add(clause.name, columnRef(clause));
  clauses.forEach((each, index) =>
    changes.addRoute(each, true, (value) => call('case', [equals(columnRef(clause), numberOf(index)), value])),
  );
  const numbered = extend(joined, [{ column: clause, expr: call('case', [...branches, numberOf(null)]) }]);
  return {
    ...changes.over(filter(numbered, [predicate('is_not_null', [columnRef(clause)])])),
    lock: changes.lock(join('inner', using, changes.target, conjuncts.filter(isDeterministic)), false),
  };
}

/** Works out the changes as a query, for the source to apply by key. */
export function planKeyedWrite(write: Update | Delete | Merge, context: PlanningContext): Step {
  if (write.kind === 'merge') return keyedMerge(write, context);
  const changes = new Changes(write.target, context);
  changes.addRoute({ action: write.kind, assignments: write.kind === 'update' ? write.assignments : [] }, false);
  // `rand() < 0.5` picks other rows each time, so all that it could pick are locked.
  const repeatable = write.conjuncts.filter(isDeterministic);
  return {
    ...changes.over(filter(changes.target, write.conjuncts)),
    lock: changes.lock(filter(changes.target, repeatable), !repeatable.some(hasSubquery)),
  };
}
