import { type Dialect, tags, ValueWriter } from '@trivium/prism-wire';
import { Decimal, isInt32, TimestampValue, type Value } from '@trivium/values';
import { clientError } from './error';

/** A whole `number` is sent as an integer; wrap it in `Double` to send a double. A Date is a TIMESTAMP, in UTC. */
export type Parameter =
  Value | Date | readonly Parameter[] | ReadonlyMap<string, Parameter> | { readonly [field: string]: Parameter };

/** A list for `?`, or an object or Map for `:name` and `$name`. */
export type Parameters = readonly Parameter[] | ReadonlyMap<string, Parameter> | Readonly<Record<string, Parameter>>;

export const isPositional = (value: Parameter): value is readonly Parameter[] => Array.isArray(value);

const isMap = (value: Parameter): value is ReadonlyMap<string, Parameter> => value instanceof Map;

function isPlainObject(value: object): value is Readonly<Record<string, Parameter>> {
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === Object.prototype || prototype === null;
}

const toDocument = (fields: Iterable<readonly [string, Parameter]>): Map<string, Value> =>
  new Map(Array.from(fields, ([name, field]) => [name, toValue(field)]));

function toValue(parameter: Parameter | undefined): Value {
  if (parameter === undefined) throw clientError('MISSING_PARAMETER', 'A parameter is undefined. Write null for NULL.');
  if (typeof parameter === 'number') {
    return Number.isSafeInteger(parameter) && parameter !== 0 && !isInt32(parameter) ? BigInt(parameter) : parameter;
  }
  if (typeof parameter === 'bigint' && BigInt.asIntN(64, parameter) !== parameter) return new Decimal(parameter, 0);
  if (parameter === null || typeof parameter !== 'object') return parameter;
  if (parameter instanceof Date) return TimestampValue.ofMillis(parameter.getTime());
  if (isPositional(parameter)) return Array.from(parameter, toValue);
  if (isMap(parameter)) return toDocument(parameter);
  return isPlainObject(parameter) ? toDocument(Object.entries(parameter)) : parameter;
}

/** The body of an execute request: one set of parameters, or many for a batch. */
export function encodeExecute(
  dialect: Dialect,
  statementId: number,
  sets: readonly Parameters[],
  fetchSize?: number,
): Buffer {
  const out = new ValueWriter(dialect);
  out.integer(tags.execute.statementId, statementId);
  for (const set of sets) {
    const start = out.begin(tags.execute.parameters);
    if (isPositional(set)) for (const parameter of set) out.value(tags.parameters.item, toValue(parameter));
    else out.entries(tags.parameters.item, toDocument(isMap(set) ? set : Object.entries(set)), true);
    out.end(start);
  }
  if (fetchSize !== undefined) out.integer(tags.execute.fetchSize, fetchSize);
  return out.finish();
}
