import { TriviumError } from '@trivium/errors';
import { bindFromItem } from '../binder/from';
import { declareCommonTables } from '../binder/common-tables';
import { innerScope, type Names, type Scope } from '../binder/scope';
import type { Name, Node } from '../syntax/expression';
import type { FromItem, Query, Select } from '../syntax/query';
import type { Statement } from '../syntax/statement';
import { MARK } from './repair';

/** What kind of name stands at the mark, and the scope that it is in. */
export interface Place {
  readonly wants: 'table' | 'value' | 'column' | 'namespace' | 'nothing';
  readonly scope: Scope;
  /** The select list's aliases, where they can be used. */
  readonly aliases?: readonly string[];
}

function holdsMark(part: unknown): boolean {
  if (typeof part !== 'object' || part === null) return false;
  return ('quoted' in part && 'name' in part && part.name === MARK) || Object.values(part).some(holdsMark);
}

const isKind = (part: object, kind: string): boolean => 'kind' in part && part.kind === kind;
const isQuery = (part: object): part is Query => isKind(part, 'query');

const leavesOf = (item: FromItem): FromItem[] =>
  item.kind === 'join' && !item.alias ? [...leavesOf(item.left), ...leavesOf(item.right)] : [item];

/** The names of those items that can be bound. One that is misspelled or unfinished hides none of the others. */
function namesOf(outer: Scope, items: readonly FromItem[]): Names {
  return items.flatMap(leavesOf).reduce<Names>(
    (before, item) => {
      if (holdsMark(item)) return before;
      try {
        const { relations, columns } = bindFromItem(outer, item, before);
        return { relations: [...before.relations, ...relations], columns: [...before.columns, ...columns] };
      } catch (error) {
        if (error instanceof TriviumError) return before;
        throw error;
      }
    },
    { relations: [], columns: [] },
  );
}

const over = (outer: Scope, items: readonly FromItem[]): Scope =>
  innerScope(outer, namesOf(outer, items), outer.clause);

const tableNamed = (name: Name, { span }: Node): FromItem => ({ kind: 'table', name, span });

/** Follows the mark down through expressions, to a name or into a subquery. */
function placeBelow(scope: Scope, part: unknown, aliases?: readonly string[]): Place {
  if (typeof part !== 'object' || part === null) return { wants: 'nothing', scope };
  if (isQuery(part)) return placeInQuery(scope, part);
  const isCalled = isKind(part, 'call') && 'name' in part && holdsMark(part.name);
  if (isKind(part, 'reference') || isCalled) return { wants: 'value', scope, aliases };
  return placeBelow(scope, Object.values(part).find(holdsMark), aliases);
}

function placeInQuery(outer: Scope, query: Query): Place {
  const { commonTables, body, orderBy } = query;
  const index = commonTables.findIndex(holdsMark);
  const scope = declareCommonTables(outer, {
    ...query,
    commonTables: index < 0 ? commonTables : commonTables.slice(0, query.recursive ? index + 1 : index),
  });
  if (index >= 0) return placeBelow(scope, commonTables[index]);
  return placeInBody(scope, body, orderBy);
}

function placeInBody(scope: Scope, body: Query['body'], orderBy: Query['orderBy']): Place {
  if (body.kind === 'select') return placeInSelect(scope, body, orderBy);
  const operand = body.kind === 'setOperation' ? (body.operands.find(holdsMark) ?? body.operands[0]) : undefined;
  return operand ? placeInBody(scope, operand, orderBy) : placeBelow(scope, body);
}

function placeInSelect(outer: Scope, select: Select, orderBy: Query['orderBy']): Place {
  const late = [select.groupBy, select.having, orderBy];
  if (!holdsMark(late)) return placeInFrom(outer, select.from) ?? placeBelow(over(outer, select.from), select);
  return placeBelow(
    over(outer, select.from),
    late,
    select.items.flatMap(({ alias }) => alias?.name ?? []),
  );
}

function usingHoldsMark(item: FromItem): boolean {
  return item.kind === 'join' && (holdsMark(item.using) || usingHoldsMark(item.left) || usingHoldsMark(item.right));
}

function placeInFrom(outer: Scope, items: readonly FromItem[]): Place | undefined {
  if (items.some(usingHoldsMark)) return { wants: 'column', scope: over(outer, items) };
  const leaves = items.flatMap(leavesOf);
  const leaf = leaves.find(holdsMark);
  if (!leaf) return undefined;
  if (leaf.kind === 'table') return { wants: holdsMark(leaf.name) ? 'table' : 'nothing', scope: outer };
  return placeBelow(
    leaf.kind === 'derived' && !leaf.lateral ? outer : over(outer, leaves.slice(0, leaves.indexOf(leaf))),
    leaf,
  );
}

/** A name that is not in an expression is, in a statement about one table, one of its columns. */
function placeAbout(root: Scope, tables: readonly FromItem[], statement: Statement): Place {
  const inFrom = placeInFrom(root, tables);
  if (inFrom) return inFrom;
  const place = placeBelow(over(root, tables), statement);
  return place.wants === 'nothing' && place.scope.parent === root
    ? { wants: 'column', scope: over(root, tables.slice(0, 1)) }
    : place;
}

export function placeOfMark(root: Scope, statement: Statement): Place {
  switch (statement.kind) {
    case 'explain':
      return placeOfMark(root, statement.statement);
    case 'insert':
      return holdsMark(statement.query)
        ? placeBelow(root, statement.query)
        : placeAbout(root, [statement.target], statement);
    case 'update':
    case 'delete':
      return placeAbout(root, [statement.target, ...statement.from], statement);
    case 'merge':
      return placeAbout(root, [statement.target, statement.using], statement);
    case 'alter':
      return placeAbout(root, [tableNamed(statement.name, statement)], statement);
    case 'drop':
    case 'truncate':
      return placeAbout(
        root,
        statement.names.map((name) => tableNamed(name, statement)),
        statement,
      );
    case 'show': {
      const { body } = statement;
      if (body.kind === 'columns' || body.kind === 'definition')
        return placeAbout(root, [tableNamed(body.name, statement)], statement);
      return { wants: body.kind === 'tables' && holdsMark(body.namespace) ? 'namespace' : 'nothing', scope: root };
    }
    case 'administration': {
      const { body } = statement;
      const isExisting =
        body.kind === 'useNamespace' || body.kind === 'dropNamespace' || body.kind === 'renameNamespace';
      return {
        wants: holdsMark(isExisting ? body.name : 'namespace' in body && body.namespace) ? 'namespace' : 'nothing',
        scope: root,
      };
    }
    default:
      return placeBelow(root, statement);
  }
}
