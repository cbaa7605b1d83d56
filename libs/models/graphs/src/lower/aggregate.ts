import {
  type AggregateCall as Call,
  call,
  cast,
  type Column,
  columnRef,
  deviation,
  type Expr,
  literal,
  outputColumns,
  resolveAggregate,
} from '@trivium/algebra';
import { required } from '@trivium/errors';
import { isInteger, isNumeric, types } from '@trivium/values';
import type { Need } from '../query/needs';
import type { AggregateCall, Match, Variable } from '../query/query';
import { propertyFields } from '../sources/tables/identity';
import { lowerExpression } from './expressions';
import { asScalar, widened } from './functions';
import { ascending, type Relation } from './relation';
import type { ElementRead } from './stored-scans';
import {
  columnOf,
  type ElementTerm,
  keyColumns,
  keyNames,
  mapTerm,
  propertyTerm,
  scalar,
  type Scalar,
  type Term,
  typed,
} from './term';

const ZERO = literal(0, types.integer);

type Aggregate = (
  operator: string,
  args: readonly Expr[],
  options?: Pick<Call, 'distinct' | 'filter' | 'order'>,
) => Expr;

function countElements(element: ElementTerm, distinct: boolean, aggregate: Aggregate): Scalar | undefined {
  const [key, second] = keyColumns(element);
  if (!distinct) return scalar(aggregate('count', [], { filter: element.isNull && call('not', [element.isNull]) }));
  // The key is NULL just where the element is.
  const mayBeNull = element.entity?.fields.some(({ name, type }) => name === keyNames(element)[0] && type.nullable);
  const isFit = key && !second && !mayBeNull && element.entity?.kind !== 'collection';
  return isFit
    ? scalar(
        aggregate('count', [key], {
          distinct,
          filter: element.link && element.isNull && call('not', [element.isNull]),
        }),
      )
    : undefined;
}

function lowerCall(
  { name, args: [argument, option], distinct }: AggregateCall,
  relation: Relation,
  aggregate: Aggregate,
): Term | undefined {
  if (!argument) return scalar(aggregate('count', []));
  const term = lowerExpression(argument, relation);
  if (name === 'count' && term?.kind === 'element') return countElements(term, distinct, aggregate);
  if (name === 'count' && term?.kind === 'property' && !distinct) return scalar(aggregate(name, [term.json]));
  if (name === 'collect' && term?.kind === 'element') {
    const count = countElements(term, distinct, aggregate);
    return count && { kind: 'sized', size: count.expr };
  }
  const input = asScalar(term);
  if (!input) return undefined;
  const { expr } = input;
  const present = call('is_not_null', [expr]);
  if (name === 'count') return scalar(aggregate(name, [expr], { distinct }));
  if (name === 'avg')
    return isNumeric(expr.type)
      ? scalar(aggregate(name, [isInteger(expr.type) ? expr : cast(expr, types.double)], { distinct }))
      : undefined;
  if (name === 'sum' && isNumeric(expr.type)) {
    const total = aggregate(name, [isInteger(expr.type) ? expr : widened(expr)], { distinct });
    // The sum of nothing is the integer 0.
    const allWhole =
      input.isInteger &&
      call('not', [call('is_false', [aggregate('bool_and', [input.isInteger], { filter: present })])]);
    return scalar(
      call('coalesce', [total, ZERO]),
      isInteger(expr.type) ? undefined : (allWhole ?? call('is_null', [total])),
    );
  }
  if (name === 'min' || name === 'max') {
    const extreme = aggregate(name, [expr]);
    const ofIntegers = input.isInteger && aggregate(name, [expr], { filter: input.isInteger });
    return scalar(extreme, ofIntegers && call('is_true', [call('=', [extreme, ofIntegers])]));
  }
  if (name.startsWith('stdev') && isNumeric(expr.type) && !distinct) {
    const spread = deviation(expr, name === 'stdev', (operator, operand, filter) =>
      aggregate(operator, [operand], { filter }),
    );
    const isOfOne = call('=', [aggregate('count', [expr]), literal(1, types.integer)]);
    return scalar(call('case', [isOfOne, literal(0, types.double), spread]));
  }
  if (input.isInteger) return undefined;
  if (name.startsWith('percentile') && isNumeric(expr.type) && !distinct) {
    const given = option && lowerExpression(option, relation);
    const share = given?.kind === 'constant' && typeof given.value === 'number' ? given.value : NaN;
    if (!(share >= 0 && share <= 1)) return undefined;
    const operator = name === 'percentilecont' ? 'percentile_cont' : 'percentile_disc';
    return scalar(aggregate(operator, [expr, literal(share, types.double)]));
  }
  // Under DISTINCT, SQL orders a list only by its own items.
  if (name !== 'collect' || (distinct && relation.order.length > 0)) return undefined;
  const order = relation.order.length > 0 ? relation.order : undefined;
  return {
    kind: 'cell',
    expr: aggregate('array_agg', [expr], { distinct, filter: present, order }),
    size: aggregate('count', [expr], { distinct }),
  };
}

function narrowedStored(element: ElementTerm, need: Need): ElementTerm {
  const dropped = ['from', 'to', ...(need === 'all' ? [] : ['properties'])];
  const columns = [...element.columns].filter(([name, { type }]) => type.kind !== 'array' && !dropped.includes(name));
  return { ...element, columns: new Map(columns) };
}

/** Just the columns that tell the element from others, that are read, or that a later pattern may join on. */
function narrowed(element: ElementTerm, need: Need, isMatchedAgain: boolean): ElementTerm {
  if (element.stored) return narrowedStored(element, need);
  const { entity, link } = element;
  const keys =
    entity && isMatchedAgain ? [...entity.foreignKeys, ...entity.indexes.filter(({ unique }) => unique)] : [];
  const linking = new Set([...keyNames(element), ...keys.flatMap(({ fields }) => fields)]);
  const properties = entity ? propertyFields(entity) : [];
  const isRead = (name: string): boolean =>
    !link &&
    (need === 'all' || need.includes(name)) &&
    properties.some((field) => field.name === name) &&
    propertyTerm(element, name) !== undefined;
  const columns = new Map([...element.columns].filter(([name]) => linking.has(name) || isRead(name)));
  return { ...element, columns, link: link && { ...link, parent: narrowed(link.parent, [], false) } };
}

/** How the whole statement uses its variables. */
export interface Uses {
  isRead(variable: Variable): boolean;
  need(variable: Variable): Need;
  read(variable: Variable): ElementRead;
  isMatchedAgain(variable: Variable): boolean;
  /** Whether nothing tells a row of the match that comes twice from one that comes once. */
  isWantedOnce(match: Match): boolean;
}

/** A grouping, or without calls a DISTINCT. False if SQL has none that means the same. */
export function lowerAggregate(
  keys: readonly Variable[],
  calls: readonly AggregateCall[],
  relation: Relation,
  uses: Uses,
): boolean {
  const [keyColumns, made, terms] = [new Map<number, Column>(), new Array<Call>(), new Map<Variable, Term>()];
  const aggregate: Aggregate = (name, given, options) => {
    const { type, operator, args } = resolveAggregate(name, given);
    const column = relation.lowering.columns.create(operator, type);
    made.push({ ...options, column, operator, args });
    return columnRef(column);
  };
  const key = (expr: Expr): Expr => {
    const bound = relation.bind(expr, 'key');
    const column = required(outputColumns(relation.plan).find(({ id }) => bound.kind === 'column' && id === bound.id));
    keyColumns.set(column.id, column);
    return bound;
  };

  const byId = new Map<Variable, ElementTerm>();
  for (const variable of keys) {
    const term = typed(relation.terms.get(variable));
    if (
      !term ||
      term.kind === 'cell' ||
      term.kind === 'sized' ||
      (term.kind === 'element' && term.entity?.kind === 'collection')
    )
      return false;
    // A stored node is grouped by its id, and its properties are then read once for the group.
    if (term.kind === 'element' && term.stored?.kind === 'node' && !term.isNull && uses.read(variable).needsRow)
      byId.set(variable, { ...term, columns: new Map([['_id', key(columnOf(term, '_id'))]]) });
    // 0 and 0.0 are one key, which either may stand for.
    else if (term.kind === 'scalar')
      terms.set(variable, scalar(key(term.expr), term.isInteger && aggregate('bool_and', [term.isInteger])));
    else
      terms.set(
        variable,
        mapTerm(
          term.kind === 'element' ? narrowed(term, uses.need(variable), uses.isMatchedAgain(variable)) : term,
          key,
        ),
      );
  }
  for (const each of calls) {
    const term = lowerCall(each, relation, aggregate);
    if (!term) return false;
    terms.set(each.variable, term);
  }
  // With keys, even constant ones, no rows make no group.
  const count = keyColumns.size === 0 && (keys.length > 0 || calls.length === 0) ? aggregate('count', []) : undefined;
  // Groups come in the order of their first rows.
  if (!relation.order.every(({ expr }) => expr.kind === 'column' && keyColumns.has(expr.id)))
    relation.order = keyColumns.size > 0 ? [ascending(aggregate('min', [relation.position()]))] : [];
  relation.plan = { kind: 'aggregate', input: relation.plan, keys: [...keyColumns.values()], calls: made };
  if (count) relation.filter([call('>', [count, ZERO])]);
  for (const [variable, node] of byId) terms.set(variable, relation.lowering.fetch(variable, node, relation));
  relation.isBlocking = true;
  relation.terms = terms;
  return true;
}
