import { isNumber, untypedDouble, type Value } from '@trivium/values';
import { malformed } from '../errors';
import { asChoice, asList, asNumber, asOptions } from '../values/expect';
import { isNaNValue, toDouble } from '../values/numbers';
import type { Maybe } from '../values/types';
import type { Accumulator } from './accumulators';

export interface Percentiles {
  readonly input: Maybe;
  readonly accumulator: Accumulator;
}

/** MongoDB's "approximate" method may give a neighbour of the value at that rank. This gives the value itself. */
const atRanks =
  (shares: readonly number[], finish: (results: Value[]) => Value): Accumulator =>
  () => {
    const numbers: number[] = [];
    return {
      add: (value) => isNumber(value) && !isNaNValue(value) && numbers.push(toDouble(value)) > 0,
      result() {
        const sorted = Float64Array.from(numbers).sort();
        const found = shares.map((share) => sorted[Math.max(0, Math.ceil(share * sorted.length) - 1)]);
        return finish(found.map((number) => (number === undefined ? null : untypedDouble(number))));
      },
    };
  };

/** Each reads its operand, as an accumulator and as an expression. `constant` works out an expression of no field. */
export const percentiles: Readonly<
  Record<string, (operand: Value, constant: (expression: Maybe) => Maybe) => Percentiles>
> = {
  $median(operand) {
    const options = asOptions(operand, ['input', 'method']);
    asChoice(options.get('method'), ['approximate']);
    return { input: options.get('input'), accumulator: atRanks([0.5], ([median = null]) => median) };
  },
  $percentile(operand, constant) {
    const options = asOptions(operand, ['input', 'p', 'method']);
    asChoice(options.get('method'), ['approximate']);
    const shares = asList(constant(options.get('p')))
      .map(asNumber)
      .map(toDouble);
    if (shares.length === 0 || !shares.every((share) => share >= 0 && share <= 1))
      throw malformed('"p" must be a list of numbers from 0 to 1.');
    return { input: options.get('input'), accumulator: atRanks(shares, (results) => results) };
  },
};
