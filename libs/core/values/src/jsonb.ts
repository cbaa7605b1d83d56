import { TriviumError } from '@trivium/errors';
import { Decimal } from './decimal';
import { jsonText } from './json';
import { compareText } from './order';
import { type Document, isDocument, isList, type Value } from './value';

const MAX_JSON_DEPTH = 200;
const jsonToken = /\s*("[^"\\]*(?:\\.[^"\\]*)*"|[^\s"[\]{},:]+|\S)/gy;

export function isJsonText(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}

/** Keeps every digit of a number and the order of fields, both of which `JSON.parse` loses. */
export function parseJson(text: string): Value {
  if (!isJsonText(text)) throw new TriviumError('INVALID_VALUE', 'The text is not JSON.');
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
      items.flatMap((name, index) =>
        index % 2 === 0 && typeof name === 'string' ? [[name, items[index + 1] ?? null]] : [],
      ),
    );
  };
  return read(0);
}

function jsonScalar(token: string): Value {
  if (token.startsWith('"')) return String(JSON.parse(token));
  if (token === 'null') return null;
  if (token === 'true' || token === 'false') return token === 'true';
  const number = Decimal.parse(token);
  const fits = (bits: number): boolean =>
    number.scale === 0 && BigInt.asIntN(bits, number.unscaled) === number.unscaled;
  if (fits(32)) return Number(number.unscaled);
  return fits(64) ? number.unscaled : number;
}

/** JSONB keeps shorter names first. */
export const jsonbFields = (document: Document): [string, Value][] =>
  [...document].sort(([a], [b]) => Buffer.byteLength(a) - Buffer.byteLength(b) || compareText(a, b));

/** The normal text of a JSONB value, which is PostgreSQL's. */
export function jsonbText(value: Value): string {
  if (isList(value)) return `[${value.map(jsonbText).join(', ')}]`;
  if (isDocument(value)) {
    const fields = jsonbFields(value).map(([name, field]) => `${JSON.stringify(name)}: ${jsonbText(field)}`);
    return `{${fields.join(', ')}}`;
  }
  const text = jsonText(value);
  return /^[-\d.]+e/.test(text) ? Decimal.parse(text).toString() : text;
}
