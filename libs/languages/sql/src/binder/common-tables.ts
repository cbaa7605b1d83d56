import { type Column, MAX_DIGITS, sameType } from '@trivium/algebra';
import { notSupported, required, TriviumError } from '@trivium/errors';
import { type DataType, types, withNullable } from '@trivium/values';
import type { Identifier } from '../syntax/expression';
import type { CommonTable, Query, SetOperation } from '../syntax/query';
import { bindBody, bindQuery } from './nested';
import { renamed } from './projection';
import { bindUse } from './reuse';
import { combine, commonColumnTypes, conformed, resultOf } from './set-operations';
import type { BoundQuery, CommonTableBinder, Scope } from './scope';

const declare = (scope: Scope, { name }: Identifier, bind: CommonTableBinder['bind']): Scope => ({
  ...scope,
  commonTables: [{ name, bind }, ...scope.commonTables],
});

type WithClause = Pick<Query, 'commonTables' | 'recursive'>;

/** @param unused gathers the binders of the tables, each of which takes itself out when it is used */
export function declareCommonTables(
  outer: Scope,
  { commonTables, recursive }: WithClause,
  unused = new Set<() => BoundQuery>(),
): Scope {
  return commonTables.reduce((before, table, index) => {
    if (commonTables.slice(0, index).some(({ name }) => name.name === table.name.name)) {
      throw new TriviumError('ALREADY_EXISTS', `WITH defines "${table.name.name}" twice.`, { span: table.name.span });
    }
    const bindTable = (): BoundQuery => {
      unused.delete(bindTable);
      return recursive ? bindRecursive(before, table) : named(table, bindQuery(before, table.query));
    };
    unused.add(bindTable);
    const key = JSON.stringify([outer.views.at(-1), table.name.span?.start]);
    return declare(before, table.name, (use) =>
      bindUse(outer.binding, use, { key, drawsOnce: true, materialized: table.materialized, bind: bindTable }),
    );
  }, outer);
}

/** Binds a query's body with its WITH clause in scope. */
export function withCommonTables<T>(outer: Scope, clause: WithClause, bind: (scope: Scope) => T): T {
  const unused = new Set<() => BoundQuery>();
  const result = bind(declareCommonTables(outer, clause, unused));
  // One that is never used must still be valid. Binding a later one takes those that it uses off the list.
  for (const bindTable of [...unused].reverse()) if (unused.has(bindTable)) bindTable();
  return result;
}

const named = (table: CommonTable, { plan, columns }: BoundQuery): BoundQuery => ({
  plan,
  columns: renamed(columns, table.columns),
});

function bindRecursive(outer: Scope, table: CommonTable): BoundQuery {
  const { query } = table;
  const withoutSelf = declare(outer, table.name, ({ name, span }) => {
    const hint =
      'Write it as a first query, UNION [ALL], and a last query that uses it once, with no ORDER BY or LIMIT.';
    throw new TriviumError('INVALID_STATEMENT', `"${name}" cannot refer to itself here.`, { span, hint });
  });
  const { body } = query;
  if (
    body.kind !== 'setOperation' ||
    body.operator !== 'UNION' ||
    query.orderBy.length > 0 ||
    query.limit ||
    query.offset
  ) {
    return named(table, bindQuery(withoutSelf, query));
  }
  return withCommonTables(withoutSelf, query, (scope) => {
    const seed = combine(
      scope.binding,
      body,
      body.operands.slice(0, -1).map((operand) => bindBody(scope, operand)),
    );
    return iterate(scope, table.name, body, named(table, seed));
  });
}

/** The type with room for whatever later rounds may add. */
function roomy(type: DataType, isScaleSettled: boolean): DataType {
  if (type.kind === 'text') return types.text;
  if (type.kind === 'array') return types.array(roomy(type.element, isScaleSettled));
  if (type.kind !== 'decimal' || type.precision === undefined) return withNullable(type, true);
  return isScaleSettled ? types.decimal(Math.max(MAX_DIGITS, type.precision), type.scale) : types.decimal();
}

const MOST_WIDENINGS = 8;

/** The step's types depend on its input's, so it is bound until they no longer widen. */
function iterate(scope: Scope, name: Identifier, union: SetOperation, seed: BoundQuery): BoundQuery {
  const { binding } = scope;
  const id = binding.nextRecursion();
  let wanted = seed.columns.map(({ expr }) => roomy(expr.type, true));
  const newColumns = (): Column[] =>
    seed.columns.map((column, position) => binding.column(column.name, required(wanted[position]), [column.expr]));
  for (let round = 0; round < MOST_WIDENINGS; round++) {
    let working: BoundQuery | undefined;
    const useWorkingTable = ({ span }: Identifier): BoundQuery => {
      if (working) throw notSupported(`Using "${name.name}" more than once in its own definition`, { span });
      return (working = resultOf({ kind: 'workingTable', of: id, columns: newColumns() }, seed));
    };
    const step = bindBody(declare(scope, name, useWorkingTable), required(union.operands.at(-1)));
    if (!working) return combine(binding, union, [seed, step]);
    const common = commonColumnTypes(binding, [working, step], union).map((type, position) =>
      roomy(type, round === 0 || sameType(roomy(type, true), required(wanted[position]))),
    );
    if (common.every((type, position) => sameType(type, required(wanted[position])))) {
      const [first, next] = [
        conformed(binding, seed, wanted, union.span),
        conformed(binding, step, wanted, union.span),
      ];
      return resultOf(
        { kind: 'recursive', id, all: union.all, seed: first.plan, step: next.plan, columns: newColumns() },
        seed,
      );
    }
    wanted = common;
  }
  throw new TriviumError('TYPE_MISMATCH', `The types of "${name.name}" grow with every round.`, {
    span: name.span,
    hint: 'CAST its columns.',
  });
}
