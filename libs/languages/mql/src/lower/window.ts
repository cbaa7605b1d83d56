import { call, columnRef, type Expr, type FrameBound, literal, resolveWindow, type WindowCall } from '@trivium/algebra';
import { asDocument, asInteger, asList, fieldPath, type Maybe, onlyField, withField } from '@trivium/documents';
import { types, type Value } from '@trivium/values';
import { type AggregateRequest, lowerAccumulator } from './accumulators';
import { lowerExpression } from './expressions';
import { choice } from './operators/logic';
import { asScalar, integer } from './operators/operands';
import { lowerOrder } from './order';
import { isCollated, type Site } from './site';
import { sortKeysOf } from './stream';
import { type Fields, scalar, type Term, termAt, withTerm } from './term';

const RANKINGS = new Map(Object.entries({ $rank: 'rank', $denseRank: 'dense_rank', $documentNumber: 'row_number' }));

function boundOf(bound: Maybe, unbounded: 'unboundedPreceding' | 'unboundedFollowing'): FrameBound {
  if (bound === 'unbounded') return { kind: unbounded };
  const offset = bound === 'current' ? 0 : asInteger(bound);
  if (offset === 0) return { kind: 'currentRow' };
  return { kind: offset < 0 ? 'preceding' : 'following', offset: literal(BigInt(Math.abs(offset)), types.bigint) };
}

/** `$setWindowFields` as a window. Its documents come by partition, each in the order of `sortBy`. */
export function lowerWindowFields(operand: Value, site: Site): boolean {
  const { stream, environment } = site;
  const options = asDocument(operand);
  const partition = stream.bindTerm(lowerExpression(options.get('partitionBy') ?? null, site));
  const isPartitioned = partition.kind === 'scalar' && isCollated(partition, environment);
  const orderBy = options.has('sortBy') ? lowerOrder(options.get('sortBy'), site) : [];
  if (!orderBy || !(isPartitioned || partition.kind === 'constant')) return false;

  const calls: WindowCall[] = [];
  const windowed = ({ operator: name, args: given, filter }: AggregateRequest, frame?: WindowCall['frame']): Expr => {
    const { type, operator, args } = resolveWindow(name, given);
    const column = stream.columns.create(operator, type);
    calls.push({ column, operator, args, filter, partitionBy: isPartitioned ? [partition.expr] : [], orderBy, frame });
    return columnRef(column);
  };

  const lowerOutput = (name: string, argument: Value, window: Maybe): Term | undefined => {
    const ranking = RANKINGS.get(name);
    if (ranking) {
      // A missing value and null sort alike, but are no tie.
      const [key = ''] = asDocument(options.get('sortBy')).keys();
      return asScalar(termAt(stream.root, fieldPath(key)))?.missing === false
        ? scalar(windowed({ operator: ranking, args: [] }), true)
        : undefined;
    }
    if (name === '$shift') {
      const shift = asDocument(argument);
      const [output, otherwise] = ['output', 'default'].map((part) =>
        asScalar(lowerExpression(shift.get(part) ?? null, site)),
      );
      const by = asInteger(shift.get('by'));
      if (!output || !otherwise || typeof output.isInt !== 'boolean' || Math.abs(by) >= 2 ** 31) return undefined;
      const shifted = (expr: Expr): Expr =>
        windowed({ operator: by < 0 ? 'lag' : 'lead', args: [expr, integer(Math.abs(by))] });
      return choice(
        [call('is_not_null', [shifted(integer(1))])],
        [scalar(shifted(output.expr), output.isInt), { ...otherwise, missing: false }],
      );
    }
    const bounds = asDocument(window ?? new Map());
    if (bounds.has('range')) return undefined;
    const [lower, upper] = asList(bounds.get('documents') ?? ['unbounded', 'unbounded']);
    const frame = {
      unit: 'rows',
      start: boundOf(lower, 'unboundedPreceding'),
      end: boundOf(upper, 'unboundedFollowing'),
    } as const;
    return lowerAccumulator(name, lowerExpression(argument, site), environment, {
      aggregate: (request) => windowed(request, frame),
    });
  };

  let root: Fields | undefined = stream.root;
  for (const [path, output] of asDocument(options.get('output'))) {
    const term = lowerOutput(
      ...onlyField(withField(asDocument(output), ['window'], undefined)),
      asDocument(output).get('window'),
    );
    root = root && term && withTerm(root, fieldPath(path), term);
  }
  if (!root || calls.length === 0) return false;
  stream.plan = { kind: 'window', input: stream.plan, calls };
  stream.root = root;
  stream.order = [...(sortKeysOf(partition, 1) ?? []), ...orderBy];
  return true;
}
