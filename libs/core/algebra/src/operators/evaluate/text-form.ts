import {
  asBuffer,
  Binary,
  isBsonUuid,
  uuidText,
  BSONRegExp,
  type DataType,
  Double,
  isDocument,
  isList,
  jsonText,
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
  if (isBsonUuid(value)) return uuidText(value);
  if (value instanceof Binary) return `\\x${value.toString('hex')}`;
  if (value instanceof BSONRegExp) return `/${value.pattern}/${value.options}`;
  return 'inspect' in value && !('toHexString' in value) ? value.inspect() : value.toString();
}
