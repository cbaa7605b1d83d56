import { TriviumError } from '@trivium/errors';

export type NonFinite = 'NaN' | 'Infinity' | '-Infinity';

const syntax = /^([+-]?)(?=\.?\d)(\d*)(?:\.(\d*))?(?:e([+-]?\d{1,5}))?$/i;

/** At most 14 digits, which a double scales without loss. That is much quicker than making a BigInt from text. */
const short = /^-?\d{1,9}(?:\.\d{1,5})?$/;

/** `unscaled` × 10^-`scale`. The scale is part of the value: 0.30 prints as 0.30. */
export class Decimal {
  constructor(
    readonly unscaled: bigint,
    readonly scale: number,
    /** PostgreSQL and MongoDB decimals can hold these. */
    readonly nonFinite?: NonFinite,
  ) {}

  static parse(text: string): Decimal {
    if (short.test(text)) {
      const point = text.indexOf('.');
      const scale = point < 0 ? 0 : text.length - point - 1;
      return new Decimal(BigInt(Math.round(Number(text) * 10 ** scale)), scale);
    }
    if (text === 'NaN' || text === 'Infinity' || text === '-Infinity') return new Decimal(0n, 0, text);
    const match = syntax.exec(text);
    if (!match) throw new TriviumError('INVALID_VALUE', `"${text}" is not a number.`);
    const [, sign = '', whole = '', fraction = '', exponent = '0'] = match;
    const exact = new Decimal(BigInt(sign + whole + fraction), fraction.length - Number(exponent));
    return exact.scale < 0 ? exact.withScale(0) : exact;
  }

  get precision(): number {
    return Math.max(magnitude(this.unscaled).toString().length, this.scale);
  }

  /** Rounds half away from zero. */
  withScale(scale: number): Decimal {
    if (this.nonFinite || scale === this.scale) return this;
    const factor = 10n ** BigInt(Math.abs(scale - this.scale));
    if (scale > this.scale) return new Decimal(this.unscaled * factor, scale);
    const rounded = (magnitude(this.unscaled) + factor / 2n) / factor;
    return new Decimal(this.unscaled < 0n ? -rounded : rounded, scale);
  }

  toString(): string {
    if (this.nonFinite) return this.nonFinite;
    if (this.scale <= 0) return this.withScale(0).unscaled.toString();
    const digits = String(magnitude(this.unscaled)).padStart(this.scale + 1, '0');
    return `${this.unscaled < 0n ? '-' : ''}${digits.slice(0, -this.scale)}.${digits.slice(-this.scale)}`;
  }

  toJSON(): string {
    return this.toString();
  }
}

const magnitude = (value: bigint): bigint => (value < 0n ? -value : value);
