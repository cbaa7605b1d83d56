import { types } from '@trivium/values';
import { defineOperators, firstType } from '../operator';

/** What the rules on rows and columns add to a plan. */
export const accessOperators = defineOperators('CONDITIONAL', {
  keep_fields: {
    syntax: 'KEEP_FIELDS(document, name, ...)',
    description: 'The document, or the text of a JSON object, with only the fields of those names. A NULL names none.',
    internal: true,
    params: ['value', 'text'],
    optional: 1,
    variadic: true,
    returns: firstType,
    onNull: 'custom',
  },
  may_match: {
    syntax: 'MAY_MATCH(field, query)',
    description:
      "TRUE. But a source may leave out the documents that fail MongoDB's query on that field, as the caller will.",
    internal: true,
    params: ['value', 'value'],
    returns: types.boolean,
    onNull: 'never',
  },
  permitted: {
    syntax: 'PERMITTED(condition, message)',
    description: 'TRUE if the condition is. Otherwise the statement is denied.',
    internal: true,
    params: ['boolean', 'text'],
    returns: types.boolean,
    onNull: 'never',
    // So that it is evaluated for exactly the rows that reach it, and never ahead of them.
    deterministic: false,
    canFail: true,
  },
});
