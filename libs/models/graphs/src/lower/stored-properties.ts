import { call, type Comparison, type Expr, FALSE, literal } from '@trivium/algebra';
import { types } from '@trivium/values';
import { constantFor } from '../sources/tables/constants';
import { Instant } from '../temporal/instant';
import { isStorable, toJson } from '../values/graph-json';
import { toFloat } from '../values/numbers';
import { type CypherList, type CypherValue, isList, isMap, isNumeric } from '../values/value';
import { type Property, type Scalar, scalar, UNKNOWN } from './term';

// Tests of a stored graph's properties against constants. They hold for values of any type, and its indexes serve them.

const text = (json: string): Expr => literal(json, types.text);

/** In the store NaN equals itself, and a list with a null in it is simply unequal. */
const equalsAsStored = (value: CypherValue): boolean =>
  isStorable(value) && ![value].flat().some((item) => Number.isNaN(item));

const holdsNull = (value: CypherValue): boolean =>
  value === null || (isList(value) && value.some(holdsNull)) || (isMap(value) && [...value.values()].some(holdsNull));

/** The property as the type that its sample showed, where that is quicker to test against the value, and as exact. */
export function typedBeside({ exact, isUnindexed }: Property, value: CypherValue): Scalar | undefined {
  if (!isUnindexed || exact?.kind !== 'scalar' || exact.isInteger || !constantFor(value, exact.expr.type))
    return undefined;
  // SQL compares an integer with a float by rounding it.
  return isNumeric(value) && !(Math.abs(toFloat(value)) < 2 ** 53) ? undefined : exact;
}

/** NULL for a value of another type. */
export const asText = (property: Property): Scalar => typedBeside(property, '') ?? textIn(property);

const textIn = ({ json }: Property): Scalar =>
  scalar(
    call('case', [
      call('=', [call('json_typeof', [json]), text('string')]),
      call('json_text', [json]),
      literal(null, types.text),
    ]),
  );

export function isAmong({ json }: Property, list: CypherList): Expr | undefined {
  if (list.length === 0) return FALSE;
  const items = list.filter((item) => item !== null);
  if (items.some(holdsNull)) return undefined;
  const [first, ...others] = items.filter(equalsAsStored).map(toJson);
  const test =
    first === undefined
      ? call('and', [call('is_null', [json]), UNKNOWN])
      : others.length === 0
        ? call('jsonb_is', [json, text(first)])
        : call('jsonb_in', [json, literal([first, ...others], types.array(types.text))]);
  return items.length < list.length ? call('or', [test, UNKNOWN]) : test;
}

/** The store keeps the values of one kind together, and in Cypher's order. These are the first and the last. */
function boundsOf(value: CypherValue): readonly [string, string] | undefined {
  const [least, greatest] = [toJson(-Infinity), toJson(Infinity)];
  if (typeof value === 'boolean') return ['false', 'true'];
  if (value instanceof Instant) return [`{"$${value.kind}":[${least},0,""]}`, `{"$${value.kind}":[${greatest},0,""]}`];
  return isNumeric(value) && !Number.isNaN(value) ? [least, greatest] : undefined;
}

/** Undefined for strings in order, which `asText` serves, and for what has no order in the store. */
export function compareStored(operator: Comparison, property: Property, value: CypherValue): Expr | undefined {
  if (operator === '=' || operator === '<>') {
    const test = isAmong(property, [value]);
    return test && (operator === '=' ? test : call('not', [test]));
  }
  const bounds = boundsOf(value);
  if (!bounds) return undefined;
  const between = (low: string, high: string): Expr => call('jsonb_between', [property.json, text(low), text(high)]);
  const isNot = (other: CypherValue): Expr => call('not', [call('jsonb_is', [property.json, text(toJson(other))])]);
  const inRange = operator.startsWith('<') ? between(bounds[0], toJson(value)) : between(toJson(value), bounds[1]);
  const holds = operator.endsWith('=') ? inRange : call('and', [inRange, isNot(value)]);
  // Beside another kind of value it is null, and beside NaN false. A filter drops this half.
  const isUnlike = [call('not', [between(...bounds)]), ...(isNumeric(value) ? [isNot(NaN)] : [])];
  return call('or', [holds, call('and', [...isUnlike, UNKNOWN])]);
}
