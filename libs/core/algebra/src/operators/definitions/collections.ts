import { matchName } from '@trivium/errors';
import { type DataType, isJson, isNumeric, types } from '@trivium/values';
import type { Expr } from '../../expr';
import { cast } from '../coerce';
import { defineOperators, firstType, textLiteral, wordOf } from '../operator';
import { commonType, innermost } from '../type-rules';

function elementType({ type }: Expr): DataType | undefined {
  if (type.kind !== 'array') return type.kind === 'any' ? type : undefined;
  return (type.dimension ?? 1) > 1 ? { ...type, dimension: (type.dimension ?? 1) - 1 } : type.element;
}

/** JSON is a document or an array to whatever reaches into it. */
const parsed = (expr: Expr): Expr => (isJson(expr.type) ? cast(expr, types.any) : expr);

const isVector = ({ type }: Expr): boolean =>
  type.kind === 'array' && (isNumeric(type.element) || type.element.kind === 'any' || type.element.kind === 'null');

export const collectionOperators = defineOperators('COLLECTION', {
  array: {
    syntax: 'ARRAY[a, ...]',
    description: 'An array of the values.',
    params: ['common'],
    optional: 1,
    variadic: true,
    returns: (...args) => types.array(commonType(args.map(firstType)) ?? types.any),
    onNull: 'never',
  },
  row: {
    syntax: 'ROW(a, ...)',
    description: 'A row of the values, whose fields are named EXPR$0, EXPR$1 and so on.',
    params: ['value'],
    variadic: true,
    returns: (...args) => types.row(args.map(({ type }, index) => ({ name: `EXPR$${index}`, type }))),
    onNull: 'never',
  },
  item: {
    syntax: 'array[n]',
    description: 'The nth element, from 1; NULL if there is none.',
    params: ['value', 'integer'],
    coerce: (args) => args.map(parsed),
    returns: elementType,
    onNull: 'strict',
  },
  field: {
    syntax: 'document.name',
    description:
      'A field of a document or row; NULL if there is none. Of an array of documents, the array of their values.',
    params: ['value', 'text'],
    coerce([owner, name]) {
      const word = wordOf(name);
      if (!owner || word === undefined) return undefined;
      const field = owner.type.kind === 'row' ? matchName(word, owner.type.fields, (each) => each.name) : undefined;
      return [parsed(owner), textLiteral(field?.name ?? word)];
    },
    returns({ type }, name) {
      if (type.kind === 'row') return type.fields.find((field) => field.name === wordOf(name))?.type;
      return ['document', 'any'].includes(innermost(type).kind) ? types.any : undefined;
    },
    onNull: 'strict',
  },
  array_slice: {
    syntax: 'array[from:to]',
    description: 'The elements at those positions. Either may be left out.',
    params: ['array', 'integer', 'integer'],
    returns: firstType,
  },
  cardinality: {
    syntax: 'CARDINALITY(array)',
    description: 'The number of elements.',
    params: ['array'],
    returns: types.integer,
  },
  element: {
    syntax: 'ELEMENT(array)',
    description: 'The only element; NULL if there is none, and an error if there are more.',
    params: ['array'],
    returns: elementType,
    onNull: 'strict',
    canFail: true,
  },
  array_to_string: {
    syntax: 'ARRAY_TO_STRING(array, separator [, null])',
    description: 'Joins the elements as text. NULLs are skipped, unless a text is given for them.',
    aliases: ['array_join'],
    params: ['texts', 'text', 'text'],
    optional: 1,
    returns: types.text,
    onNull: 'custom',
  },
  string_to_array: {
    syntax: 'STRING_TO_ARRAY(s, separator [, null])',
    description: 'The parts of s, with NULL for those that equal the last argument.',
    aliases: ['split', 'string_split'],
    params: ['text', 'text'],
    overload: (...args) => (args.length > 2 ? 'split_with_nulls' : undefined),
    returns: types.array(types.text),
  },
  distance: {
    syntax: 'DISTANCE(a, b, metric [, weights])',
    description: "The distance between arrays of numbers, by 'L1', 'L2', 'L2SQUARED', 'CHISQUARED' or 'COSINE'.",
    params: ['array', 'array', 'text', 'array'],
    optional: 1,
    coerce(args) {
      const isNull = (arg: Expr): boolean => arg.kind === 'literal' && arg.value === null;
      if (args.slice(1).some(isNull) || !args.every((arg, index) => index === 2 || isVector(arg))) return undefined;
      return args.map((arg) => (isVector(arg) ? cast(arg, types.array(types.double)) : arg));
    },
    returns: types.double,
    canFail: true,
  },
});

export const multimediaOperators = defineOperators('MULTIMEDIA', {
  meta: {
    syntax: 'META(media [, directory [, tag]])',
    description: "A tag's text, or as JSON the tags of one directory or of all.",
    params: ['binary', 'text', 'text'],
    optional: 2,
    returns: types.text,
    onNull: 'strict',
  },
});
