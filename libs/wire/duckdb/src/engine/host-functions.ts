import duckdb from '@duckdb/node-bindings';
import { deserialize, evaluateCall, jsonbOrderKey, operatorTable, sqlOrderKey } from '@trivium/algebra';
import { required } from '@trivium/errors';
import { HOST_RANDOM, type HostCall, hostFunctionName, hostResultType } from '@trivium/sqlgen';
import {
  bitAt,
  type DataType,
  Decimal,
  decodeField,
  isJsonb,
  isList,
  isNullAt,
  types,
  type Value,
  valueAt,
  vectorOf,
} from '@trivium/values';
import { LRUCache } from 'lru-cache';
import { checkHeld } from '../decimals';
import { readMetadata } from '../metadata';
import { carriedMessage } from './errors';
import { logicalTypeOf, readBytes, readValidity, readVector, writeVector } from './vectors';

type Reader = (row: number) => Value;
type Evaluate = (call: HostCall, values: readonly Value[]) => Value;

/** An ANY that is not an array has itself as its one element, as in MongoDB's $unwind. */
function elementsOf(array: Value, type: DataType): Value[] {
  const elements = array === null ? [] : isList(array) ? [...array] : [array];
  for (const element of elements)
    if (element instanceof Decimal && type.kind === 'decimal') checkHeld(element, type.scale);
  return elements;
}

/** The operators that only the merge has. */
const ownOperators: Readonly<Record<string, Evaluate>> = {
  order_key({ args: [operand] }, [value = null]) {
    if (typeof value === 'string' && operand && isJsonb(operand.type)) return jsonbOrderKey(value);
    return value === null ? null : Buffer.from(sqlOrderKey(value), 'latin1');
  },
  elements: ({ type }, [array = null]) => elementsOf(array, type),
  hold_decimal({ type }, [value = null]) {
    if (value instanceof Decimal && type.kind === 'decimal') checkHeld(value, type.scale);
    return value;
  },
  meta: (_, [media, ...names]) =>
    media instanceof Uint8Array && names.every((name) => typeof name === 'string')
      ? readMetadata(media, ...names)
      : null,
};

const calls = new LRUCache<string, HostCall>({ maxSize: 1 << 22, sizeCalculation: (_, text) => text.length });

function callOf(chunk: duckdb.DataChunk): HostCall {
  const text = valueAt(readVector(duckdb.data_chunk_get_vector(chunk, 0), types.text, 1), 0);
  const key = typeof text === 'string' ? text : '';
  const call = calls.get(key) ?? deserialize<HostCall>(key, 'operator', 'args', 'type');
  calls.set(key, call);
  return call;
}

const isListVector = (vector: duckdb.Vector): boolean =>
  duckdb.get_type_id(duckdb.vector_get_column_type(vector)) === duckdb.Type.LIST;

function readerOf(source: duckdb.Vector, type: DataType, count: number): Reader {
  if (type.kind !== 'array' || !isListVector(source)) {
    const vector = readVector(source, type, count);
    return (row) => valueAt(vector, row);
  }
  const elements = readVector(duckdb.list_vector_get_child(source), type.element, duckdb.list_vector_get_size(source));
  const [entries, validity] = [new BigInt64Array(readBytes(source, count * 16)), readValidity(source, count)];
  return (row) => {
    if (validity && !bitAt(validity, row)) return null;
    const offset = Number(entries[2 * row]);
    return Array.from({ length: Number(entries[2 * row + 1]) }, (_, index) => valueAt(elements, offset + index));
  };
}

/** DuckDB told the values apart, and ordered them, only by their bytes. */
function distinctValues(values: Value, order: HostCall['order']): Value {
  if (!isList(values)) return values;
  const keyed = [...new Map(values.map((value) => [sqlOrderKey(value), value]))];
  if (!order) return keyed.map(([, value]) => value);
  const present = keyed.filter(([, value]) => value !== null);
  const sorted = present.sort(([a], [b]) => (a < b !== order.descending ? -1 : 1)).map(([, value]) => value);
  const nulls = present.length < keyed.length ? [null] : [];
  return order.nullsFirst ? [...nulls, ...sorted] : [...sorted, ...nulls];
}

/** Reaching into a whole document is common, and need not decode the rest of it. */
function fieldReader(
  { operator, args: [owner, name] }: HostCall,
  chunk: duckdb.DataChunk,
  count: number,
): Reader | undefined {
  if (
    operator !== 'field' ||
    owner?.type.kind !== 'document' ||
    owner.value !== undefined ||
    typeof name?.value !== 'string'
  )
    return undefined;
  const [documents, bytes] = [
    readVector(duckdb.data_chunk_get_vector(chunk, 1), owner.type, count),
    Buffer.from(name.value),
  ];
  return (row) =>
    'offsets' in documents && !isNullAt(documents, row)
      ? decodeField(documents.values, documents.offsets[row] ?? 0, bytes)
      : null;
}

function resultReader(call: HostCall, chunk: duckdb.DataChunk, count: number): Reader {
  const evaluate = ownOperators[call.operator] ?? evaluateCall;
  const isAggregate = operatorTable.get(call.operator)?.kind === 'aggregate';
  let next = 1;
  const readers = call.args.map(({ type, value }) =>
    value === undefined ? readerOf(duckdb.data_chunk_get_vector(chunk, next++), type, count) : (): Value => value,
  );
  return (row) => {
    const values = readers.map((read) => read(row));
    if (isAggregate && values.includes(null)) return null;
    return evaluate(call, call.distinct ? values.map((list) => distinctValues(list, call.order)) : values);
  };
}

const MAX_REMEMBERED_BYTES = 64;

/** Keys of groups and joins repeat, and looking one up is far quicker than decoding and encoding it again. */
function remembering(call: HostCall, chunk: duckdb.DataChunk, count: number, resultAt: Reader): Reader {
  const [operand] = call.args;
  if (call.operator !== 'order_key' || !operand || operand.value !== undefined) return resultAt;
  const cells = readVector(duckdb.data_chunk_get_vector(chunk, 1), operand.type, count);
  if (!('offsets' in cells)) return resultAt;
  if (cells.values.length > MAX_REMEMBERED_BYTES * count) return resultAt;
  const text = cells.values.toString('latin1');
  const known = new Map<string, Value>();
  return (row) => {
    if (isNullAt(cells, row)) return null;
    const bytes = text.slice(cells.offsets[row], cells.offsets[row + 1]);
    if (!known.has(bytes)) known.set(bytes, resultAt(row));
    return known.get(bytes) ?? null;
  };
}

function evaluateChunk(chunk: duckdb.DataChunk): { type: DataType; results: Value[] } {
  const [call, count] = [callOf(chunk), duckdb.data_chunk_get_size(chunk)];
  const resultAt = fieldReader(call, chunk, count) ?? remembering(call, chunk, count, resultReader(call, chunk, count));
  const results: Value[] = [];
  for (let row = 0; row < count; row++) results.push(resultAt(row));
  return { type: hostResultType(call.type), results };
}

function writeLists(output: duckdb.Vector, type: DataType, lists: readonly Value[]): void {
  const entries = new BigInt64Array(lists.length * 2);
  const elements: Value[] = [];
  lists.forEach((list, row) => {
    entries[2 * row] = BigInt(elements.length);
    for (const element of isList(list) ? list : []) elements.push(element);
    entries[2 * row + 1] = BigInt(elements.length) - required(entries[2 * row]);
  });
  duckdb.list_vector_reserve(output, elements.length);
  writeVector(duckdb.list_vector_get_child(output), vectorOf(type, elements), 0, elements.length);
  duckdb.list_vector_set_size(output, elements.length);
  duckdb.copy_data_to_vector(output, 0, entries.buffer, 0, entries.byteLength);
}

function define(
  name: string,
  returns: duckdb.LogicalType,
  body: duckdb.ScalarFunctionMainFunction,
): duckdb.ScalarFunction {
  const definition = duckdb.create_scalar_function();
  duckdb.scalar_function_set_name(definition, name);
  duckdb.scalar_function_set_varargs(definition, duckdb.create_logical_type(duckdb.Type.ANY));
  duckdb.scalar_function_set_return_type(definition, returns);
  duckdb.scalar_function_set_special_handling(definition);
  duckdb.scalar_function_set_function(definition, (info, input, output) => {
    try {
      if (duckdb.data_chunk_get_size(input) > 0) body(info, input, output);
    } catch (thrown) {
      duckdb.scalar_function_set_error(info, carriedMessage(thrown));
    }
  });
  return definition;
}

/** SplitMix64, with a count of the numbers drawn in this run of the statement. */
function defineRandom(): duckdb.ScalarFunction {
  const definition = define(HOST_RANDOM, logicalTypeOf(types.double), (info, input, output) => {
    const state = duckdb.scalar_function_get_state(info);
    const count = duckdb.data_chunk_get_size(input);
    const seedAt = readerOf(duckdb.data_chunk_get_vector(input, 0), types.bigint, count);
    const draws = Array.from({ length: count }, (_, row) => {
      const seed = seedAt(row);
      if (typeof seed !== 'bigint' || !(state instanceof Draws)) return null;
      let bits = BigInt.asUintN(64, seed + ++state.count * 0x9e3779b97f4a7c15n);
      bits = BigInt.asUintN(64, (bits ^ (bits >> 30n)) * 0xbf58476d1ce4e5b9n);
      bits = BigInt.asUintN(64, (bits ^ (bits >> 27n)) * 0x94d049bb133111ebn);
      return Number((bits ^ (bits >> 31n)) >> 11n) / 2 ** 53;
    });
    writeVector(output, vectorOf(types.double, draws), 0, count);
  });
  duckdb.scalar_function_set_volatile(definition);
  duckdb.scalar_function_set_init(definition, (info) => duckdb.scalar_function_init_set_state(info, new Draws()));
  return definition;
}

class Draws {
  count = 0n;
}

const resultTypes = [
  types.boolean,
  types.integer,
  types.bigint,
  types.double,
  types.date,
  types.time,
  types.timestamp,
  types.text,
  types.binary,
];

/** Lets DuckDB hand back to JavaScript the calls that it lacks or would get wrong. */
export function registerHostFunctions(connection: duckdb.Connection): void {
  const definitions = resultTypes.flatMap((returns) => [
    define(hostFunctionName(returns, false), logicalTypeOf(returns), (_, input, output) => {
      const { type, results } = evaluateChunk(input);
      writeVector(output, vectorOf(type, results), 0, results.length);
    }),
    define(hostFunctionName(returns, true), duckdb.create_list_type(logicalTypeOf(returns)), (_, input, output) => {
      const { type, results } = evaluateChunk(input);
      writeLists(output, type, results);
    }),
  ]);
  for (const definition of [...definitions, defineRandom()]) {
    duckdb.register_scalar_function(connection, definition);
    duckdb.destroy_scalar_function_sync(definition);
  }
}
