import {
  compareText,
  type DataType,
  type Document,
  isDocument,
  isJsonb,
  isList,
  jsonbText,
  parseJson,
  type Value,
} from '@trivium/values';
import { invalidArgument } from './errors';
import { follow } from './json-path';
import { type JsonKind, type JsonPart, kindOfJson, partOfJson, partsOfJson, unquotedJson } from './json-parts';
import { compareJsonb, containsJson, jsonbOrderKey } from './jsonb-compare';
import type { Implementations, Operands } from './operands';
import { itemType } from './postgres-text';
import { toJson } from './to-json';

const jsonAt = (a: Operands, index: number): Value => parseJson(a.text(index));

const textsAt = (a: Operands, index: number): string[] => a.list(index).filter((item) => typeof item === 'string');

const asPosition = (step: string): number | undefined => (/^-?\d+$/.test(step) ? Number(step) : undefined);

function partsAs(kind: JsonKind, a: Operands): JsonPart[] {
  if (kindOfJson(a.text(0)) === kind) return partsOfJson(a.text(0));
  throw invalidArgument(
    `${a.signature.operator.replace('json_', '').toUpperCase()} needs a JSON ${kind}, not a JSON ${kindOfJson(a.text(0))}.`,
  );
}

const pair = (key: Value, value: Value): Document => new Map(Object.entries({ key, value }));

/** The names of an object, the strings of an array, or a lone string. */
function namesIn(json: string): Set<string | null | undefined> {
  if (kindOfJson(json) === 'object') return new Set(partsOfJson(json).map(({ name }) => name));
  const texts = kindOfJson(json) === 'array' ? partsOfJson(json).map(({ text }) => text) : [json];
  return new Set(texts.filter((text) => kindOfJson(text) === 'string').map(unquotedJson));
}

/** What takes the place of the value at the end of a path, given that value if there is one. */
type Change = (found: Value | undefined, isElement: boolean) => readonly Value[];

function changed(value: Value, [step, ...rest]: readonly Value[], change: Change): Value {
  if (step === undefined) return value;
  if (typeof step !== 'string') throw invalidArgument('A path cannot hold NULL.');
  const replace = (found: Value | undefined): readonly Value[] =>
    rest.length === 0 ? change(found, isList(value)) : found === undefined ? [] : [changed(found, rest, change)];
  if (isDocument(value)) {
    const others = [...value].filter(([name]) => name !== step);
    return new Map([...others, ...replace(value.get(step)).map((field) => [step, field] as const)]);
  }
  if (!isList(value)) return value;
  const position = asPosition(step);
  if (position === undefined) throw invalidArgument(`"${step}" is not a position in an array.`);
  const index = position < 0 ? position + value.length : position;
  return value.toSpliced(Math.max(0, index), index < 0 ? 0 : 1, ...replace(value[index]));
}

function structureAt(a: Operands): Document | readonly Value[] {
  const value = jsonAt(a, 0);
  if (isDocument(value) || isList(value)) return value;
  throw invalidArgument('A JSON scalar has no parts to change.');
}

function changedAtPath(a: Operands, change: Change): string {
  const value = structureAt(a);
  // PostgreSQL does not look at the path if nothing can come of it.
  const isIdle = isList(value) && value.length === 0 && change(undefined, true).length === 0;
  return jsonbText(isIdle ? value : changed(value, a.list(1), change));
}

function withoutParts(a: Operands): Value {
  const value = structureAt(a);
  const which = a.value(1);
  if (typeof which === 'number') {
    if (!isList(value)) throw invalidArgument('A JSON object has no positions.');
    return changed(value, [String(which)], () => []);
  }
  const names: readonly Value[] = isList(which) ? textsAt(a, 1) : [which];
  return isList(value)
    ? value.filter((item) => !names.includes(item))
    : new Map([...value].filter(([name]) => !names.includes(name)));
}

function withoutNulls(json: string): string {
  const kind = kindOfJson(json);
  if (kind === 'array')
    return `[${partsOfJson(json)
      .map(({ text }) => withoutNulls(text))
      .join(',')}]`;
  if (kind !== 'object') return json;
  const fields = partsOfJson(json).filter(({ text }) => text !== 'null');
  return `{${fields.map(({ name, text }) => `${JSON.stringify(name)}:${withoutNulls(text)}`).join(',')}}`;
}

function pretty(json: string, indent = ''): string {
  if (kindOfJson(json) !== 'object' && kindOfJson(json) !== 'array') return json;
  const inner = `${indent}    `;
  const lines = partsOfJson(json).map(
    ({ name, text }) => `\n${inner}${name === undefined ? '' : `${JSON.stringify(name)}: `}${pretty(text, inner)}`,
  );
  return `${json.charAt(0)}${lines.join(',')}\n${indent}${json.slice(-1)}`;
}

function member(name: Value, nameType: DataType, value: Value, type: DataType): string {
  if (name === null || isList(name) || isDocument(name))
    throw invalidArgument('The key of a JSON object must be a scalar, and not NULL.');
  return `${JSON.stringify(unquotedJson(toJson(name, nameType)))} : ${toJson(value, type)}`;
}

const elementAt = (a: Operands, index: number): DataType => itemType(a.type(index), null);

export const jsonbImplementations: Implementations = {
  '->'(a) {
    if (typeof a.values[1] !== 'number') return partOfJson(a.text(0), a.text(1));
    // To PostgreSQL, a scalar of JSONB is an array of one here.
    const isWrapped = isJsonb(a.type(0)) && !['array', 'object'].includes(kindOfJson(a.text(0)));
    return partOfJson(isWrapped ? `[${a.text(0)}]` : a.text(0), a.number(1));
  },
  '#>': (a) =>
    a.list(1).reduce<string | null>((json, step) => {
      if (json === null || typeof step !== 'string') return null;
      return partOfJson(json, kindOfJson(json) === 'array' ? (asPosition(step) ?? step) : step);
    }, a.text(0)),
  json_text: (a) => unquotedJson(a.text(0)),
  jsonb_key: (a) => jsonbOrderKey(a.text(0)),
  jsonb_is: (a) => compareJsonb(a.text(0), a.text(1)) === 0,
  jsonb_in(a) {
    const key = jsonbOrderKey(a.text(0));
    return a.list(1).some((item) => typeof item === 'string' && key.equals(jsonbOrderKey(item)));
  },
  jsonb_between: (a) => compareJsonb(a.text(0), a.text(1)) >= 0 && compareJsonb(a.text(0), a.text(2)) <= 0,
  jsonb_has_between: (a) =>
    [parseJson(a.text(0))]
      .flat()
      .some(
        (item) => typeof item === 'string' && compareText(item, a.text(1)) >= 0 && compareText(item, a.text(2)) < 0,
      ),
  jsonb_contains: (a) => containsJson(jsonAt(a, 0), jsonAt(a, 1)),
  '?': (a) => namesIn(a.text(0)).has(a.text(1)),
  '?|'(a) {
    const names = namesIn(a.text(0));
    return textsAt(a, 1).some((name) => names.has(name));
  },
  '?&'(a) {
    const names = namesIn(a.text(0));
    return textsAt(a, 1).every((name) => names.has(name));
  },
  jsonb_concat(a) {
    const values = [jsonAt(a, 0), jsonAt(a, 1)];
    if (values.every(isDocument)) return jsonbText(new Map(values.flatMap((value) => [...value])));
    return jsonbText(values.flatMap((value) => (isList(value) ? value : [value])));
  },
  jsonb_delete: (a) => jsonbText(withoutParts(a)),
  '#-': (a) => changedAtPath(a, () => []),
  jsonb_set: (a) => changedAtPath(a, (found) => (found === undefined && a.value(3) === false ? [] : [jsonAt(a, 2)])),
  jsonb_insert: (a) =>
    changedAtPath(a, (found, isElement) => {
      if (found === undefined) return [jsonAt(a, 2)];
      if (!isElement) throw invalidArgument('JSONB_INSERT cannot replace a field.');
      return a.value(3) === true ? [found, jsonAt(a, 2)] : [jsonAt(a, 2), found];
    }),
  jsonb_pretty: (a) => pretty(a.text(0)),
  json_strip_nulls: (a) => withoutNulls(a.text(0)),
  json_typeof: (a) => kindOfJson(a.text(0)),
  json_array_length: (a) => partsAs('array', a).length,
  json_array_elements: (a) => partsAs('array', a).map(({ text }) => text),
  json_array_elements_text: (a) => partsAs('array', a).map(({ text }) => unquotedJson(text)),
  json_object_keys: (a) => partsAs('object', a).map(({ name = '' }) => name),
  json_each: (a) => partsAs('object', a).map(({ name = '', text }) => pair(name, text)),
  json_each_text: (a) => partsAs('object', a).map(({ name = '', text }) => pair(name, unquotedJson(text))),
  jsonb_path_query: (a) => follow(jsonAt(a, 0), a.text(1)).map(jsonbText),
  jsonb_path_match(a) {
    const [truth, excess] = follow(jsonAt(a, 0), a.text(1));
    return excess === undefined && typeof truth === 'boolean' ? truth : null;
  },
  to_json: (a) => toJson(a.value(0), a.type(0)),
  json_build_array: (a) => `[${a.values.map((value, index) => toJson(value, a.type(index))).join(', ')}]`,
  json_build_object(a) {
    const members = a.values.flatMap((name, index) =>
      index % 2 === 0 ? [member(name, a.type(index), a.value(index + 1), a.type(index + 1))] : [],
    );
    return `{${members.join(', ')}}`;
  },
  json_agg(a) {
    const type = elementAt(a, 0);
    // PostgreSQL starts a line for each row or array.
    const breaks = (value: Value): boolean => value !== null && (type.kind === 'row' || type.kind === 'array');
    return `[${a
      .list(0)
      .map((value, index) => (index > 0 && breaks(value) ? '\n ' : '') + toJson(value, type))
      .join(', ')}]`;
  },
  json_object_agg: (a) =>
    `{ ${a
      .list(0)
      .map((name, index) => member(name, elementAt(a, 0), a.list(1)[index] ?? null, elementAt(a, 1)))
      .join(', ')} }`,
};
