import {
  call,
  columnsUsedBy,
  conjunctsOf,
  type Entity,
  type Expr,
  FALSE,
  filter,
  type Merge,
  type MergeClause,
  type Scan,
  TRUE,
  type Write,
} from '@trivium/algebra';
import type { Action } from '@trivium/contracts';
import { required } from '@trivium/errors';
import { withCommonTables } from '../binder/common-tables';
import { aliased, bindFrom, sideBySide } from '../binder/from';
import { bindCondition } from '../binder/nested';
import { rowItems } from '../binder/queries';
import { type BoundFrom, innerScope, type Names, NO_NAMES, type Scope } from '../binder/scope';
import { scanOf } from '../binder/tables';
import type * as syntax from '../syntax/statement';
import { bindInsert, insertTarget } from './insert';
import { bindReturning } from './returning';
import { bindAssignment, bindSetList, insertedFields, writableEntity } from './targets';

/** The table that a statement changes, and the others that it joins to that. */
interface Sides {
  readonly entity: Entity;
  readonly target: Scan;
  readonly names: Names;
  readonly joined: BoundFrom;
}

export const bindModification = (root: Scope, statement: syntax.Modification): Action =>
  withCommonTables(root, statement, (scope) => {
    const finish = (entity: Entity, write: Write, joined: Names): Action =>
      statement.returning.length > 0
        ? bindReturning(scope, entity, write, statement, joined)
        : { kind: 'write', write };
    if (statement.kind === 'insert') {
      const entity = insertTarget(scope, statement);
      return finish(entity, bindInsert(scope, entity, statement), NO_NAMES);
    }
    const entity = writableEntity(scope, statement.target.name);
    const table = scanOf(scope.binding, entity);
    const joined = bindFrom(scope, statement.kind === 'merge' ? [statement.using] : statement.from);
    const sides = { entity, target: table.plan, names: aliased(table, statement.target.alias), joined };
    const write =
      statement.kind === 'merge' ? bindMerge(scope, sides, statement) : bindSearched(scope, sides, statement);
    return finish(entity, write, joined);
  });

function bindSearched(
  root: Scope,
  { entity, target, names, joined }: Sides,
  statement: syntax.Update | syntax.Delete,
): Write {
  const { kind, from, where } = statement;
  const scope = innerScope(root, sideBySide(names, joined, from[0] ?? statement.target), kind.toUpperCase());
  const conjuncts = where ? conjunctsOf(bindCondition(scope, where)) : [];
  const assignments = kind === 'update' ? bindSetList(scope, entity, statement.assignments) : [];
  if (from.length === 0)
    return kind === 'update' ? { kind, target, conjuncts, assignments } : { kind, target, conjuncts };
  // What joins the other tables to one another goes with them, or they would travel as a cross product.
  const readsTarget = (conjunct: Expr): boolean => {
    const used = columnsUsedBy(conjunct);
    return used.size === 0 || target.columns.some(({ id }) => used.has(id));
  };
  return {
    kind: 'merge',
    target,
    using: filter(
      joined.plan,
      conjuncts.filter((conjunct) => !readsTarget(conjunct)),
    ),
    conjuncts: conjuncts.filter(readsTarget),
    clauses: [{ action: kind, assignments }],
    isJoin: true,
  };
}

function bindMerge(root: Scope, { entity, target, names, joined }: Sides, statement: syntax.Merge): Merge {
  const scopes = {
    MATCHED: innerScope(root, sideBySide(names, joined, statement.using), 'MERGE'),
    'NOT MATCHED': innerScope(root, joined, 'MERGE'),
    'NOT MATCHED BY SOURCE': innerScope(root, names, 'MERGE'),
  };
  // DO NOTHING only keeps its rows from the later clauses of their kind.
  const passed = new Map<syntax.MergeClause['when'], readonly Expr[]>();
  const clauses: MergeClause[] = [];
  for (const clause of statement.clauses) {
    const scope = scopes[clause.when];
    const own = clause.condition ? [bindCondition(scope, clause.condition)] : [];
    const earlier = passed.get(clause.when) ?? [];
    if (clause.action === 'nothing') {
      passed.set(clause.when, [...earlier, call('not', [call('coalesce', [own[0] ?? TRUE, FALSE])])]);
      continue;
    }
    const conditions = [...earlier, ...own];
    clauses.push({
      action: clause.action,
      condition: conditions.length > 1 ? call('and', conditions) : conditions[0],
      assignments: assignmentsOf(scope, entity, clause),
      ...(clause.when === 'NOT MATCHED BY SOURCE' && { bySource: true }),
    });
  }
  return {
    kind: 'merge',
    target,
    using: joined.plan,
    conjuncts: conjunctsOf(bindCondition(scopes.MATCHED, statement.on)),
    clauses: clauses.length > 0 ? clauses : [{ action: 'insert', condition: FALSE, assignments: [] }],
  };
}

function assignmentsOf(scope: Scope, entity: Entity, clause: syntax.MergeClause): MergeClause['assignments'] {
  if (clause.action !== 'insert')
    return clause.action === 'update' ? bindSetList(scope, entity, clause.assignments) : [];
  const fields = insertedFields(scope.binding, entity, clause.columns);
  const values = rowItems({ kind: 'row', items: clause.values, span: clause.span }, fields.length);
  return fields.map((field, position) => bindAssignment(scope, field, required(values[position])));
}
