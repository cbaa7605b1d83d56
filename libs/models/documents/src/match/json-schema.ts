import { type Document, isDocument, isList, isNumber, type Value } from '@trivium/values';
import { lookUp, malformed } from '../errors';
import { BY_CODE_POINT } from '../values/collation';
import { asBoolean, asDocument, asInteger, asList, asNumber, asText } from '../values/expect';
import { valueKey } from '../values/key';
import { compareNumbers, remainder, toDecimal } from '../values/numbers';
import { compileRegex } from '../values/regex';
import type { Maybe } from '../values/types';
import { type Test, typeTest } from './tests';

type Keyword = (operand: Value, schema: Document) => Test;

/** A keyword says nothing about values of other types. */
const only =
  <T extends Value>(applies: (value: Maybe) => value is T, test: (value: T) => boolean): Test =>
  (value) =>
    !applies(value) || test(value);

const isText = (value: Maybe): value is string => typeof value === 'string';

const sizeLimit =
  <T extends Value>(applies: (value: Maybe) => value is T, sizeOf: (value: T) => number, sign: number): Keyword =>
  (operand) => {
    const limit = asInteger(operand, 0);
    return only(applies, (value) => sign * (limit - sizeOf(value)) >= 0);
  };

const numberLimit =
  (exclusive: string, sign: number): Keyword =>
  (operand, schema) => {
    const [limit, least] = [asNumber(operand), asBoolean(schema.get(exclusive) ?? false) ? 1 : 0];
    return only(isNumber, (value) => sign * compareNumbers(limit, value) >= least);
  };

const combination =
  (accept: (passed: number, all: number) => boolean): Keyword =>
  (operand) => {
    const tests = asList(operand).map(compileSchema);
    return (value) => accept(tests.filter((test) => test(value)).length, tests.length);
  };

/** JSON Schema ignores the order of fields. */
function unordered(value: Maybe): Value {
  if (isList(value)) return value.map(unordered);
  if (!isDocument(value)) return value ?? null;
  const names = [...value.keys()].sort((left, right) => BY_CODE_POINT.compare(left, right));
  return new Map(names.map((name) => [name, unordered(value.get(name))]));
}

const identity = (value: Maybe): string => valueKey(unordered(value));
const schemaOrFlag = (operand: Value): Test => (typeof operand === 'boolean' ? () => operand : compileSchema(operand));
const fieldsOf = (operand: Maybe): [string, Value][] => [...asDocument(operand ?? new Map())];
const ignored: Keyword = () => () => true;

const required = (operand: Value): Test => {
  const names = asList(operand).map(asText);
  return only(isDocument, (document) => names.every((name) => document.has(name)));
};

const keywords: Readonly<Record<string, Keyword>> = {
  title: ignored,
  description: ignored,
  exclusiveMinimum: ignored,
  exclusiveMaximum: ignored,
  bsonType: typeTest,
  required,
  minimum: numberLimit('exclusiveMinimum', -1),
  maximum: numberLimit('exclusiveMaximum', 1),
  minLength: sizeLimit(isText, (text) => [...text].length, -1),
  maxLength: sizeLimit(isText, (text) => [...text].length, 1),
  minItems: sizeLimit(isList, (items) => items.length, -1),
  maxItems: sizeLimit(isList, (items) => items.length, 1),
  minProperties: sizeLimit(isDocument, (document) => document.size, -1),
  maxProperties: sizeLimit(isDocument, (document) => document.size, 1),
  allOf: combination((passed, all) => passed === all),
  anyOf: combination((passed) => passed > 0),
  oneOf: combination((passed) => passed === 1),
  not: (operand, schema) => combination((passed) => passed === 0)([operand], schema),
  uniqueItems: (operand) =>
    only(isList, (items) => !asBoolean(operand) || new Set(items.map(identity)).size === items.length),

  type(operand) {
    const names = (isList(operand) ? operand : [operand]).map(asText);
    if (names.includes('integer')) throw malformed('Use bsonType "int" or "long" in place of the type "integer".');
    return typeTest(names.map((name) => (name === 'boolean' ? 'bool' : name)));
  },

  enum(operand) {
    const allowed = new Set(asList(operand).map(identity));
    return (value) => allowed.has(identity(value));
  },

  multipleOf(operand) {
    const divisor = toDecimal(asNumber(operand));
    return only(isNumber, (value) => compareNumbers(remainder(value, divisor), 0) === 0);
  },

  pattern(operand) {
    const regex = compileRegex(asText(operand), '');
    return only(isText, (text) => regex.test(text));
  },

  items(operand) {
    const tests = (isList(operand) ? operand : [operand]).map(compileSchema);
    return only(isList, (items) => items.every((item, index) => tests[isList(operand) ? index : 0]?.(item) ?? true));
  },

  additionalItems(operand, schema) {
    const [test, listed] = [schemaOrFlag(operand), schema.get('items')];
    return only(isList, (items) => !isList(listed) || items.slice(listed.length).every(test));
  },

  properties(operand) {
    const tests = fieldsOf(operand).map(([name, schema]) => ({ name, test: compileSchema(schema) }));
    return only(isDocument, (document) =>
      tests.every(({ name, test }) => !document.has(name) || test(document.get(name))),
    );
  },

  patternProperties(operand) {
    const tests = fieldsOf(operand).map(
      ([pattern, schema]) => [compileRegex(pattern, ''), compileSchema(schema)] as const,
    );
    return only(isDocument, (document) =>
      [...document].every(([name, value]) => tests.every(([regex, test]) => !regex.test(name) || test(value))),
    );
  },

  additionalProperties(operand, schema) {
    const [test, listed] = [schemaOrFlag(operand), new Map(fieldsOf(schema.get('properties')))];
    const patterns = fieldsOf(schema.get('patternProperties')).map(([pattern]) => compileRegex(pattern, ''));
    return only(isDocument, (document) =>
      [...document].every(
        ([name, value]) => listed.has(name) || patterns.some((regex) => regex.test(name)) || test(value),
      ),
    );
  },

  dependencies(operand) {
    const tests = fieldsOf(operand).map(([name, needs]) => ({
      name,
      test: (isList(needs) ? required : compileSchema)(needs),
    }));
    return only(isDocument, (document) => tests.every(({ name, test }) => !document.has(name) || test(document)));
  },
};

export function compileSchema(specification: Value): Test {
  const schema = asDocument(specification);
  const tests = Array.from(schema, ([name, operand]) => lookUp('$jsonSchema keyword', keywords, name)(operand, schema));
  return (value) => tests.every((test) => test(value));
}
