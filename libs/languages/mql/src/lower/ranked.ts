import { call, columnRef, type Expr, type WindowCall } from '@trivium/algebra';
import { anyOf, asDocument, onlyField, type Test } from '@trivium/documents';
import { isInt32, notNull, types, type Value } from '@trivium/values';
import { pathsInGroup } from '../tables/needed-fields';
import { lowerExpression } from './expressions';
import { integer } from './operators/operands';
import { lowerOrder } from './order';
import { isCollated, type Site } from './site';
import { mapLeaves, narrowed, someTerm } from './term';

/** What a group's key is made of. */
function partitionOf(id: Value, site: Site): Expr[] | undefined {
  const exprs: Expr[] = [];
  const add = (test: Test): Test => {
    if (typeof test !== 'boolean') exprs.push(test);
    return test;
  };
  const key = mapLeaves(
    lowerExpression(id, site),
    (leaf) => {
      if (leaf.kind !== 'scalar' || !isCollated(leaf, site.environment)) return undefined;
      for (const part of [leaf.expr, leaf.missing]) add(part);
      return leaf;
    },
    add,
  );
  return key && exprs.filter(({ kind }) => kind !== 'literal');
}

/** Leaves a group of only `$top`, `$bottom` and their kin just the rows that it may keep. False for any other. */
export function keepRanked(group: Value, site: Site): boolean {
  const { stream } = site;
  const outputs = [...asDocument(group)].filter(([name]) => name !== '_id').map(([, each]) => onlyField(each));
  if (outputs.length === 0 || stream.guards.length > 0) return false;
  if (!outputs.every(([name]) => /^\$(top|bottom)N?$/.test(name))) return false;
  const partitionBy = partitionOf(asDocument(group).get('_id') ?? null, site);
  const root = narrowed(stream.root, pathsInGroup(group));
  if (!partitionBy || someTerm(root, (part) => part.kind === 'fields' && part.isOpen === true)) return false;

  const calls: WindowCall[] = [];
  const tests: Expr[] = [];
  for (const [name, operand] of outputs) {
    const count = asDocument(operand).get('n') ?? 1;
    const order = lowerOrder(asDocument(operand).get('sortBy'), site);
    if (!order || typeof count !== 'number' || !isInt32(count)) return false;
    const reversed = order.map((key) => ({ ...key, descending: !key.descending, nullsFirst: !key.nullsFirst }));
    const column = stream.columns.create('rank', notNull(types.bigint));
    calls.push({
      column,
      operator: 'row_number',
      args: [],
      partitionBy,
      orderBy: name.startsWith('$top') ? order : reversed,
    });
    tests.push(call('<=', [columnRef(column), integer(count)]));
  }
  stream.plan = { kind: 'window', input: stream.plan, calls };
  stream.filter(anyOf(tests));
  stream.root = root;
  return true;
}
