import { types } from '@trivium/values';
import { type Definition, defineOperators } from '../operator';

const folding = (syntax: string, description: string): Definition => ({
  syntax,
  description,
  internal: true,
  params: ['text'],
  returns: types.text,
});

/** What makes a value compare as it does where it is stored. The binder and the planner put them in. */
export const sourceValueOperators = defineOperators('COMPARISON', {
  reading: {
    syntax: 'READING(constant, zone)',
    description: 'The timestamp, time or UUID that a text or sixteen bytes spell, or else the constant itself.',
    internal: true,
    params: ['value', 'text'],
    returns: types.any,
  },
  field_any_case: {
    syntax: 'document.name',
    description: 'The field of exactly that name, or else of that name in another case.',
    internal: true,
    params: ['value', 'text'],
    returns: types.any,
    onNull: 'strict',
  },
  enum_position: {
    syntax: 'ENUM_POSITION(label, labels)',
    description: 'Where a label stands in its enum, from 1.',
    internal: true,
    params: ['text', 'array'],
    returns: types.integer,
    canFail: true,
  },
  fold_elements: {
    syntax: 'FOLD_ELEMENTS(array, ascii_only)',
    description: 'FOLD_CASE or FOLD_ASCII of each element.',
    internal: true,
    params: ['array', 'boolean'],
    returns: types.array(types.text),
  },
  fold_case: folding('FOLD_CASE(s)', 'What citext compares in a database that knows the case of every letter.'),
  fold_ascii: folding('FOLD_ASCII(s)', 'What citext compares in a database that knows the case of only A to Z.'),
});
