import type { Script } from './api';
import type { Arguments } from '@trivium/contracts';
import { Decimal, isDocument, isJsonText, isList, parseJson, untypedDouble, type Value } from '@trivium/values';

function withDoubles(value: Value): Value {
  if (value instanceof Decimal) return untypedDouble(Number(value.toString()));
  if (isList(value)) return value.map(withDoubles);
  return isDocument(value) ? new Map(Array.from(value, ([name, field]) => [name, withDoubles(field)])) : value;
}

/** Each means what it would as a literal: 0.1 is exact in SQL, and a double in MQL and Cypher. */
export function argumentsOf({ language, parameters = {} }: Script): Arguments {
  const args = new Map<string, Value>();
  for (const [key, text] of Object.entries(parameters)) {
    // The session counts positions from 0. Cypher has none: its `$1` is a name.
    const name = language !== 'cypher' && /^\d+$/.test(key) ? String(Number(key) - 1) : key;
    const value = isJsonText(text) ? parseJson(text) : text;
    args.set(name, language === 'sql' ? value : withDoubles(value));
  }
  return args;
}
