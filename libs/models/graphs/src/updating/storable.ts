import { Decimal } from '@trivium/values';
import { cypherError } from '../errors';
import { isStorable, isStorableText } from '../values/graph-json';
import { toFloat } from '../values/numbers';
import { type CypherValue, isList, isNumeric, kindOf } from '../values/value';

const plain = (value: CypherValue): CypherValue => (value instanceof Decimal ? toFloat(value) : value);

function faultOf(value: CypherValue): string | undefined {
  const items = isList(value) ? value : [value];
  const unstorable = items.find((item) => isList(item) || !isStorable(item));
  if (typeof unstorable === 'string') return 'text with the character U+0000 or a lone surrogate';
  if (unstorable !== undefined)
    return isList(value) ? `a list with a ${kindOf(unstorable)} in it` : `a ${kindOf(unstorable)}`;
  const kinds = isList(value) ? new Set(items.map((item) => (isNumeric(item) ? 'number' : kindOf(item)))) : undefined;
  return kinds && kinds.size > 1 ? `a list that mixes ${[...kinds].join(' and ')}` : undefined;
}

/** The value as a property holds it. As in Neo4j, that is a scalar or a list of scalars of one type. */
export function storable(key: string, value: CypherValue): CypherValue {
  if (value === null) return null;
  const fault = isStorableText(key) ? faultOf(value) : 'a value under such a name';
  if (fault) throw cypherError('TypeError', 'InvalidPropertyType', `The property "${key}" cannot hold ${fault}.`);
  return isList(value) ? value.map(plain) : plain(value);
}
