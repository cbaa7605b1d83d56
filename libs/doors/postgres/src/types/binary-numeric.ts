// A binary numeric is four 16-bit words (digit count, weight of the first digit, sign, scale), then digits in base 10,000.
import { Decimal, type NonFinite } from '@trivium/values';
import type { Reader } from '../protocol/reader';
import type { Writer } from '../protocol/writer';

const NEGATIVE = 0x4000;
const MAX_SCALE = 0x3fff;
const signs = new Map<NonFinite, number>([
  ['NaN', 0xc000],
  ['Infinity', 0xd000],
  ['-Infinity', 0xf000],
]);

export function writeNumeric(out: Writer, value: Decimal): void {
  const { unscaled, scale, nonFinite } = value.scale < 0 ? value.withScale(0) : value;
  const fractionDigits = Math.ceil(scale / 4);
  const text = String(unscaled < 0n ? -unscaled : unscaled) + '0'.repeat(4 * fractionDigits - scale);
  const digits: number[] = [];
  for (let end = text.length; end > 0 && unscaled !== 0n; end -= 4)
    digits.push(Number(text.slice(Math.max(0, end - 4), end)));
  digits.reverse();
  const weight = digits.length > 0 ? digits.length - fractionDigits - 1 : 0;
  while (digits.at(-1) === 0) digits.pop();
  const sign = nonFinite ? (signs.get(nonFinite) ?? 0) : unscaled < 0n ? NEGATIVE : 0;
  for (const word of [digits.length, weight, sign, scale]) out.int16(word);
  for (const digit of digits) out.int16(digit);
}

/** Undefined if the bytes are no numeric. */
export function readNumeric(reader: Reader): Decimal | undefined {
  const count = reader.uint16();
  const weight = reader.int16();
  const sign = reader.uint16();
  const scale = reader.uint16();
  const digits = Array.from({ length: count }, () => reader.uint16());
  for (const [name, word] of signs) if (sign === word) return Decimal.parse(name);
  if ((sign !== 0 && sign !== NEGATIVE) || scale > MAX_SCALE || digits.some((digit) => digit > 9999)) return undefined;
  const size = BigInt(digits.map((digit) => String(digit).padStart(4, '0')).join(''));
  return new Decimal(sign === NEGATIVE ? -size : size, 4 * (count - weight - 1)).withScale(scale);
}
