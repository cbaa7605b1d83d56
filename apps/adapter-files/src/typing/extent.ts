import {
  convert,
  type DataType,
  Decimal,
  TimestampValue,
  typeOfValue,
  types,
  type Value,
  widen,
} from '@trivium/values';

/** Past this many places the numbers were doubles, and as decimals their products would overflow. */
const MAX_EXACT_SCALE = 15;
const DOUBLE_DIGITS = 17;

/** Finds the narrowest type that holds every value that it is shown. */
export class Extent {
  /** For telling a row of totals from data. */
  sum = 0;
  private other: DataType = types.null;
  private hasNumbers = false;
  private hasNonFinite = false;
  private hasLongNumbers = false;
  private largest = 0;
  private scale = 0;

  add(value: Value): void {
    if (typeof value === 'number') this.addNumber(value);
    else if (typeof value === 'bigint') this.add(new Decimal(value, 0));
    else if (value instanceof Decimal) {
      const unscaled = Number(value.unscaled);
      this.addNumber(unscaled / 10 ** value.scale);
      this.scale = Math.max(this.scale, value.scale);
      this.hasLongNumbers ||=
        Math.abs(unscaled) >= 10 ** DOUBLE_DIGITS &&
        String(value.unscaled).replace(/^-|0+$/g, '').length > DOUBLE_DIGITS;
    } else if (this.other.kind !== 'timestamp')
      this.other = value instanceof TimestampValue ? types.timestamp : widen(this.other, typeOfValue(value));
  }

  get type(): DataType {
    if (!this.hasNumbers) return this.other;
    const digits = Math.max(1, Math.floor(Math.log10(this.largest)) + 1) + this.scale;
    if (!this.hasLongNumbers && (this.hasNonFinite || this.scale > MAX_EXACT_SCALE || digits > 38)) return types.double;
    if (this.hasNonFinite || digits > 38) return types.decimal();
    if (this.scale === 0 && this.largest < 2 ** 63) return this.largest < 2 ** 31 ? types.integer : types.bigint;
    return types.decimal(digits <= 18 ? 18 : 38, this.scale);
  }

  private addNumber(value: number): void {
    this.hasNumbers = true;
    this.hasNonFinite ||= !Number.isFinite(value);
    if (!Number.isFinite(value)) return;
    this.largest = Math.max(this.largest, Math.abs(value));
    this.sum += value;
  }
}

/** A value that an Extent was shown, as one of the type that it found. Undefined for any other. */
export function fit(value: Value, type: DataType): Value | undefined {
  if (typeof value === 'number' && (type.kind === 'integer' || type.kind === 'double')) return value;
  if (typeof value === 'number' && !Number.isFinite(value)) return convert(Decimal.parse(String(value)), type);
  if (typeof value === 'bigint' && type.kind === 'double') return Number(value);
  if (!(value instanceof Decimal)) return convert(value, type);
  if (type.kind === 'double') return Number(value.toString());
  if (type.kind === 'decimal') return value.scale === type.scale ? value : convert(value, type);
  return value.scale === 0 ? convert(value.unscaled, type) : undefined;
}
