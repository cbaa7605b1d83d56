import {
  type AggregateCall,
  call,
  type Column,
  columnRef,
  type Expr,
  outputColumns,
  resolveAggregate,
  resolveWindow,
  type WindowCall,
} from '@trivium/algebra';
import { asDocument, asList, isOperatorDocument, onlyField, type Test } from '@trivium/documents';
import { required, TriviumError } from '@trivium/errors';
import { collationOf, type Document, documentOf, isDocument, notNull, types, type Value } from '@trivium/values';
import { type AggregateRequest, lowerAccumulator, type Rows } from './accumulators';
import { lowerExpression } from './expressions';
import { asScalar, integer } from './operators/operands';
import { isCollated, type Site } from './site';
import type { Stream } from './stream';
import { constant, deferred, fieldsTerm, mapLeaves, scalar, someTerm, type Term } from './term';

export const WHOLE_PARTITION = {
  unit: 'rows',
  start: { kind: 'unboundedPreceding' },
  end: { kind: 'unboundedFollowing' },
} as const;

/** Gathers the keys and the calls of one aggregate. */
class Grouping implements Rows {
  private readonly keys = new Map<number, Column>();
  private readonly calls: AggregateCall[] = [];
  private readonly windows: Omit<WindowCall, 'partitionBy'>[] = [];

  constructor(private readonly stream: Stream) {}

  key(expr: Expr): Expr {
    const bound = this.stream.bind(expr, 'key');
    const column = required(
      outputColumns(this.stream.plan).find(({ id }) => bound.kind === 'column' && id === bound.id),
    );
    this.keys.set(column.id, column);
    return bound;
  }

  aggregate({ isOrdered, ...request }: AggregateRequest): Expr {
    const { type, operator, args } = resolveAggregate(request.operator, request.args);
    const column = this.stream.columns.create(operator, type);
    const order = isOrdered && this.stream.order.length > 0 ? this.stream.order : undefined;
    this.calls.push({ ...request, column, operator, args, order });
    return columnRef(column);
  }

  edge(end: 'first' | 'last', expr: Expr): Expr {
    const { type, operator, args } = resolveWindow(`${end}_value`, [expr]);
    const column = this.stream.columns.create(end, type);
    this.windows.push({ column, operator, args, orderBy: this.stream.order, frame: WHOLE_PARTITION });
    return this.aggregate({ operator: 'any_value', args: [columnRef(column)] });
  }

  finish(): void {
    const { stream, calls, windows } = this;
    const keys = [...this.keys.values()];
    // No documents make no group, where SQL would give one row.
    const count = keys.length === 0 && this.aggregate({ operator: 'count', args: [] });
    if (windows.length > 0) {
      const partitionBy = keys.map(columnRef);
      stream.plan = { kind: 'window', input: stream.plan, calls: windows.map((each) => ({ ...each, partitionBy })) };
    }
    stream.plan = { kind: 'aggregate', input: stream.plan, keys, calls };
    stream.order = [];
    if (count) stream.filter(call('>', [count, integer(0)]));
  }
}

/** MongoDB reads a missing value as null where it is the whole key, or the only field of the key. */
function withoutMissing(key: Term, isTop = true): Term {
  if (key.kind === 'scalar') return { ...key, missing: false };
  if (key.kind === 'constant') return constant(key.value ?? null);
  if (key.kind === 'deferred' && key.keepsOrder)
    return { ...key, inputs: key.inputs.map((input) => withoutMissing(input)) };
  if (key.kind === 'deferred') return deferred([key], ([value]) => value ?? null);
  if (key.kind !== 'fields' || !isTop || key.fields.size !== 1) return key;
  return { ...key, fields: new Map(Array.from(key.fields, ([name, field]) => [name, withoutMissing(field, false)])) };
}

const isDeferred = (term: Term): boolean => someTerm(term, ({ kind }) => kind === 'deferred');

/** Groups by what it is made of would be finer than those by its value. */
export const mergesValues = (key: Term): boolean =>
  someTerm(key, (part) => part.kind === 'deferred' && !part.keepsOrder);

function groupBy(key: Term, grouping: Grouping, { environment }: Site): Term | undefined {
  const test = (each: Test): Test =>
    typeof each === 'boolean' ? each : { ...grouping.key(each), type: notNull(types.boolean) };
  return mapLeaves(
    key,
    (leaf) => {
      if (leaf.kind !== 'scalar' || !isCollated(leaf, environment)) return undefined;
      // 0 and 0.0 are one key, which either may stand for, but an expression can tell them apart.
      const isInt =
        typeof leaf.isInt === 'boolean' || isDeferred(key)
          ? test(leaf.isInt)
          : grouping.aggregate({ operator: 'bool_and', args: [leaf.isInt] });
      return { ...leaf, expr: grouping.key(leaf.expr), missing: test(leaf.missing), isInt };
    },
    test,
  );
}

/** How the gateway combines the partial results of an accumulator. */
const COMBINERS: Readonly<Record<string, string>> = { $sum: '$sum', $count: '$sum', $min: '$min', $max: '$max' };

/** These give the same however often a value comes. */
const IDEMPOTENT = ['$min', '$max', '$addToSet'];

/** The values that a term is made of become keys. Text that ignores case would lose its spellings. */
const byInputs = (term: Term, grouping: Grouping, site: Site): Term | undefined =>
  someTerm(term, (part) => part.kind === 'scalar' && collationOf(part.expr.type) !== undefined)
    ? undefined
    : groupBy(term, grouping, site);

/**
 * Where the gateway works out a key, a test or an operand, the plan groups by what that is made of. The stages that this
 * gives then combine those partial aggregates.
 */
function lowerPartially(
  outputs: readonly Output[],
  grouping: Grouping,
  site: Site,
): { fields: [string, Term][]; rest: Document[] } | undefined {
  const fields: [string, Term][] = [];
  const combined = new Map<string, Value>([['_id', '$_id']]);
  const shown = new Map<string, Value>();
  const field = (term: Term): string => `$partial${fields.push([`partial${fields.length}`, term]) - 1}`;
  const combine = (accumulator: string, operand: Value): string => {
    const name = `combined${combined.size}`;
    combined.set(name, documentOf({ [accumulator]: operand }));
    return `$${name}`;
  };
  const partial = (accumulator: string, input: Term | undefined): string | undefined => {
    const term = COMBINERS[accumulator] && lowerAccumulator(accumulator, input, site.environment, grouping);
    return term ? field(term) : undefined;
  };
  const mean = (total: string, count: string): Value =>
    documentOf({ $cond: [count, documentOf({ $divide: [total, count] }), null] });

  const fromPartials = ({ accumulator, input }: Output): Value | undefined => {
    const operand = partial(accumulator === '$avg' ? '$sum' : accumulator, input);
    if (!operand) return undefined;
    const result = combine(COMBINERS[accumulator] ?? '$sum', operand);
    if (accumulator !== '$avg') return result;
    return mean(
      result,
      combine('$sum', field(scalar(grouping.aggregate({ operator: 'count', args: [required(asScalar(input)).expr] })))),
    );
  };
  const fromValues = ({ accumulator, input }: Output): Value | undefined => {
    const isSum = accumulator === '$sum' || accumulator === '$avg';
    const term = isSum || IDEMPOTENT.includes(accumulator) ? byInputs(input, grouping, site) : undefined;
    if (!term) return undefined;
    const value = field(term);
    if (!isSum) return combine(accumulator, value);
    const rows = required(partial('$count', undefined));
    const sumOf = (each: Value): string =>
      combine('$sum', documentOf({ $cond: [documentOf({ $isNumber: value }), each, null] }));
    const total = sumOf(documentOf({ $multiply: [value, rows] }));
    return accumulator === '$sum' ? total : mean(total, sumOf(rows));
  };
  for (const output of outputs) {
    const result = fromPartials(output) ?? fromValues(output);
    if (result === undefined) return undefined;
    shown.set(output.name, result);
  }
  return {
    fields,
    rest: [documentOf({ $group: combined }), documentOf({ $project: new Map([['_id', 1], ...shown]) })],
  };
}

interface Output {
  readonly name: string;
  readonly accumulator: string;
  readonly input: Term;
}

/** Gives the stages that the gateway must add, or undefined if the group cannot be lowered. */
function lowerGroupBy(key: Term, accumulators: Document, site: Site): Document[] | undefined {
  const { stream } = site;
  const outputs = [...accumulators]
    .filter(([name]) => name !== '_id')
    .map(([name, written]): Output => {
      const [accumulator, operand] = onlyField(written);
      return { name, accumulator, input: lowerExpression(operand, site) };
    });
  const grouping = new Grouping(stream);
  const id = groupBy(key, grouping, site);
  if (!id) return undefined;
  const guards = stream.guards.flatMap((guard) => byInputs(guard, grouping, site) ?? []);
  if (guards.length < stream.guards.length) return undefined;

  const isPartial = mergesValues(id) || [...guards, ...outputs.map(({ input }) => input)].some(isDeferred);
  const partial = isPartial ? lowerPartially(outputs, grouping, site) : undefined;
  const fields = isPartial
    ? partial?.fields
    : outputs.flatMap(({ name, accumulator, input }): [string, Term][] => {
        const term = lowerAccumulator(accumulator, input, site.environment, grouping);
        return term ? [[name, term]] : [];
      });
  if (!fields || fields.length < outputs.length) return undefined;
  grouping.finish();
  stream.guards = guards;
  stream.root = fieldsTerm([['_id', id], ...fields]);
  return partial?.rest ?? [];
}

export function lowerGroupKey(group: Value, site: Site): Term {
  const id = asDocument(group).get('_id');
  return withoutMissing(lowerExpression(id, site), isDocument(id) && !isOperatorDocument(id));
}

export const lowerGroup = (operand: Value, site: Site): Document[] | undefined =>
  lowerGroupBy(lowerGroupKey(operand, site), asDocument(operand), site);

/** A group by the number of the bucket, which the gateway turns into its boundary. */
export function lowerBucket(operand: Value, site: Site): Document[] | undefined {
  const options = asDocument(operand);
  const [boundaries, otherwise] = [asList(options.get('boundaries')), options.get('default')];
  const subject = site.stream.bindTerm(lowerExpression(options.get('groupBy'), site));
  const branches = boundaries.map((bound, index) =>
    documentOf({ case: documentOf({ $lt: ['$$subject', documentOf({ $literal: bound })] }), then: index - 1 }),
  );
  const number = lowerExpression(documentOf({ $switch: documentOf({ branches, default: -1 }) }), {
    ...site,
    variables: new Map([['subject', subject]]),
  });
  if (number.kind !== 'scalar') return undefined;
  const key = deferred([number], ([index]) => {
    const bucket = boundaries[Number(index)] ?? otherwise;
    if (bucket !== undefined) return bucket;
    throw new TriviumError(
      'INVALID_ARGUMENT',
      '$bucket: A value lies outside the boundaries, and there is no default.',
    );
  });
  const rest = lowerGroupBy(
    key,
    asDocument(options.get('output') ?? documentOf({ count: documentOf({ $sum: 1 }) })),
    site,
  );
  return rest && [...rest, documentOf({ $sort: documentOf({ _id: 1 }) })];
}
