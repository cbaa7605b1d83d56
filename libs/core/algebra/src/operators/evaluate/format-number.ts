import { notSupported, TriviumError } from '@trivium/errors';
import { Decimal } from '@trivium/values';
import { invalidArgument } from './errors';

export function ordinalSuffix(digits: string): string {
  if (digits.at(-2) === '1') return 'th';
  return ['th', 'st', 'nd', 'rd'][Number(digits.at(-1))] ?? 'th';
}

const numerals = Object.entries({
  M: 1000,
  CM: 900,
  D: 500,
  CD: 400,
  C: 100,
  XC: 90,
  L: 50,
  XL: 40,
  X: 10,
  IX: 9,
  V: 5,
  IV: 4,
  I: 1,
});

export function romanNumeral(value: number): string {
  const [letters, size] = numerals.find(([, each]) => each <= value) ?? [];
  return letters && size ? letters + romanNumeral(value - size) : '';
}

/** A keyword as it is written, or plain text. */
type Token = { readonly key: string; readonly text?: undefined } | { readonly key?: undefined; readonly text: string };

const KEYS = 'EEEE|FM|MI|PL|PR|RN|SG|TH|[90.,BCDGLSV]';
const token = new RegExp(String.raw`(${KEYS}|${KEYS.toLowerCase()})|"([^"]*)"?|([^])`, 'g');

/** The point and the comma are the same in every locale that Trivium has. */
const synonyms: Readonly<Record<string, string>> = { D: '.', G: ',' };

function tokensOf(pattern: string): Token[] {
  const tokens = Array.from(pattern.matchAll(token), ([, written, quoted, character]): Token => {
    if (written === undefined) return { text: quoted ?? character ?? '' };
    const key = written === 'th' || written === 'rn' ? written : written.toUpperCase();
    if (['EEEE', 'PL', 'B', 'C', 'V'].includes(key)) throw notSupported(`The number pattern ${key}`);
    return { key: synonyms[key] ?? key };
  });
  if (tokens.filter(({ key }) => key === '.').length > 1)
    throw invalidArgument('A number pattern has at most one point.');
  return tokens;
}

const isDigit = ({ key }: Token): boolean => key === '9' || key === '0';

/** What stands in each place for a digit. Undefined where that is padding. */
function digitsFor(
  value: Decimal,
  wholes: readonly Token[],
  fractions: readonly Token[],
  isTrimmed: boolean,
): (string | undefined)[] {
  const [whole = '', fraction = ''] = value.withScale(fractions.length).toString().replace('-', '').split('.');
  if (value.nonFinite || whole.length > wholes.length) return [...wholes, ...fractions].map(() => '#');
  const kept = isTrimmed
    ? Math.max(fraction.replace(/0+$/, '').length, fractions.findLastIndex(({ key }) => key === '0') + 1)
    : fraction.length;
  const firstZero = wholes.findIndex(({ key }) => key === '0');
  const isDropped = whole === '0' && fractions.length > 0 && kept > 0;
  const shown = (isDropped ? '' : whole).padStart(firstZero < 0 ? 0 : wholes.length - firstZero, '0');
  return [...wholes.map((_, index) => shown[index - wholes.length + shown.length]), ...fraction.slice(0, kept)];
}

/** TO_CHAR of a number. */
export function formatNumber(value: Decimal, pattern: string): string {
  const tokens = tokensOf(pattern);
  const has = (wanted: string): boolean => tokens.some(({ key }) => key === wanted);
  const blank = has('FM') ? '' : ' ';
  if (has('RN') || has('rn')) {
    const whole = Number(value.withScale(0).toString());
    const numeral = whole >= 1 && whole < 4000 ? romanNumeral(whole) : '#'.repeat(15);
    return (has('rn') ? numeral.toLowerCase() : numeral).padStart(blank.length * 15);
  }
  const point = has('.') ? tokens.findIndex(({ key }) => key === '.') : tokens.length;
  const fractions = tokens.slice(point).filter(isDigit);
  const digits = digitsFor(value, tokens.slice(0, point).filter(isDigit), fractions, has('FM'));
  const isNegative = value.withScale(fractions.length).toString().startsWith('-');
  const sign = isNegative ? '-' : '+';
  const last = tokens.findLastIndex((each) => isDigit(each) || each.key === '.');
  const isSignLast = tokens.findIndex(({ key }) => key === 'S') > tokens.findIndex(isDigit);
  // Unless the pattern gives it a place, the sign stands right beside the digits.
  let [before, after] = [isNegative ? '-' : blank, ''];
  if (has('MI') || has('SG')) before = '';
  else if (has('PR')) [before, after] = isNegative ? ['<', '>'] : [blank, blank];
  else if (has('S')) [before, after] = isSignLast ? ['', sign] : [sign, ''];

  let result = '';
  let hasBegun = false;
  tokens.forEach(({ key, text = '' }, index) => {
    if (key === '9' || key === '0' || key === '.') {
      const character = key === '.' ? key : digits.shift();
      if (character && !hasBegun) result += before;
      hasBegun ||= character !== undefined;
      result += (character ?? blank) + (index === last ? after : '');
    } else if (key === ',') result += hasBegun ? key : blank;
    else if (key === 'MI') result += isNegative ? sign : blank;
    else if (key === 'SG') result += sign;
    else if (key === 'L') result += ' ';
    else if (key?.toUpperCase() === 'TH' && !isNegative && !has('.') && !result.includes('#'))
      result += key === 'th' ? ordinalSuffix(result) : ordinalSuffix(result).toUpperCase();
    else result += text;
  });
  return result;
}

/** TO_NUMBER. Each place for a digit takes a character, which is skipped unless it is part of the number. */
export function readNumber(text: string, pattern: string): Decimal {
  const tokens = tokensOf(pattern);
  const hasPoint = tokens.some(({ key }) => key === '.');
  let rest = text;
  let digits = '';
  for (const token of tokens) {
    if (token.key === 'RN' || token.key === 'rn') throw notSupported('Reading by the pattern RN');
    if (isDigit(token) || token.key === '.') {
      rest = rest.replace(digits === '' ? /^ ?[+<-]?/ : /^ /, '');
      if (/^\d/.test(rest) || (hasPoint && rest.startsWith('.') && !digits.includes('.'))) digits += rest.charAt(0);
      rest = rest.slice(1);
    } else if (token.key === ',') rest = rest.replace(/^,/, '');
    else if (token.key === 'L' || token.text !== undefined) rest = rest.replace(/^[^\d.,+-]/, '');
  }
  if (!/\d/.test(digits)) throw new TriviumError('INVALID_VALUE', `"${text.slice(0, 80)}" is not a number.`);
  const [whole = '', fraction = ''] = digits.split('.');
  const places = hasPoint ? tokens.slice(tokens.findIndex(({ key }) => key === '.')).filter(isDigit).length : 0;
  const isNegative = /^[^\d]*[<-]|\d *-$/.test(text);
  return Decimal.parse(`${isNegative ? '-' : ''}0${whole}.${fraction.slice(0, places)}`);
}
