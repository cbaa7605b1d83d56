import { type DataType, isJson } from './data-type';
import { Decimal } from './decimal';
import { parseJson } from './jsonb';
import { isDocument, isList, untyped, untypedDouble, type Value } from './value';

/** Whoever wrote 0.1 into JSON meant the double. A number with more digits than a double has keeps them. */
function withDoubles(value: Value): Value {
  if (isList(value)) return value.map(withDoubles);
  if (isDocument(value)) return new Map(Array.from(value, ([name, field]) => [name, withDoubles(field)]));
  if (!(value instanceof Decimal)) return value;
  const double = Number(value.toString());
  const isKept =
    Number.isFinite(double) && Decimal.parse(String(double)).withScale(value.scale).unscaled === value.unscaled;
  return isKept ? untypedDouble(double) : value;
}

/** A table's cell as MQL and Cypher see it: it describes itself, and JSON is the document or array that it spells. */
export function cellValue(value: Value, type: DataType): Value {
  if (typeof value === 'string' && isJson(type)) return withDoubles(parseJson(value));
  if (isList(value) && type.kind === 'array' && isJson(type.element))
    return value.map((item) => cellValue(item, isList(item) ? type : type.element));
  return untyped(value, type);
}
