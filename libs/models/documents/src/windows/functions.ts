import { type Document, isNumber, untypedDouble, type Value } from '@trivium/values';
import { compileAccumulator } from '../accumulators/compile';
import { unitOf } from '../calendar/units';
import { millisOf } from '../calendar/zone';
import type { Environment } from '../environment';
import { invalid, malformed } from '../errors';
import { compileExpression } from '../expressions/compile';
import { Scope } from '../expressions/scope';
import type { SortField } from '../sort-order';
import { equal } from '../values/compare';
import { asInteger, asList, asNumber, asOptions, mismatch, optional } from '../values/expect';
import { add, divide, multiply, type Numeric, subtract, Sum, toDouble } from '../values/numbers';
import { isDate, isNullish, type Maybe } from '../values/types';
import { axisOf, compileFrame, type Partition } from './frame';

/** Gives the result for each position, which are asked for in order. */
export type WindowFunction = (partition: Partition) => (position: number) => Maybe;

export interface WindowSite extends Environment {
  readonly sortBy: readonly SortField[];
  readonly window: Maybe;
}

type Compile = (operand: Value, site: WindowSite) => WindowFunction;

function columnOf(expression: Maybe, site: WindowSite): (partition: Partition) => Maybe[] {
  const evaluate = compileExpression(expression, site);
  return (partition) => partition.map((document: Document) => evaluate(Scope.of(document)));
}

/** A frame that only grows is added to; one that moves is added up anew. */
function accumulating(name: string, operand: Value, site: WindowSite): WindowFunction {
  const [accumulator, frame] = [compileAccumulator(name, operand, site), compileFrame(site.window, site.sortBy)];
  return (partition) => {
    const [values, frameAt] = [partition.map((document) => accumulator.input(Scope.of(document))), frame(partition)];
    let [accumulation, first, next] = [accumulator.start(undefined), 0, 0];
    let result: Maybe;
    return (position) => {
      const { start, end } = frameAt(position);
      if (start !== first)
        [accumulation, first, next, result] = [accumulator.start(undefined), start, start, undefined];
      for (; next < end; next++, result = undefined) accumulation.add(values[next]);
      return (result ??= accumulation.result());
    };
  };
}

const ranking =
  (next: (position: number, rank: number, isTie: boolean) => number): Compile =>
  (operand, site) => {
    asOptions(operand, []);
    const valuesOf = axisOf(site.sortBy);
    return (partition) => {
      const values = valuesOf(partition);
      let rank = 0;
      return (at) => (rank = next(at, rank, at > 0 && equal(values[at], values[at - 1], site.collation)));
    };
  };

type Point = readonly [x: Numeric, y: Numeric];

/** A function of the points in the frame, whose x is the sort field, and the length of the unit in which x counts. */
const overPoints =
  (compute: (points: readonly Point[], unit: number) => Value): Compile =>
  (operand, site) => {
    const options = asOptions(operand, ['input'], ['unit']);
    const unit = optional(options.get('unit'), unitOf);
    if (unit && !('millis' in unit)) throw malformed('The unit must be a week or shorter.');
    const [xsOf, ysOf] = [axisOf(site.sortBy), columnOf(options.get('input'), site)];
    const frame = compileFrame(site.window, site.sortBy);
    const coordinate = (value: Maybe): Numeric => (isDate(value) ? BigInt(millisOf(value)) : asNumber(value));
    return (partition) => {
      const [ys, frameAt] = [ysOf(partition), frame(partition)];
      const points = xsOf(partition).map((x, index): Point => {
        if (isDate(x) !== (unit !== undefined)) throw mismatch(unit ? 'a date to sort by' : 'a number to sort by', x);
        return [coordinate(x), coordinate(ys[index])];
      });
      return (position) => {
        const { start, end } = frameAt(position);
        return compute(points.slice(start, end), unit?.millis ?? 1);
      };
    };
  };

const covariance =
  (lost: number): Compile =>
  (operand, site) => {
    if (asList(operand).length !== 2) throw malformed('Expected 2 arguments.');
    const pairsIn = accumulating('$push', new Map([['$concatArrays', [operand]]]), site);
    return (partition) => {
      const pairsAt = pairsIn(partition);
      return (position) => {
        let [count, meanX, meanY, products] = [0, 0, 0, 0];
        for (const [x, y] of asList(pairsAt(position)).map(asList)) {
          if (!isNumber(x) || !isNumber(y)) continue;
          const delta = toDouble(x) - meanX;
          [meanX, meanY] = [meanX + delta / ++count, meanY + (toDouble(y) - meanY) / count];
          products += delta * (toDouble(y) - meanY);
        }
        return count > lost ? untypedDouble(products / (count - lost)) : null;
      };
    };
  };

/** Unlike the accumulators of these names, they leave a missing value missing. */
const edge =
  (isFirst: boolean): Compile =>
  (operand, site) => {
    const [valuesOf, frame] = [columnOf(operand, site), compileFrame(site.window, site.sortBy)];
    return (partition) => {
      const [values, frameAt] = [valuesOf(partition), frame(partition)];
      return (position) => {
        const { start, end } = frameAt(position);
        return start < end ? (values[isFirst ? start : end - 1] ?? null) : null;
      };
    };
  };

const framed: Readonly<Record<string, Compile>> = {
  $first: edge(true),
  $last: edge(false),
  $covariancePop: covariance(0),
  $covarianceSamp: covariance(1),
  $derivative: overPoints((points, unit) => {
    const [first, last] = [points[0], points.at(-1)];
    const run = first && last ? divide(subtract(last[0], first[0]), unit) : 0;
    return first && last && toDouble(run) !== 0 ? divide(subtract(last[1], first[1]), run) : null;
  }),
  $integral: overPoints((points, unit) => {
    const area = new Sum();
    points.forEach(([x, y], index) => {
      const before = points[index - 1];
      if (before) area.add(divide(multiply(add(y, before[1]), subtract(x, before[0])), 2));
    });
    return points.length === 0 ? null : unit === 1 ? area.total : divide(area.total, unit);
  }),
};

const unframed: Readonly<Record<string, Compile>> = {
  $documentNumber: ranking((position) => position + 1),
  $rank: ranking((position, rank, isTie) => (isTie ? rank : position + 1)),
  $denseRank: ranking((_position, rank, isTie) => (isTie ? rank : rank + 1)),

  $shift(operand, site) {
    const options = asOptions(operand, ['output', 'by'], ['default']);
    if (site.sortBy.length === 0) throw malformed('A sortBy is required.');
    const [valuesOf, by] = [columnOf(options.get('output'), site), asInteger(options.get('by'))];
    const [otherwise] = columnOf(options.get('default'), site)([new Map()]);
    return (partition) => {
      const values = valuesOf(partition);
      return (position) => (position + by in values ? values[position + by] : otherwise) ?? null;
    };
  },

  $expMovingAvg(operand, site) {
    const options = asOptions(operand, ['input'], ['N', 'alpha']);
    const alpha =
      optional(options.get('N'), (n) => 2 / (asInteger(n, 1) + 1)) ?? toDouble(asNumber(options.get('alpha')));
    if (options.size !== 2 || alpha <= 0 || alpha > 1) throw malformed('Either N or an alpha from 0 to 1 is required.');
    const valuesOf = columnOf(options.get('input'), site);
    return (partition) => {
      const values = valuesOf(partition);
      let mean: Numeric | undefined;
      return (position) => {
        const value = values[position];
        if (isNumber(value))
          mean = add(multiply(value, mean === undefined ? untypedDouble(1) : alpha), multiply(mean ?? 0, 1 - alpha));
        return mean ?? null;
      };
    };
  },

  $locf(operand, site) {
    const valuesOf = columnOf(operand, site);
    return (partition) => {
      const values = valuesOf(partition);
      let last: Value = null;
      return (position) => (last = values[position] ?? last);
    };
  },

  $linearFill(operand, site) {
    const [xsOf, ysOf] = [axisOf(site.sortBy), columnOf(operand, site)];
    return (partition) => {
      const [xs, ys] = [xsOf(partition).map((x) => (isDate(x) ? millisOf(x) : asNumber(x))), ysOf(partition)];
      let [before, after] = [-1, 0];
      return (position) => {
        if (position > 0 && equal(xs[position], xs[position - 1], site.collation))
          throw invalid('A sort value repeats.');
        if (!isNullish(ys[position])) return asNumber(ys[(before = position)]);
        while (after < ys.length && (after < position || isNullish(ys[after]))) after++;
        if (before < 0 || after === ys.length) return null;
        const [x0, y0] = [asNumber(xs[before]), asNumber(ys[before])];
        const slope = divide(subtract(asNumber(ys[after]), y0), subtract(asNumber(xs[after]), x0));
        return add(y0, multiply(subtract(asNumber(xs[position]), x0), slope));
      };
    };
  },
};

export function compileWindowFunction(name: string, operand: Value, site: WindowSite): WindowFunction {
  if (Object.hasOwn(unframed, name) && site.window !== undefined) throw malformed(`${name} takes no window.`);
  const compile = name.startsWith('$') ? (unframed[name] ?? framed[name]) : undefined;
  return compile ? compile(operand, site) : accumulating(name, operand, site);
}
