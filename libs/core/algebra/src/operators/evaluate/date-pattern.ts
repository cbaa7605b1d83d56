import { notSupported } from '@trivium/errors';
import { LRUCache } from 'lru-cache';

export type DateToken =
  | { readonly text: string; readonly field?: undefined }
  | {
      /** In upper case. */
      readonly field: string;
      readonly written: string;
      /** FM: no padding. */
      readonly isTrimmed: boolean;
      readonly ordinal?: string;
    };

/** The longer of two that start alike comes first. */
const FIELDS = String.raw`A\.D\.|A\.M\.|AD|AM|B\.C\.|BC|CC|DAY|DDD|DD|DY|D|FF[1-6]|FX|HH24|HH12|HH|IDDD|ID|IW|IYYY|IYY|IY|I|J|MI|MM|MONTH|MON|MS|OF|P\.M\.|PM|Q|RM|SSSSS|SSSS|SS|TZH|TZM|TZ|US|WW|W|Y,YYY|YYYY|YYY|YY|Y`;

const token = new RegExp(
  String.raw`(FM|fm|TM|tm)?(Day|Dy|Month|Mon|${FIELDS}|${FIELDS.toLowerCase()})(TH|th|SP)?|"((?:[^"\\]|\\[^])*)"?|\\(")|FM|fm|([^])`,
  'g',
);

function tokensOf(pattern: string): DateToken[] {
  return Array.from(pattern.matchAll(token), ([, prefix, written, ordinal, quoted, quote, character]): DateToken => {
    if (ordinal === 'SP') throw notSupported('The pattern SP');
    if (written === undefined) return { text: quoted?.replace(/\\([^])/g, '$1') ?? quote ?? character ?? '' };
    return { field: written.toUpperCase(), written, isTrimmed: prefix !== undefined, ordinal };
  });
}

const patterns = new LRUCache<string, DateToken[]>({ max: 256, memoMethod: tokensOf });

/** The fields and plain text of one of PostgreSQL's patterns for dates and times. */
export const dateTokens = (pattern: string): readonly DateToken[] => patterns.memo(pattern);
