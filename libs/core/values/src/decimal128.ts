import { Decimal } from './decimal';

// BSON's decimal is a sign, 14 bits of biased exponent and 113 bits of digits. The library goes through text both ways,
// which takes fifty times as long, so it is left only the unusual ones.

export const DECIMAL128_BYTES = 16;
const BIAS = 6176;
const DIGITS_BOUND = 10n ** 34n;
const HIGH_DIGITS = 2n ** 49n - 1n;

export const isPlainDecimal = ({ unscaled, scale, nonFinite }: Decimal): boolean =>
  !nonFinite && scale >= 0 && scale <= BIAS && -DIGITS_BOUND < unscaled && unscaled < DIGITS_BOUND;

/** For one that `isPlainDecimal`. Gives the offset after it. */
export function writeDecimal(bytes: Buffer, start: number, { unscaled, scale }: Decimal): number {
  const digits = unscaled < 0n ? -unscaled : unscaled;
  const signAndExponent = (unscaled < 0n ? 1 << 14 : 0) | (BIAS - scale);
  bytes.writeBigUInt64LE(BigInt.asUintN(64, digits), start);
  return bytes.writeBigUInt64LE((BigInt(signAndExponent) << 49n) | (digits >> 64n), start + 8);
}

/** Undefined unless it is a plain one. */
export function readDecimal(bytes: Buffer, start: number): Decimal | undefined {
  const top = bytes.readUInt16LE(start + 14);
  // NaN and the infinities read as exponents far above the bias.
  const scale = BIAS - ((top & 0x7fff) >> 1);
  const digits = ((bytes.readBigUInt64LE(start + 8) & HIGH_DIGITS) << 64n) | bytes.readBigUInt64LE(start);
  if (scale < 0 || digits >= DIGITS_BOUND) return undefined;
  return new Decimal(top & 0x8000 ? -digits : digits, scale);
}
