import { fitsInteger } from '@trivium/graphs';
import type { IToken } from 'chevrotain';
import { spanOf, syntaxError, Text, tokenize } from './tokens';

export const unquoteName = (image: string): string =>
  image.startsWith('`') ? image.slice(1, -1).replaceAll('``', '`') : image;

/** Cypher reads `\u0060` as a backtick even inside a quoted name, so a backslash is written as an escape itself. */
export const quoteName = (name: string): string => `\`${name.replaceAll('\\', '\\u005C').replaceAll('`', '``')}\``;

export function numberOf(numeral: IToken, negative = false): bigint | number {
  const digits = numeral.image.replace(/(?<=[\da-f])_(?=[\da-f])/gi, '');
  const span = spanOf(numeral);
  if (/^(0x[\da-f]+|0o?[0-7]+|0|[1-9]\d*)$/i.test(digits)) {
    const value = BigInt(digits.replace(/^0(?=\d)/, '0o')) * (negative ? -1n : 1n);
    if (!fitsInteger(value)) throw syntaxError('IntegerOverflow', 'The integer does not fit 64 bits.', span);
    return value;
  }
  if (!/^(\d*\.\d+(e[+-]?\d+)?|\d+e[+-]?\d+)$/i.test(digits))
    throw syntaxError('InvalidNumberLiteral', `"${numeral.image}" is not a number.`, span);
  if (!Number.isFinite(Number(digits)))
    throw syntaxError('FloatingPointOverflow', 'The number is too large for a float.', span);
  return negative ? -Number(digits) : Number(digits);
}

const escapes = new Map(
  Object.entries({ t: '\t', b: '\b', n: '\n', r: '\r', f: '\f', "'": "'", '"': '"', '\\': '\\' }),
);

/** A backslash that starts no escape stands for itself, as regular expressions need. Undefined after a broken `\u`. */
export function unescaped(content: string): string | undefined {
  let isBroken = false;
  const text = content.replace(
    /\\(u[\da-fA-F]{4}|U00(?:0[\da-fA-F]|10)[\da-fA-F]{4}|[^])/g,
    (whole, escape: string) => {
      if (escape.length > 1) return String.fromCodePoint(Number.parseInt(escape.slice(1), 16));
      isBroken ||= escape === 'u';
      return escapes.get(escape) ?? whole;
    },
  );
  return isBroken ? undefined : text;
}

export function stringOf(literal: IToken): string {
  const text = unescaped(literal.image.slice(1, -1));
  if (text !== undefined) return text;
  throw syntaxError('InvalidUnicodeLiteral', '\\u must be followed by four hexadecimal digits.', spanOf(literal));
}

function unambiguous(token: IToken): string {
  const { image, tokenType } = token;
  if (!image.includes('\\')) return image;
  if (tokenType === Text) return `'${stringOf(token).replace(/['\\]/g, '\\$&')}'`;
  return image.startsWith('$') ? `$${quoteName(unquoteName(image.slice(1)))}` : quoteName(unquoteName(image));
}

/**
 * The statement in a form that another parser splits into the same tokens. Neo4j replaces `\u0027` before it looks for
 * the end of a string or a comment, so what was checked as text could otherwise run as a clause.
 */
export function withoutEscapes(text: string): string {
  let end = 0;
  const parts = tokenize(text, Infinity).tokens.map((token) => {
    const gap = text.slice(end, token.startOffset);
    end = spanOf(token).end;
    return (/^[ \n]*$/.test(gap) ? gap : ' ') + unambiguous(token);
  });
  return parts.join('');
}
