import { TriviumError } from '@trivium/errors';
import {
  asBuffer,
  Binary,
  BSONRegExp,
  convert,
  type DataType,
  Decimal,
  Double,
  isDocument,
  isList,
  jsonText,
  types,
  untyped,
  type Value,
} from '@trivium/values';

/** The shortest text that reads back as the same float, laid out as PostgreSQL does. */
export function floatText(value: number, isReal = false): string {
  if (!Number.isFinite(value) || value === 0) return Object.is(value, -0) ? '-0' : String(value);
  let shortest = value;
  for (let digits = 9; isReal && digits > 0; digits--) {
    const candidate = Number(value.toPrecision(digits));
    if (Math.fround(candidate) === value) shortest = candidate;
  }
  const [mantissa, exponent] = shortest.toExponential().split('e');
  const power = Number(exponent);
  if (power >= -4 && power < (isReal ? 6 : 15)) return String(shortest);
  return `${mantissa}e${power < 0 ? '-' : '+'}${String(Math.abs(power)).padStart(2, '0')}`;
}

/** What CAST to text gives. Arrays, rows and documents give JSON. */
export function textOf(value: Value, type: DataType): string {
  if (typeof value === 'number') return floatText(value, type.kind === 'real');
  if (value === null || typeof value !== 'object') return String(value);
  if (value instanceof Double) return floatText(value.value);
  if (isList(value) || isDocument(value)) return jsonText(untyped(value, type));
  if (value instanceof Uint8Array) return `\\x${asBuffer(value).toString('hex')}`;
  if (value instanceof Binary) return `\\x${value.toString('hex')}`;
  if (value instanceof BSONRegExp) return `/${value.pattern}/${value.options}`;
  return 'inspect' in value && !('toHexString' in value) ? value.inspect() : value.toString();
}

const MAX_JSON_DEPTH = 200;
const jsonToken = /\s*("[^"\\]*(?:\\.[^"\\]*)*"|[^\s"[\]{},:]+|\S)/gy;

/** Keeps every digit of a number and the order of fields, both of which `JSON.parse` loses. */
export function parseJson(text: string): Value {
  try {
    JSON.parse(text);
  } catch {
    throw new TriviumError('INVALID_VALUE', 'The text is not JSON.');
  }
  const tokens = Array.from(text.matchAll(jsonToken), ([, token = '']) => token).filter(
    (token) => token !== ',' && token !== ':',
  );
  let next = 0;
  const read = (depth: number): Value => {
    if (depth > MAX_JSON_DEPTH) throw new TriviumError('LIMIT_EXCEEDED', 'The JSON text is nested too deeply.');
    const token = tokens[next++] ?? '';
    if (token !== '[' && token !== '{') return jsonScalar(token);
    const items: Value[] = [];
    while (tokens[next] !== ']' && tokens[next] !== '}') items.push(read(depth + 1));
    next++;
    if (token === '[') return items;
    return new Map(
      items.flatMap((name, index) => (index % 2 === 0 ? [[textOf(name, types.text), items[index + 1] ?? null]] : [])),
    );
  };
  return read(0);
}

function jsonScalar(token: string): Value {
  if (token.startsWith('"')) return String(JSON.parse(token));
  if (token === 'null') return null;
  if (token === 'true' || token === 'false') return token === 'true';
  const number = Decimal.parse(token);
  return (
    (number.scale === 0
      ? (convert(number.unscaled, types.integer) ?? convert(number.unscaled, types.bigint))
      : number) ?? number
  );
}
