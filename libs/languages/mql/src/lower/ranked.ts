import { call, columnRef, type Expr, resolveWindow, type SortKey, type WindowCall } from '@trivium/algebra';
import { anyOf, asDocument, onlyField, shellText, type Test } from '@trivium/documents';
import { isInt32, notNull, types, type Value } from '@trivium/values';
import { pathsInGroup } from '../tables/needed-fields';
import { type AggregateRequest, lowerAccumulator } from './accumulators';
import { lowerExpression } from './expressions';
import { lowerGroupKey, mergesValues, WHOLE_PARTITION } from './group';
import { integer } from './operators/operands';
import { lowerOrder } from './order';
import { isCollated, type Site } from './site';
import { constant, deferred, fieldsTerm, mapLeaves, narrowed, type Term } from './term';

/** What a group's key is made of. */
function partitionOf(key: Term, site: Site): Expr[] | undefined {
  const exprs: Expr[] = [];
  const add = (test: Test): Test => {
    if (typeof test !== 'boolean') exprs.push(test);
    return test;
  };
  const mapped = mapLeaves(
    key,
    (leaf) => {
      if (leaf.kind !== 'scalar' || !isCollated(leaf, site.environment)) return undefined;
      for (const part of [leaf.expr, leaf.missing]) add(part);
      return leaf;
    },
    add,
  );
  return mapped && exprs.filter(({ kind }) => kind !== 'literal');
}

const reversed = (order: readonly SortKey[]): SortKey[] =>
  order.map((key) => ({ ...key, descending: !key.descending, nullsFirst: !key.nullsFirst }));

function orNull(term: Term): Term {
  if (term.kind === 'constant') return constant(term.value ?? null);
  if (term.kind === 'scalar' || term.kind === 'cell') return { ...term, missing: false };
  return term.kind === 'fields' && term.missing === false ? term : deferred([term], ([value]) => value ?? null);
}

const PICKING = ['$first', '$last', '$top', '$bottom'];

/**
 * A group that takes its values from one of its documents keeps just that row, so they may be of any kind, such as the
 * whole document. Its other accumulators are windows.
 */
export function pickRows(group: Value, site: Site): boolean {
  const { stream, environment } = site;
  const outputs = [...asDocument(group)]
    .filter(([name]) => name !== '_id')
    .map(([name, written]) => {
      const [accumulator, operand] = onlyField(written);
      const options = accumulator === '$top' || accumulator === '$bottom' ? asDocument(operand) : undefined;
      return { name, accumulator, sortBy: options?.get('sortBy'), input: options ? options.get('output') : operand };
    });
  const picks = outputs.filter(({ accumulator }) => PICKING.includes(accumulator));
  const ways = new Set(picks.map(({ accumulator, sortBy }) => accumulator + shellText(sortBy)));
  const [pick] = picks;
  if (!pick || ways.size > 1 || stream.guards.length > 0) return false;
  const key = lowerGroupKey(group, site);
  const partitionBy = mergesValues(key) ? undefined : partitionOf(key, site);
  const order = pick.sortBy === undefined ? stream.order : lowerOrder(pick.sortBy, site);
  if (!partitionBy || !order) return false;

  const calls: WindowCall[] = [];
  const orderBy = pick.accumulator === '$first' || pick.accumulator === '$top' ? order : reversed(order);
  const windowed = ({ operator: name, args: given, filter }: AggregateRequest, frame?: WindowCall['frame']): Expr => {
    const { type, operator, args } = resolveWindow(name, given);
    const column = stream.columns.create(operator, type);
    calls.push({ column, operator, args, filter, partitionBy, orderBy, frame });
    return columnRef(column);
  };
  const rows = { aggregate: (request: AggregateRequest): Expr => windowed(request, WHOLE_PARTITION) };
  const fields = new Map([['_id', key]]);
  for (const { name, accumulator, input } of outputs) {
    const term = lowerExpression(input, site);
    const output = PICKING.includes(accumulator)
      ? orNull(term)
      : lowerAccumulator(accumulator, term, environment, rows);
    if (!output) return false;
    fields.set(name, output);
  }
  const rank = windowed({ operator: 'row_number', args: [] });
  stream.plan = { kind: 'window', input: stream.plan, calls };
  stream.filter(call('<=', [rank, integer(1)]));
  stream.root = fieldsTerm(fields);
  stream.order = [];
  return true;
}

/** Leaves a group of only `$top`, `$bottom` and their kin just the rows that it may keep. False for any other. */
export function keepRanked(group: Value, site: Site): boolean {
  const { stream } = site;
  const outputs = [...asDocument(group)].filter(([name]) => name !== '_id').map(([, each]) => onlyField(each));
  if (outputs.length === 0 || stream.guards.length > 0) return false;
  if (!outputs.every(([name]) => /^\$(top|bottom)N?$/.test(name))) return false;
  const partitionBy = partitionOf(lowerGroupKey(group, site), site);
  const root = narrowed(stream.root, pathsInGroup(group));
  if (!partitionBy) return false;

  const calls: WindowCall[] = [];
  const tests: Expr[] = [];
  for (const [name, operand] of outputs) {
    const count = asDocument(operand).get('n') ?? 1;
    const order = lowerOrder(asDocument(operand).get('sortBy'), site);
    if (!order || typeof count !== 'number' || !isInt32(count)) return false;
    const column = stream.columns.create('rank', notNull(types.bigint));
    calls.push({
      column,
      operator: 'row_number',
      args: [],
      partitionBy,
      orderBy: name.startsWith('$top') ? order : reversed(order),
    });
    tests.push(call('<=', [columnRef(column), integer(count)]));
  }
  stream.plan = { kind: 'window', input: stream.plan, calls };
  stream.filter(anyOf(tests));
  stream.root = root;
  return true;
}
