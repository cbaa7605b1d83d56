import { MAX_DIGITS } from '@trivium/algebra';
import { notSupported } from '@trivium/errors';
import { type DataType, Decimal, layoutOf, valueAt, type Vector, vectorOf } from '@trivium/values';

const cannotHold = (value: string): Error =>
  notSupported(`Merging the decimal ${value.slice(0, 80)}`, {
    hint: `The gateway computes with finite decimals of up to ${MAX_DIGITS} digits. Cast it to DOUBLE or to a narrower DECIMAL.`,
  });

/** Refuses a decimal that DuckDB cannot hold exactly with that many places. */
export function checkHeld(value: Decimal, scale = value.scale): void {
  const held = value.withScale(scale);
  const isExact = held.withScale(value.scale).unscaled === value.unscaled;
  if (value.nonFinite || held.precision > MAX_DIGITS || !isExact) throw cannotHold(value.toString());
}

/** The vector in the layout of the type, which a decimal's need not have. */
export function conformed(vector: Vector, length: number, type: DataType): Vector {
  if (vector.layout === layoutOf(type)) return vector;
  const values = Array.from({ length }, (_, row) => valueAt(vector, row));
  for (const value of values) if (value instanceof Decimal) checkHeld(value);
  return vectorOf(type, values);
}

const [POINT, MINUS, NINE] = ['.', '-', '9'].map((character) => character.charCodeAt(0));

/** Learns how many places a column of decimal texts needs. */
export class ScaleFinder {
  scale = 0;
  private wholeDigits = 0;

  add(vector: Vector, length: number): void {
    if (vector.layout !== 'utf8') return;
    const { offsets, values } = vector;
    for (let row = 0; row < length; row++) {
      const [start, end] = [offsets[row] ?? 0, offsets[row + 1] ?? 0];
      let point = start;
      while (point < end && values[point] !== POINT) point++;
      this.wholeDigits = Math.max(this.wholeDigits, point - start - Number(values[start] === MINUS));
      this.scale = Math.max(this.scale, end - point - 1);
      const isFinite = start === end || (values[end - 1] ?? 0) <= (NINE ?? 0);
      if (!isFinite || this.wholeDigits + this.scale > MAX_DIGITS)
        throw cannotHold(values.toString('latin1', start, end));
    }
  }
}
