import { call, type Expr, join, ONE_ROW } from '@trivium/algebra';
import { matchName, TriviumError } from '@trivium/errors';
import type { Identifier } from '../syntax/expression';
import type { Alias, FromItem, Join } from '../syntax/query';
import { bindCondition, bindQuery } from './nested';
import { findNamed, unknownColumn } from './names';
import { renamed } from './projection';
import { sampled } from './sample';
import { type BoundFrom, innerScope, type NamedValue, type Names, NO_NAMES, type Relation, type Scope } from './scope';
import { bindTableFunction, bindUnnest } from './table-functions';
import { bindTable, type BoundTable } from './tables';
import { apply, nullExtended } from './typing';

const joinTypes = { CROSS: 'inner', INNER: 'inner', LEFT: 'left', RIGHT: 'left', FULL: 'full' } as const;

export function bindFrom(outer: Scope, [first, ...rest]: readonly FromItem[]): BoundFrom {
  if (!first) return { ...NO_NAMES, plan: ONE_ROW };
  const { span } = first;
  return bindFromItem(
    outer,
    rest.reduce((left, right) => ({ kind: 'join', type: 'CROSS', natural: false, left, right, span }), first),
  );
}

/** @param before the items to its left, which it sees if it is lateral */
export function bindFromItem(outer: Scope, item: FromItem, before: Names = NO_NAMES): BoundFrom {
  const lateral = (): Scope => innerScope(outer, before, 'FROM');
  return outer.binding.descend(item.span, () => {
    switch (item.kind) {
      case 'table':
        return aliased(sampled(outer, bindTable(outer, item.name), item.sample), item.alias);
      case 'derived':
        return aliased(bindQuery(item.lateral ? lateral() : outer, item.query), item.alias);
      case 'unnest':
        return aliased(bindUnnest(lateral(), item), item.alias);
      case 'function':
        return aliased(bindTableFunction(lateral(), item), item.alias);
      case 'join': {
        const joined = bindJoin(outer, item, before);
        return item.alias ? aliased({ plan: joined.plan, columns: joined.columns }, item.alias) : joined;
      }
    }
  });
}

export function aliased({ plan, ...table }: BoundTable, alias: Alias | undefined): BoundFrom {
  const relation: Relation = alias
    ? { ...table, name: alias.name.name, namespace: undefined, columns: renamed(table.columns, alias.columns) }
    : table;
  return { plan, relations: [relation], columns: relation.columns };
}

export function sideBySide(left: Names, right: Names, { span }: FromItem): Names {
  for (const { name, namespace } of right.relations) {
    const clashes = (other: Relation): boolean =>
      other.name === name && (!namespace || !other.namespace || other.namespace === namespace);
    if (name === undefined || !left.relations.some(clashes)) continue;
    throw new TriviumError('AMBIGUOUS_NAME', `FROM has more than one "${name}".`, {
      span,
      hint: 'Give each an alias of its own.',
    });
  }
  return { relations: [...left.relations, ...right.relations], columns: [...left.columns, ...right.columns] };
}

function asOuter({ relations, columns }: Names): Names {
  const extended = new Map<NamedValue, NamedValue>();
  const extend = (column: NamedValue): NamedValue =>
    extended.get(column) ?? extended.set(column, { ...column, expr: nullExtended(column.expr) }).get(column) ?? column;
  return {
    relations: relations.map((relation) => ({
      ...relation,
      isOptional: true,
      columns: relation.columns.map(extend),
      openDocument: relation.openDocument && nullExtended(relation.openDocument),
    })),
    columns: columns.map(extend),
  };
}

function bindJoin(outer: Scope, node: Join, before: Names): BoundFrom {
  const left = bindFromItem(outer, node.left, before);
  const keepsRight = node.type === 'RIGHT' || node.type === 'FULL';
  const visible = {
    relations: [...before.relations, ...left.relations],
    columns: [...before.columns, ...left.columns],
  };
  const right = bindFromItem(outer, node.right, keepsRight ? before : visible);
  const shared = node.natural ? commonNames(left, right, node) : (node.using ?? []);
  const conditions: Expr[] = node.on
    ? [bindCondition(innerScope(outer, sideBySide(left, right, node.right), 'ON'), node.on)]
    : shared.map((name) =>
        apply(
          outer.binding,
          '=',
          [left, right].map((side) => joinColumn(outer, side, name).expr),
          name.span,
        ),
      );
  const plan =
    node.type === 'RIGHT'
      ? join('left', right.plan, left.plan, conditions)
      : join(joinTypes[node.type], left.plan, right.plan, conditions);

  const sides = [
    keepsRight ? asOuter(left) : left,
    node.type === 'LEFT' || node.type === 'FULL' ? asOuter(right) : right,
  ] as const;
  const { relations, columns } = sideBySide(...sides, node.right);
  const pairs = shared.map((name) => [joinColumn(outer, sides[0], name), joinColumn(outer, sides[1], name)] as const);
  const merged = pairs.map(([first, second]) => {
    if (node.type === 'FULL')
      return {
        name: first.name,
        storedName: first.storedName,
        expr: call('coalesce', [first.expr, second.expr], node.span),
      };
    return node.type === 'RIGHT' ? second : first;
  });
  const taken = new Set(pairs.flat());
  return { plan, relations, columns: [...merged, ...columns.filter((column) => !taken.has(column))] };
}

function joinColumn({ binding }: Scope, side: Names, name: Identifier): NamedValue {
  const column = findNamed(name, side.columns);
  if (column) return column;
  for (const { entity } of side.relations) if (entity) binding.knowledge.searchFor(entity, name);
  throw unknownColumn(name, 'both sides of the join', side.columns);
}

function commonNames(left: Names, right: Names, { span }: Join): Identifier[] {
  const [ours, theirs] = [left, right].map(({ columns }) => columns.filter((column) => !column.hidden));
  return (ours ?? [])
    .filter(({ name }) => matchName(name, theirs ?? [], (column) => column.name, span))
    .map(({ name }) => ({ name, quoted: true, span }));
}
