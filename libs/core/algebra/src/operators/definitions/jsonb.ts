import { type DataType, isInteger, types, withNullable } from '@trivium/values';
import type { Expr } from '../../expr';
import { cast, coerceTo } from '../coerce';
import {
  type Definition,
  defineOperators,
  firstType,
  fn,
  integerLiteral,
  type ParameterKind,
  sugar,
} from '../operator';

const sameJson = ({ type }: Expr): DataType => withNullable(type, true);

const failing = (
  syntax: string,
  description: string,
  params: ParameterKind[],
  returns: Definition['returns'],
): Definition => ({
  ...fn(syntax, description, params, returns),
  canFail: true,
});

/** A test of a stored graph's property or of a stored document's keys, in a form that their indexes serve. */
const stored = (syntax: string, description: string, ...params: ParameterKind[]): Definition => ({
  ...fn(syntax, description, ['jsonb', ...params], types.boolean),
  internal: true,
});

/** One function under both of its names, as it gives JSON for JSON and JSONB for JSONB. */
const forBoth = (name: string, description: string, returns: Definition['returns']): Definition => ({
  ...failing(`JSON_${name.toUpperCase()}(json)`, description, ['jsonValue'], returns),
  aliases: [`jsonb_${name}`],
});

/** The JSONB form of a function that builds JSON. */
const asJsonb = (name: string, { syntax, params, optional, variadic }: Definition): Definition => ({
  syntax: syntax.replace('JSON', 'JSONB'),
  description: `${name.toUpperCase()}, as JSONB.`,
  params,
  optional,
  variadic,
  expand: (build, ...args) => cast(build(name, ...args), types.jsonb),
});

const pairsOf = (value: DataType): DataType =>
  types.array(
    types.row([
      { name: 'key', type: types.text },
      { name: 'value', type: value },
    ]),
  );

/** A position if it is an integer, else a name, or with `several` an array of names. */
function withStep([json, step]: readonly Expr[], several = false): Expr[] | undefined {
  if (!json || !step) return undefined;
  const coerced = coerceTo(
    isInteger(step.type) ? 'integer' : several && step.type.kind === 'array' ? 'texts' : 'text',
    step,
  );
  return coerced && [json, coerced];
}

const atPath = (name: string, operator: string): Definition => ({
  ...sugar(
    `JSON_${name.toUpperCase()}(json, step, ...)`,
    `json ${operator} ARRAY[step, ...].`,
    ['jsonValue', 'text'],
    (build, json, ...steps) => build(operator, json, build('array', ...steps)),
  ),
  aliases: [`jsonb_${name}`],
  variadic: true,
});

const byPath = (name: string, description: string, expand: Definition['expand']): Definition =>
  sugar(`JSONB_PATH_${name}(json, path)`, description, ['jsonb', 'text'], expand);

const toJson: Definition = {
  ...fn(
    'TO_JSON(a)',
    'Any value as JSON. A row, or the name of a table in FROM, gives an object.',
    ['value'],
    types.json,
  ),
  aliases: ['row_to_json', 'array_to_json'],
};

const buildArray: Definition = {
  ...fn('JSON_BUILD_ARRAY(a, ...)', 'A JSON array of the values.', ['value'], types.json),
  optional: 1,
  variadic: true,
  onNull: 'never',
};

const buildObject: Definition = {
  ...buildArray,
  ...failing('JSON_BUILD_OBJECT(key, a, ...)', 'A JSON object of the pairs.', ['value'], types.json),
  coerce: (args) => (args.length % 2 === 0 ? args : undefined),
};

/** PostgreSQL's JSON functions. They also take a document, or the value of an ANY column. */
export const jsonbOperators = defineOperators('JSON', {
  '->': {
    ...fn(
      'json -> step',
      'The field of that name, or the element at that position, from 0 or from the end.',
      ['jsonValue', 'value'],
      sameJson,
    ),
    coerce: (args) => withStep(args),
    onNull: 'strict',
  },
  '->>': sugar(
    'json ->> step',
    'The same as text: a string loses its quotes, and null is NULL.',
    ['jsonValue', 'value'],
    (build, ...args) => build('json_text', build('->', ...args)),
  ),
  '#>': {
    ...fn('json #> path', 'What an array of steps leads to.', ['jsonValue', 'texts'], sameJson),
    onNull: 'strict',
  },
  '#>>': sugar('json #>> path', 'The same as text.', ['jsonValue', 'texts'], (build, ...args) =>
    build('json_text', build('#>', ...args)),
  ),
  json_extract_path: atPath('extract_path', '#>'),
  json_extract_path_text: atPath('extract_path_text', '#>>'),
  json_text: { ...fn("json #>> '{}'", 'JSON as text.', ['jsonValue']), internal: true, onNull: 'strict' },
  jsonb_key: { ...fn('a < b', 'Bytes that compare as the JSONB value does.', ['jsonb'], types.binary), internal: true },
  jsonb_is: stored('a = b', 'Whether it is the JSON that the text spells.', 'text'),
  jsonb_in: stored('a IN list', 'Whether it is the JSON that one of the texts spells.', 'texts'),
  jsonb_between: stored(
    'a BETWEEN b AND c',
    "Whether it lies between two JSON texts, in JSONB's order.",
    'text',
    'text',
  ),
  jsonb_has_between: stored(
    'a, b, c',
    'Whether the array has a string from b up to but not including c.',
    'text',
    'text',
  ),
  jsonb_contains: fn('JSONB_CONTAINS(a, b)', 'a @> b.', ['jsonb', 'jsonb'], types.boolean),
  '?': {
    ...fn(
      'json ? name',
      'Whether the object has the field, or the array the string.',
      ['jsonb', 'text'],
      types.boolean,
    ),
    aliases: ['jsonb_exists'],
  },
  '?|': {
    ...fn('json ?| names', 'Whether it has any of them.', ['jsonb', 'texts'], types.boolean),
    aliases: ['jsonb_exists_any'],
  },
  '?&': {
    ...fn('json ?& names', 'Whether it has all of them.', ['jsonb', 'texts'], types.boolean),
    aliases: ['jsonb_exists_all'],
  },
  jsonb_concat: fn(
    'JSONB_CONCAT(a, b)',
    'a || b: the fields of two objects, or else the elements of both.',
    ['jsonb', 'jsonb'],
    types.jsonb,
  ),
  jsonb_delete: {
    ...failing('JSONB_DELETE(json, step)', 'json - step.', ['jsonb', 'value'], types.jsonb),
    coerce: (args) => withStep(args, true),
  },
  '#-': failing('json #- path', 'Without what the path leads to.', ['jsonb', 'texts'], types.jsonb),
  jsonb_set: {
    ...failing(
      'JSONB_SET(json, path, value [, create])',
      'Replaces what the path leads to. A missing last step is added unless create is FALSE.',
      ['jsonb', 'texts', 'jsonb', 'boolean'],
      types.jsonb,
    ),
    optional: 1,
  },
  jsonb_insert: {
    ...failing(
      'JSONB_INSERT(json, path, value [, after])',
      'Adds a field, or an element before or after the one that the path leads to.',
      ['jsonb', 'texts', 'jsonb', 'boolean'],
      types.jsonb,
    ),
    optional: 1,
  },
  json_strip_nulls: fn(
    'JSON_STRIP_NULLS(json)',
    'Without the fields that are null, at any depth.',
    ['jsonValue'],
    types.json,
  ),
  jsonb_strip_nulls: asJsonb('json_strip_nulls', fn('JSON_STRIP_NULLS(json)', '', ['jsonb'])),
  jsonb_pretty: fn('JSONB_PRETTY(json)', 'Indented text.', ['jsonb']),
  json_typeof: { ...forBoth('typeof', 'object, array, string, number, boolean or null.', types.text), canFail: false },
  json_array_length: forBoth('array_length', 'The number of elements.', types.integer),
  json_array_elements: {
    ...forBoth('array_elements', 'A row for each element.', (json) => types.array(firstType(json))),
    returnsSet: 'value',
  },
  json_array_elements_text: {
    ...forBoth('array_elements_text', 'A row for each element, as text.', types.array(types.text)),
    returnsSet: 'value',
  },
  json_object_keys: {
    ...forBoth('object_keys', 'A row for the name of each field.', types.array(types.text)),
    returnsSet: true,
  },
  json_each: {
    ...forBoth('each', 'A row for each field, with the columns key and value.', ({ type }) => pairsOf(type)),
    returnsSet: true,
  },
  json_each_text: {
    ...forBoth('each_text', 'The same, with the values as text.', pairsOf(types.text)),
    returnsSet: true,
  },
  jsonb_path_query: {
    ...failing(
      'JSONB_PATH_QUERY(json, path)',
      'A row for each item that the SQL/JSON path leads to.',
      ['jsonb', 'text'],
      types.array(types.jsonb),
    ),
    returnsSet: true,
  },
  jsonb_path_query_array: byPath('QUERY_ARRAY', 'The items, as a JSONB array.', (build, ...args) =>
    build('to_jsonb', build('jsonb_path_query', ...args)),
  ),
  jsonb_path_query_first: byPath('QUERY_FIRST', 'The first item, or NULL.', (build, ...args) =>
    build('item', build('jsonb_path_query', ...args), integerLiteral(1)),
  ),
  jsonb_path_exists: {
    ...byPath('EXISTS', 'Whether there is an item.', (build, ...args) =>
      build('>', build('cardinality', build('jsonb_path_query', ...args)), integerLiteral(0)),
    ),
    aliases: ['@?'],
  },
  jsonb_path_match: {
    ...failing(
      'JSONB_PATH_MATCH(json, path)',
      'The truth of a path that is a predicate, or NULL.',
      ['jsonb', 'text'],
      withNullable(types.boolean, true),
    ),
    aliases: ['@@'],
    onNull: 'strict',
  },
  to_json: toJson,
  to_jsonb: asJsonb('to_json', toJson),
  json_build_array: buildArray,
  jsonb_build_array: asJsonb('json_build_array', buildArray),
  json_build_object: buildObject,
  jsonb_build_object: asJsonb('json_build_object', buildObject),
});
