import { isDocument, isList, type Value } from '@trivium/values';
import {
  type Accumulator,
  accumulate,
  listAccumulators,
  extreme,
  plainAccumulators,
} from '../accumulators/accumulators';
import { percentiles } from '../accumulators/percentiles';
import { invalid, malformed, within } from '../errors';
import { compileValueOrder } from '../sort-order';
import { equal } from '../values/compare';
import { asBoolean, asInteger, asList, asOptions, asText, optional } from '../values/expect';
import { isNullish, isTruthy, type Maybe } from '../values/types';
import {
  ANY_NUMBER,
  type Evaluate,
  named,
  type Operator,
  type Operators,
  positional,
  type Site,
  strict,
} from './operator';
import { checkVariableName, Scope } from './scope';

/** For operators that loop over `input`, and give null if there is none. */
function overInput(input: Maybe, site: Site, loop: (items: readonly Value[], scope: Scope) => Maybe): Evaluate {
  const evaluate = site.compile(input);
  return (scope) => {
    const items = evaluate(scope);
    return isNullish(items) ? null : within(site.name, () => loop(asList(items), scope));
  };
}

/** An accumulator as an expression: over the elements of its one argument, or else over its arguments. */
const accumulating = (create: Accumulator): Operator =>
  positional(ANY_NUMBER, (args, collation) =>
    accumulate(create(collation), args.length === 1 && isList(args[0]) ? args[0] : args),
  );

const firstOrLast = (name: keyof typeof listAccumulators): Operator =>
  named(['input', 'n'], [], (args, collation) =>
    accumulate(listAccumulators[name](asInteger(args.get('n'), 1))(collation), asList(args.get('input'))),
  );

const percentile =
  (read: (typeof percentiles)[string]): Operator =>
  (operand, site) => {
    const { input, accumulator } = read(operand, (expression) => site.compile(expression)(Scope.of(new Map())));
    return accumulating(accumulator)([input ?? null], site);
  };

function slice([array, first, second]: readonly Maybe[]): Value {
  const [items, position] = [asList(array), asInteger(first)];
  if (second === undefined) return position < 0 ? items.slice(position) : items.slice(0, position);
  return items.slice(position).slice(0, asInteger(second, 1));
}

export const arrayOperators: Operators = {
  $isArray: positional(1, ([value]) => isList(value)),
  $size: positional(1, ([array]) => asList(array).length),
  $arrayElemAt: strict(2, ([array, index]) => asList(array).at(asInteger(index))),
  $first: strict(1, ([array]) => asList(array).at(0)),
  $last: strict(1, ([array]) => asList(array).at(-1)),
  $slice: strict([2, 3], slice),
  $reverseArray: strict(1, ([array]) => asList(array).toReversed()),
  $in: positional(2, ([value, array], collation) => asList(array).some((item) => equal(item, value, collation))),
  $sum: accumulating(plainAccumulators.$sum),
  $avg: accumulating(plainAccumulators.$avg),
  $min: accumulating(extreme(-1, 'first')),
  $max: accumulating(extreme(1, 'first')),
  $stdDevPop: accumulating(plainAccumulators.$stdDevPop),
  $stdDevSamp: accumulating(plainAccumulators.$stdDevSamp),
  $mergeObjects: accumulating(plainAccumulators.$mergeObjects),
  ...Object.fromEntries(Object.entries(percentiles).map(([name, read]) => [name, percentile(read)])),
  $firstN: firstOrLast('$firstN'),
  $lastN: firstOrLast('$lastN'),
  $minN: firstOrLast('$minN'),
  $maxN: firstOrLast('$maxN'),

  $concatArrays: positional(ANY_NUMBER, (args) => {
    let joined: readonly Value[] = [];
    for (const array of args) {
      if (isNullish(array)) return null;
      joined = joined.concat(asList(array));
    }
    return joined;
  }),

  $indexOfArray: positional([2, 4], (args, collation) => {
    if (isNullish(args[0])) return null;
    const [start = 0, end = Infinity] = args.slice(2).map((bound) => asInteger(bound, 0));
    return asList(args[0]).findIndex((item, index) => index >= start && index < end && equal(item, args[1], collation));
  }),

  $range: positional([2, 3], (args, _collation, scope) => {
    const [start = 0, end = 0, step = 1] = args.map((bound) => asInteger(bound));
    if (step === 0) throw invalid('The step may not be zero.');
    const length = Math.max(0, Math.ceil((end - start) / step));
    scope.spend(length);
    return Array.from({ length }, (_, index) => start + index * step);
  }),

  $map(operand, site) {
    const options = asOptions(operand, ['input', 'in'], ['as']);
    const name = checkVariableName(asText(options.get('as') ?? 'this'));
    const body = site.compile(options.get('in'), [name]);
    return overInput(options.get('input'), site, (items, scope) =>
      items.map((item) => scope.embed(body(scope.bind(name, item))) ?? null),
    );
  },

  $filter(operand, site) {
    const options = asOptions(operand, ['input', 'cond'], ['as', 'limit']);
    const name = checkVariableName(asText(options.get('as') ?? 'this'));
    const [test, limit] = [site.compile(options.get('cond'), [name]), site.compile(options.get('limit'))];
    return overInput(options.get('input'), site, (items, scope) => {
      let wanted = optional(limit(scope) ?? undefined, (count) => asInteger(count, 1)) ?? Infinity;
      return items.filter((item) => wanted > 0 && isTruthy(test(scope.bind(name, item))) && wanted-- > 0);
    });
  },

  $reduce(operand, site) {
    const options = asOptions(operand, ['input', 'initialValue', 'in']);
    const initial = site.compile(options.get('initialValue'));
    const step = site.compile(options.get('in'), ['this', 'value']);
    return overInput(options.get('input'), site, (items, scope) =>
      items.reduce<Maybe>((value, item) => step(scope.bind('value', value).bind('this', item)), initial(scope)),
    );
  },

  $sortArray(operand, site) {
    const options = asOptions(operand, ['input', 'sortBy']);
    const order = compileValueOrder(options.get('sortBy'), site.collation);
    return overInput(options.get('input'), site, (items) => items.toSorted(order));
  },

  $zip(operand, site) {
    const options = asOptions(operand, ['inputs'], ['useLongestLength', 'defaults']);
    const longest = asBoolean(options.get('useLongestLength') ?? false);
    const [inputs, defaults] = [asList(options.get('inputs')), asList(options.get('defaults') ?? [])];
    if (inputs.length === 0) throw malformed('At least one input is required.');
    if (defaults.length > 0 && (!longest || defaults.length !== inputs.length)) {
      throw malformed('Defaults need useLongestLength, and one value for each input.');
    }
    const fillers = site.compile(defaults);
    return strict(ANY_NUMBER, (args, _collation, scope) => {
      const [arrays, filler] = [args.map(asList), asList(fillers(scope))];
      const length = (longest ? Math.max : Math.min)(...arrays.map((array) => array.length));
      return Array.from({ length }, (_, row) =>
        arrays.map((array, column) => scope.embed(row < array.length ? array[row] : filler[column]) ?? null),
      );
    })(inputs, site);
  },

  $arrayToObject: strict(1, ([array]) => {
    const items = asList(array);
    const pairs = items.map((item) => {
      if (!isDocument(items[0])) return asList(item);
      const pair = asOptions(item, ['k', 'v']);
      return [pair.get('k'), pair.get('v')];
    });
    if (pairs.some((pair) => pair.length !== 2)) throw invalid('Each element must hold a name and a value.');
    return new Map(pairs.map(([name, value]) => [asText(name), value ?? null]));
  }),
};
