import { inZone, isNumeric, types } from '@trivium/values';
import { cast } from '../coerce';
import { defineOperators, fn, sugar, textLiteral, wordOf } from '../operator';

export const formattingOperators = defineOperators('STRING', {
  to_char: {
    ...fn('TO_CHAR(value, pattern)', "Formats a date, time, interval or number by PostgreSQL's patterns.", [
      'temporal',
      'text',
    ]),
    overload(value, pattern) {
      const isNumber = value?.type.kind === 'any' ? /[09]/.test(wordOf(pattern) ?? '') : value && isNumeric(value.type);
      return isNumber ? 'format_number' : undefined;
    },
    onNull: 'strict',
    canFail: true,
  },
  format_number: {
    ...fn('TO_CHAR(number, pattern)', 'Formats a number.', ['number', 'text']),
    internal: true,
    canFail: true,
  },
  to_number: {
    ...fn('TO_NUMBER(s, pattern)', 'Reads a number by a pattern.', ['text', 'text'], types.decimal()),
    onNull: 'strict',
    canFail: true,
  },
  to_date: sugar('TO_DATE(s, pattern)', 'Reads a date by a pattern.', ['text', 'text'], (build, text, pattern) =>
    cast(build('read_timestamp', textLiteral('UTC'), text, pattern), types.date),
  ),
  to_timestamp: {
    ...fn(
      'TO_TIMESTAMP(s, pattern | seconds)',
      'Reads a TIMESTAMPTZ by a pattern, or gives the one so many seconds after 1970.',
      ['text', 'value', 'text'],
    ),
    returns: undefined,
    takesZone: true,
    optional: 1,
    expand: (build, zone, value, pattern) =>
      pattern ? build('read_timestamp', zone, value, pattern) : build('from_unixtime', value),
  },
  read_timestamp: {
    ...fn('TO_TIMESTAMP(s, pattern)', 'Reads an instant.', ['text', 'text', 'text'], (zone) =>
      inZone(types.timestamptz, wordOf(zone) ?? 'UTC'),
    ),
    internal: true,
    canFail: true,
  },
  format: {
    ...fn(
      'FORMAT(pattern, a, ...)',
      'Puts the values in place of %s, as names in place of %I, and as literals in place of %L.',
      ['text', 'value'],
    ),
    optional: 1,
    variadic: true,
    onNull: 'custom',
    canFail: true,
  },
  quote_ident: fn('QUOTE_IDENT(s)', 'A name for PostgreSQL, in quotes if it needs them.', ['text']),
  quote_literal: fn('QUOTE_LITERAL(a)', 'A value as a quoted literal.', ['value']),
  quote_nullable: sugar('QUOTE_NULLABLE(a)', "QUOTE_LITERAL, or the text 'NULL'.", ['value'], (build, value) =>
    build('coalesce', build('quote_literal', value), textLiteral('NULL')),
  ),
});
