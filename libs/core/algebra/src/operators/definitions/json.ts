import { types } from '@trivium/values';
import { coerceTo } from '../coerce';
import { defineOperators } from '../operator';

export const nullHandling = ['null', 'absent'];

const valueBehaviours = ['null', 'error', 'default'];
const queryBehaviours = ['null', 'error', 'empty_array', 'empty_object'];

export const jsonOperators = defineOperators('JSON', {
  json_value: {
    syntax: 'JSON_VALUE(json, path [... ON EMPTY] [... ON ERROR])',
    description: 'The scalar at the path, as text. A path begins with lax or strict.',
    params: ['json', 'text', valueBehaviours, 'text', valueBehaviours, 'text'],
    optional: 4,
    returns: types.text,
    onNull: 'custom',
    canFail: true,
  },
  json_query: {
    syntax: 'JSON_QUERY(json, path [WITH [CONDITIONAL] WRAPPER] [... ON EMPTY] [... ON ERROR])',
    description: 'The object or array at the path.',
    params: ['json', 'text', ['without', 'with', 'conditional'], queryBehaviours, queryBehaviours],
    optional: 3,
    returns: types.json,
    onNull: 'strict',
    canFail: true,
  },
  json_exists: {
    syntax: 'JSON_EXISTS(json, path [... ON ERROR])',
    description: 'Whether the path leads to anything.',
    params: ['json', 'text', ['false', 'true', 'unknown', 'error']],
    optional: 1,
    returns: types.boolean,
    onNull: 'strict',
    canFail: true,
  },
  is_json: {
    syntax: 's IS [NOT] JSON [VALUE | OBJECT | ARRAY | SCALAR]',
    description: 'Whether the text is JSON of that kind.',
    params: ['json', ['value', 'object', 'array', 'scalar']],
    optional: 1,
    returns: types.boolean,
  },
  json_object: {
    syntax: 'JSON_OBJECT(key VALUE a, ... [NULL | ABSENT ON NULL])',
    description: 'A JSON object. Values of type JSON are nested as they are.',
    params: [nullHandling, 'value'],
    optional: 1,
    variadic: true,
    coerce(args) {
      const coerced = args.map((arg, index) => (index % 2 === 1 ? coerceTo('text', arg) : arg));
      return args.length % 2 === 1 && coerced.every((arg) => arg !== undefined) ? coerced : undefined;
    },
    returns: types.json,
    onNull: 'never',
    canFail: true,
  },
  json_array: {
    syntax: 'JSON_ARRAY(a, ... [NULL | ABSENT ON NULL])',
    description: 'A JSON array. Values of type JSON are nested as they are.',
    params: [nullHandling, 'value'],
    optional: 1,
    variadic: true,
    returns: types.json,
    onNull: 'never',
  },
});
