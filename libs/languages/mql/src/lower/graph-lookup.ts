import { call, cast, columnRef, type Expr, filter, join, outputColumns, type Plan, project } from '@trivium/algebra';
import { asDocument, asInteger, asText, fieldPath, optional, type Path } from '@trivium/documents';
import { required } from '@trivium/errors';
import { documentOf, types, type Value } from '@trivium/values';
import { EntityRows } from '../tables/rows';
import { lowerExpression } from './expressions';
import type { PipelineSite } from './lookup';
import { areAlike } from './operators/logic';
import { asScalar, integer } from './operators/operands';
import { isCollated } from './site';
import { Stream } from './stream';
import { type Matches, type Scalar, scalar, termAt, withTerm } from './term';

/** With a depth in its rows, a search goes round a cycle until it is this deep. */
const MAX_DEPTH = 100;

/** `$graphLookup` in a table with a key, as a recursive query for each document. It needs an index on `connectToField`. */
export function lowerGraphLookup(operand: Value, site: PipelineSite): boolean {
  const { stream, environment } = site;
  const { columns } = stream;
  const [options, table] = [asDocument(operand), site.tables.get(operand)];
  const pathOf = (name: string): Path => fieldPath(asText(options.get(name)));
  const [from, to] = [pathOf('connectFromField'), pathOf('connectToField')];
  const [key, second] = table?.primaryKey ?? [];
  if (table?.kind !== 'table' || key === undefined || second !== undefined || site.sampledNames) return false;
  if (![key, ...table.indexes.map(({ fields }) => fields[0])].includes(to.join('.'))) return false;
  const maxDepth = optional(options.get('maxDepth'), asInteger);
  if (maxDepth === undefined ? options.has('depthField') : maxDepth > MAX_DEPTH) return false;
  const start = asScalar(stream.bindTerm(lowerExpression(options.get('startWith'), site)));
  const restriction = documentOf({ $match: options.get('restrictSearchWithMatch') ?? new Map() });

  /** The rows that a value leads to, as their key, the value that they lead on by, and a depth. */
  const reached = (value: Scalar | undefined, depth: Expr, input?: Plan): Plan | undefined => {
    const rows = Stream.of(new EntityRows(table, columns));
    const [id, next, target] = [[key], from, to].map((path) => asScalar(termAt(rows.root, path)));
    if (!value || !id || !next || !target || !areAlike(value, target) || !isCollated(value, environment))
      return undefined;
    // Null would have to find null, which no index serves.
    if (value.expr.type.nullable && target.expr.type.nullable) return undefined;
    if (!site.lowerAll([restriction], { ...site, stream: rows })) return undefined;
    if (input) rows.plan = join('inner', input, rows.plan, []);
    rows.filter(call('=', [target.expr, value.expr]));
    const exprs = [id.expr, next.expr, depth];
    return project(
      rows.plan,
      exprs.map((expr) => ({ column: columns.create('found', expr.type), expr })),
    );
  };

  const tryOpen = (): Stream | undefined => {
    const seed = reached(start, integer(0));
    if (!seed) return undefined;
    const [last, all] = [0, 1].map(() => outputColumns(seed).map(({ name, type }) => columns.create(name, type)));
    const [, lastValue, lastDepth] = required(last).map(columnRef);
    const [id, , depth] = required(all);
    if (!lastValue || !lastDepth || !id || !depth) return undefined;
    const working: Plan = { kind: 'workingTable', of: id.id, columns: required(last) };
    const step =
      maxDepth === undefined
        ? reached(scalar(lastValue), lastDepth, working)
        : reached(
            scalar(lastValue),
            call('+', [lastDepth, integer(1)]),
            filter(working, [call('<', [lastDepth, integer(maxDepth)])]),
          );
    if (!step) return undefined;
    const least = columns.create('depth', types.integer);
    const search: Plan = { kind: 'recursive', id: id.id, all: false, seed, step, columns: required(all) };
    const calls = [{ column: least, operator: 'min', args: [columnRef(depth)] }];

    const found = Stream.of(new EntityRows(table, columns));
    found.plan = join('inner', { kind: 'aggregate', input: search, keys: [id], calls }, found.plan, []);
    found.filter(call('=', [required(asScalar(termAt(found.root, [key]))).expr, columnRef(id)]));
    if (!options.has('depthField')) return found;
    const root = withTerm(found.root, pathOf('depthField'), scalar(cast(columnRef(least), types.bigint)));
    return root && Object.assign(found, { root });
  };

  const matches: Matches = { kind: 'matches', open: () => required(tryOpen()), path: [], isAtMostOne: false };
  const root = tryOpen() && withTerm(stream.root, pathOf('as'), matches);
  stream.root = root ?? stream.root;
  return root !== undefined;
}
