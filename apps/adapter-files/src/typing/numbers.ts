import { Decimal } from '@trivium/values';

const SMALL_INTEGER = /^(?:0|-?[1-9]\d{0,8})$/;
const ADDRESS = /^(?:(?:1\d\d|2[0-4]\d|25[0-5]|[1-9]?\d)(?:\.|$)){4}$/;

const nonFinite = new Map([
  ['nan', NaN],
  ['inf', Infinity],
  ['infinity', Infinity],
]);

/** The sign, however it is written, and the rest. */
function splitSign(text: string): [sign: string, magnitude: string] {
  const [, bracketed, leading, trailing] = /^\((.+)\)$|^[-−–](.+)$|^(.+)-$/.exec(text) ?? [];
  const magnitude = bracketed ?? leading ?? trailing;
  // "+47..." is a telephone number, and "+4.7" a number.
  return magnitude === undefined ? ['', text.replace(/^\+(?=\d+[.,]\d+$)/, '')] : ['-', magnitude];
}

/** Reads numbers with this decimal mark. Digits that only look like one, such as the code 0171 or 12E3, give undefined. */
export function numberReader(mark: '.' | ','): (text: string) => number | Decimal | undefined {
  const other = mark === '.' ? ',' : '.';
  const plain = new RegExp(`^-?(?:0|[1-9]\\d*)(?:[${mark}]\\d+)?$`);
  // Ordinary spaces also group the digits of codes, so they count only before a fraction.
  const grouped = `[1-9]\\d{0,2}(?:(?:[${other}'’\\u00a0\\u202f]\\d{3})+|(?: \\d{3})+(?=[${mark}]))`;
  const spelled = new RegExp(
    `^(${grouped}|0|[1-9]\\d*|(?=[${mark}]))(?:[${mark}](\\d+)(e[+-]?\\d{1,3})?|(e[+-]\\d{1,3}))?$`,
    'i',
  );

  return (text) => {
    if (SMALL_INTEGER.test(text)) return Number(text);
    if (plain.test(text)) {
      const at = text.indexOf(mark);
      return at < 0 ? new Decimal(BigInt(text), 0) : new Decimal(BigInt(text.replace(mark, '')), text.length - at - 1);
    }
    const [sign, magnitude] = splitSign(text.replace(/[０-９．，－]/g, (wide) => wide.normalize('NFKC')));
    const special = nonFinite.get(magnitude.toLowerCase());
    if (special !== undefined) return sign ? -special : special;
    const [, whole, fraction = '', exponent = '', wholeExponent = ''] = spelled.exec(magnitude) ?? [];
    if (whole === undefined || ADDRESS.test(magnitude)) return undefined;
    const number = Decimal.parse(`${sign}${whole.replace(/\D/g, '')}.${fraction}${exponent}${wholeExponent}`);
    return exponent ? withoutTrailingZeros(number) : number;
  };
}

/** The zeros that pad 1.200000E+01 say nothing of its scale. */
function withoutTrailingZeros(number: Decimal): Decimal {
  return number.scale > 0 && number.unscaled % 10n === 0n
    ? withoutTrailingZeros(number.withScale(number.scale - 1))
    : number;
}
