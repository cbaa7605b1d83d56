/** A binary numeric is four 16-bit words (digit count, weight of the first digit, sign, scale), then digits in base 10,000. */
const DIGITS_AT = 8;
const NEGATIVE = 0x4000;
const nonFinite = new Map([
  [0xc000, 'NaN'],
  [0xd000, 'Infinity'],
  [0xf000, '-Infinity'],
]);

const POWERS_OF_TEN = Array.from({ length: 16 }, (_, exponent) => 10 ** exponent);

export function numericText(view: DataView, start: number): string {
  const sign = view.getUint16(start + 4);
  if (sign > NEGATIVE) return nonFinite.get(sign) ?? 'NaN';
  const count = view.getUint16(start);
  const weight = view.getInt16(start + 2);
  const scale = view.getUint16(start + 6);
  const digit = (index: number): string =>
    String(index >= 0 && index < count ? view.getUint16(start + DIGITS_AT + 2 * index) : 0);

  let whole = weight < 0 ? '0' : digit(0);
  for (let index = 1; index <= weight; index++) whole += digit(index).padStart(4, '0');
  let fraction = '';
  for (let index = weight + 1; fraction.length < scale; index++) fraction += digit(index).padStart(4, '0');
  return `${sign === NEGATIVE ? '-' : ''}${whole}${scale > 0 ? '.' : ''}${fraction.slice(0, scale)}`;
}

/** The value times 10^scale, or NaN where that is not an integer that a double holds exactly. */
export function smallUnscaled(view: DataView, start: number, scale: number): number {
  const sign = view.getUint16(start + 4);
  const count = view.getUint16(start);
  if (sign > NEGATIVE) return NaN;
  if (count === 0) return 0;
  let digits = 0;
  for (let index = 0; index < count; index++) digits = digits * 10_000 + view.getUint16(start + DIGITS_AT + 2 * index);

  const shift = 4 * (view.getInt16(start + 2) + 1 - count) + scale;
  const factor = POWERS_OF_TEN[Math.abs(shift)] ?? NaN;
  const unscaled = shift < 0 ? Math.floor(digits / factor) : digits * factor;
  const isExact =
    digits <= Number.MAX_SAFE_INTEGER &&
    unscaled <= Number.MAX_SAFE_INTEGER &&
    (shift >= 0 || unscaled * factor === digits);
  return isExact ? (sign === NEGATIVE ? -unscaled : unscaled) : NaN;
}
