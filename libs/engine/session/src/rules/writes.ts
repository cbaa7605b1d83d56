import {
  type Assignment,
  call,
  cast,
  columnRef,
  type Delete,
  type EntityRef,
  type Expr,
  FALSE,
  filter,
  type Insert,
  isLeakproof,
  join,
  type KeyedWrite,
  literal,
  mapOperands,
  type Merge,
  type MergeClause,
  outputColumns,
  passThrough,
  type Plan,
  project,
  targetOf,
  TRUE,
  type Update,
  type Write,
} from '@trivium/algebra';
import { notSupported, required } from '@trivium/errors';
import { types, withNullable } from '@trivium/values';
import { readsOfWrite } from '../access/needs';
import { endConditions, hasOneOf, isElement, ruledEntities } from './graphs';
import { dependsOnRowToFail, subqueriesOf } from './leaks';
import { NewRow } from './new-row';
import { hasPolicies, policyConditions, type RowCommand, textsOf } from './policies';
import type { Reader, Rewriting } from './rewriting';
import { type Row, ScannedRow } from './row';
import { storedRowConditions } from './scans';

const and = (conditions: readonly Expr[]): Expr => (conditions.length > 0 ? call('and', conditions) : TRUE);

/** `value` is evaluated only where the condition holds. */
const guarded = (condition: Expr, value: Expr, otherwise: Expr = literal(null, value.type)): Expr =>
  call('case', [condition, value, otherwise]);

const withoutTrue = (conditions: readonly Expr[]): Expr[] =>
  conditions.filter((each) => each.kind !== 'literal' || each.value !== true);

/**
 * The policies on the target of a write. Rows that USING hides are left alone. WITH CHECK becomes a part of a value that
 * is written, so it is evaluated for just the rows that change, before they do.
 */
export class WriteRules {
  private readonly entity: EntityRef;
  /** As in PostgreSQL, a write that reads its target obeys the policies for SELECT too. */
  private readonly reading: readonly RowCommand[];

  constructor(
    private readonly write: Write,
    private readonly reader: Reader,
    private readonly rewriting: Rewriting,
  ) {
    this.entity = targetOf(write);
    this.reading = readsOfWrite(write).length > 0 ? ['select'] : [];
  }

  apply(): Promise<Write> {
    const { write } = this;
    if (write.kind === 'insert') return this.insert(write);
    if (write.kind === 'merge') return this.merge(write);
    return 'target' in write ? this.searched(write) : this.keyed(write);
  }

  private async insert(insert: Insert): Promise<Insert> {
    const { fields, input, onConflict } = insert;
    const values = outputColumns(input).map(columnRef);
    const assignments = fields.map((field, position) => ({ field, value: values[position] }));
    const checked = { ...insert, input: this.requiring(input, await this.checks('insert', assignments)) };
    if (!onConflict?.update) return checked;

    const { update } = onConflict;
    const row = new ScannedRow(update.target, this.rewriting);
    const isUsable = this.permitted(await this.usable(['select', 'update'], row), 'change a stored row');
    const conjuncts = [guarded(isUsable, and(update.conjuncts), FALSE)];
    const assigned = await this.checkedAssignments('update', update.assignments, row);
    const ruled = { ...update, conjuncts, assignments: assigned, target: row.scan };
    return { ...checked, onConflict: { ...onConflict, update: ruled } };
  }

  private async searched(write: Update | Delete): Promise<Write> {
    const row = new ScannedRow(write.target, this.rewriting);
    const conjuncts = await this.narrowed(write.conjuncts, [...this.reading, write.kind], row);
    if (write.kind === 'delete') return { ...write, conjuncts, target: row.scan };
    const assignments = await this.checkedAssignments('update', write.assignments, row);
    return { ...write, conjuncts, assignments, target: row.scan };
  }

  private async merge(merge: Merge): Promise<Merge> {
    const row = new ScannedRow(merge.target, this.rewriting);
    const joinedAction = merge.isJoin ? merge.clauses.map(({ action }) => action) : [];
    const conjuncts = await this.narrowed(merge.conjuncts, ['select', ...joinedAction], row);
    const clauses: MergeClause[] = [];
    for (const clause of merge.clauses) {
      const { action, bySource } = clause;
      let { condition } = clause;
      if (action !== 'insert' && !merge.isJoin) {
        // As in PostgreSQL, MERGE fails on a row that the user sees and may not change.
        const mayChange = this.isCoveredBySelect(action)
          ? TRUE
          : this.permitted(await this.usable([action], row), 'change a stored row');
        const holds = guarded(condition ?? TRUE, mayChange, FALSE);
        condition = bySource ? and(await this.narrowed([holds], ['select'], row)) : holds;
      }
      const assignments =
        action === 'delete'
          ? []
          : await this.checkedAssignments(action, clause.assignments, action === 'update' ? row : undefined);
      clauses.push({ ...clause, condition, assignments });
    }
    return { ...merge, conjuncts, clauses, target: row.scan };
  }

  /** MQL and Cypher have read these rows and count them as changed, so one that may not be is an error. */
  private async keyed(write: KeyedWrite): Promise<KeyedWrite> {
    if (write.locksOnly) return write;
    const { entity, key, fields, input } = write;
    const columns = outputColumns(input);
    const values = columns.map(columnRef);
    const row = new ScannedRow({ kind: 'scan', entity, columns: [] }, this.rewriting);
    const isRow = key.map((field, position) => call('=', [row.valueOf(field), required(values[position])]));
    const assignments = fields.map((field, position) => ({ field, value: values[key.length + position] }));
    const isUpdate = write.kind === 'updateByKey';
    const conditions = [
      ...(await this.usable([isUpdate ? 'update' : 'delete'], row)),
      ...(isUpdate ? await this.checks('update', assignments, row) : []),
    ];
    return { ...write, input: this.requiring(join('inner', input, row.scan, isRow), conditions, columns) };
  }

  private isCoveredBySelect(command: RowCommand): boolean {
    const texts = (each: RowCommand): string =>
      JSON.stringify(textsOf({ entity: this.entity, command: each, clause: 'using' }, this.reader));
    return !isElement(this.entity) && texts(command) === texts('select');
  }

  private usable(commands: readonly RowCommand[], row: Row): Promise<Expr[]> {
    const needed = commands.filter(
      (each) => each === 'select' || !commands.includes('select') || !this.isCoveredBySelect(each),
    );
    return storedRowConditions(this.entity, needed, row, this.reader, this.rewriting);
  }

  /** The user's conditions with the policies', which those that can fail must wait for. */
  private async narrowed(conjuncts: readonly Expr[], commands: readonly RowCommand[], row: Row): Promise<Expr[]> {
    const failing = conjuncts.filter((conjunct) => !isLeakproof(conjunct));
    const narrowed = [...(await this.usable(commands, row)), ...conjuncts.filter(isLeakproof)];
    if (failing.length === 0) return narrowed;
    // DuckDB runs a subquery and its operands for all rows at once, whatever CASE it stands in.
    const subqueries = failing.flatMap(subqueriesOf);
    if (subqueries.some(dependsOnRowToFail))
      throw notSupported(`A correlated subquery that can fail, in the condition of a write that a policy limits,`);
    const guards = new Map<Expr, Expr>();
    for (const operand of subqueries.flatMap((each) => (each.mode === 'some' ? each.operands : [])))
      if (!isLeakproof(operand)) guards.set(operand, and(await this.usable(commands, row)));
    const withGuards = (expr: Expr): Expr => {
      const guard = guards.get(expr);
      return guard ? guarded(guard, mapOperands(expr, withGuards)) : mapOperands(expr, withGuards);
    };
    return [...narrowed, guarded(and(await this.usable(commands, row)), and(failing.map(withGuards)), FALSE)];
  }

  /** What the new row must meet, unless the stored one's having passed USING sees to that. */
  private async checks(
    command: 'insert' | 'update',
    assignments: readonly Assignment[],
    stored?: Row,
  ): Promise<Expr[]> {
    const { entity, reader, rewriting } = this;
    const row = new NewRow(entity, assignments, stored);
    const conditions = await policyConditions({ entity, command, clause: 'check' }, row, reader, rewriting);
    // A write that reads must not hide its rows from itself.
    const reading = command === 'update' || this.write.returning ? this.reading : [];
    for (const each of reading)
      conditions.push(...(await policyConditions({ entity, command: each, clause: 'using' }, row, reader, rewriting)));
    const texts = (clause: 'using' | 'check'): string => JSON.stringify(textsOf({ entity, command, clause }, reader));
    const isImplied = stored && !row.hasChanged && (!hasPolicies(entity, reader) || texts('check') === texts('using'));
    return [
      ...(isImplied ? [] : conditions),
      ...(isElement(entity) ? await this.elementChecks(row, stored, assignments) : []),
    ];
  }

  private async elementChecks(row: Row, stored: Row | undefined, assignments: readonly Assignment[]): Promise<Expr[]> {
    const { entity, reader, rewriting } = this;
    if (entity.kind === 'relationship') return stored ? [] : endConditions(entity, row, reader, rewriting);
    if (assignments.some(({ field }) => field.role === 'labels'))
      throw notSupported('Writing labels in a graph that has policies');
    // Only this label's policies are checked, so a node that others hold for is not changed through it.
    const others = ruledEntities(entity.namespace, 'label', reader).filter(({ name }) => name !== entity.name);
    return stored && others.length > 0
      ? [
          call('not', [
            hasOneOf(
              others.map(({ name }) => name),
              entity,
              stored,
            ),
          ]),
        ]
      : [];
  }

  private async checkedAssignments(
    command: 'insert' | 'update',
    assignments: readonly Assignment[],
    stored?: Row,
  ): Promise<readonly Assignment[]> {
    const conditions = withoutTrue(await this.checks(command, assignments, stored));
    if (conditions.length === 0) return assignments;
    const position = assignments.findIndex(({ value }) => value !== undefined);
    const { field, value } = assignments[position] ?? {};
    if (!field || !value) throw notSupported('A write of nothing but defaults, which a policy checks,');
    return assignments.with(position, { field, value: cast(guarded(this.permitted(conditions), value), value.type) });
  }

  /** The same rows, unless one of them fails a condition. */
  private requiring(rows: Plan, conditions: readonly Expr[], columns = outputColumns(rows)): Plan {
    const isPermitted = this.permitted(conditions);
    const [first, ...others] = columns;
    if (isPermitted === TRUE) return project(rows, columns.map(passThrough));
    if (!first) return filter(rows, [isPermitted]);
    const column = this.rewriting.column(first.name, withNullable(first.type, true));
    return project(rows, [{ column, expr: guarded(isPermitted, columnRef(first)) }, ...others.map(passThrough)]);
  }

  private permitted(conditions: readonly Expr[], act = 'write this row'): Expr {
    const { namespace, name } = this.entity;
    const message = `A policy on "${namespace.name}.${name}" does not let "${this.reader.rights.user}" ${act}.`;
    const needed = withoutTrue(conditions);
    return needed.length === 0 ? TRUE : call('permitted', [and(needed), literal(message, types.text)]);
  }
}
