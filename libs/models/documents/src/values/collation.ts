import { notSupported } from '@trivium/errors';
import { compareText, type Document } from '@trivium/values';
import { malformed, within } from '../errors';
import { asBoolean, asChoice, asInteger, asOptions, asText, optional } from './expect';
import type { Maybe } from './types';

export interface Collation {
  compare(left: string, right: string): number;
  /** One string for all those that compare as equal. */
  representative(text: string): string;
}

export const BY_CODE_POINT: Collation = { compare: compareText, representative: (text) => text };

class LocaleCollation implements Collation {
  /** Intl gives no sort keys, so equal strings are found among the sorted ones seen so far. */
  private readonly seen: string[] = [];

  constructor(readonly compare: (left: string, right: string) => number) {}

  representative(text: string): string {
    let [low, high] = [0, this.seen.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      const candidate = this.seen[middle] ?? '';
      const order = this.compare(text, candidate);
      if (order === 0) return candidate;
      [low, high] = order < 0 ? [low, middle] : [middle + 1, high];
    }
    this.seen.splice(low, 0, text);
    return text;
  }
}

function sensitivityOf(options: Document): Intl.CollatorOptions['sensitivity'] {
  const strength = asInteger(options.get('strength') ?? 3, 1);
  const caseLevel = asBoolean(options.get('caseLevel') ?? false);
  if (strength > 5) throw malformed('The strength is at most 5.');
  if (strength === 1) return caseLevel ? 'case' : 'base';
  return strength === 2 && !caseLevel ? 'accent' : 'variant';
}

function localeCollation(options: Document): Collation {
  const name = asText(options.get('locale'));
  if (name === 'simple') return BY_CODE_POINT;
  if (options.get('backwards') === true) throw notSupported('The option "backwards" outside MongoDB itself');
  const locale = name.replaceAll('_', '-').replace('@collation=phonebook', '-u-co-phonebk');
  if (!/^[a-z]{2,3}(-\w{1,8})*$/i.test(locale) || Intl.Collator.supportedLocalesOf(locale).length === 0) {
    throw malformed(`Unknown locale "${name}".`);
  }
  const caseFirst = optional(options.get('caseFirst'), (value) => asChoice(value, ['upper', 'lower', 'off']));
  const collator = new Intl.Collator(locale, {
    sensitivity: sensitivityOf(options),
    numeric: asBoolean(options.get('numericOrdering') ?? false),
    caseFirst: caseFirst === 'off' ? 'false' : caseFirst,
    ignorePunctuation: options.get('alternate') === 'shifted',
  });
  return new LocaleCollation((left, right) => collator.compare(left, right));
}

const OPTIONS = 'strength caseLevel caseFirst numericOrdering alternate maxVariable backwards normalization version';

export const collationOf = (specification: Maybe): Collation =>
  specification === undefined
    ? BY_CODE_POINT
    : within('collation', () => localeCollation(asOptions(specification, ['locale'], OPTIONS.split(' '))));
