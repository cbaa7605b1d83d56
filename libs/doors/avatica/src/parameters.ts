import { notSupported, TriviumError } from '@trivium/errors';
import {
  DateValue,
  type Decimal,
  INFINITE_DAYS,
  INFINITE_MICROS,
  MICROS_PER_DAY,
  TimestampValue,
  TimeValue,
  untypedDouble,
  type Value,
} from '@trivium/values';

/** A TypedValue of either serialisation. Its rep says which of the readings is the one. */
export interface TypedValue {
  readonly rep: string;
  readonly isNull: boolean;
  boolean(): boolean;
  integer(): bigint;
  float(): number;
  double(): number;
  decimal(): Decimal;
  text(): string;
  bytes(): Uint8Array;
  items(): readonly (TypedValue | undefined)[];
}

function within(value: bigint, least: bigint, most: bigint, rep: string): bigint {
  if (least <= value && value <= most) return value;
  throw new TriviumError('INVALID_VALUE', `A parameter is out of the range of ${rep}.`);
}

/** @param typed undefined for a parameter that the client never bound */
export function parameterOf(typed: TypedValue | undefined, levelsLeft: number): Value {
  if (!typed) throw new TriviumError('MISSING_PARAMETER', 'A parameter has no value.');
  if (typed.isNull) return null;
  const { rep } = typed;
  const integer = (most: bigint, least = -most - 1n): bigint => within(typed.integer(), least, most, rep);
  switch (rep.replace('PRIMITIVE_', '')) {
    case 'BOOLEAN':
      return typed.boolean();
    case 'BYTE':
    case 'SHORT':
    case 'INT':
    case 'INTEGER':
      return Number(integer(2n ** 31n - 1n));
    case 'LONG':
      return integer(2n ** 63n - 1n);
    case 'FLOAT':
      return untypedDouble(typed.float());
    case 'DOUBLE':
      return untypedDouble(typed.double());
    case 'NUMBER':
    case 'BIG_INTEGER':
    case 'BIG_DECIMAL':
      return typed.decimal();
    case 'CHAR':
    case 'CHARACTER':
    case 'STRING':
      return typed.text();
    case 'BYTE_STRING':
      return typed.bytes();
    case 'JAVA_SQL_DATE':
      return new DateValue(Number(integer(BigInt(INFINITE_DAYS), BigInt(-INFINITE_DAYS))));
    case 'JAVA_SQL_TIME':
      return new TimeValue(integer(MICROS_PER_DAY / 1000n, 0n) * 1000n);
    case 'JAVA_SQL_TIMESTAMP':
    case 'JAVA_UTIL_DATE':
      return TimestampValue.ofMillis(integer(INFINITE_MICROS / 1000n, -INFINITE_MICROS / 1000n));
    case 'ARRAY':
      if (levelsLeft === 0) throw new TriviumError('LIMIT_EXCEEDED', 'A parameter is over the limit nestingDepth.');
      return typed.items().map((item) => parameterOf(item, levelsLeft - 1));
    default:
      throw notSupported(`A parameter of the rep ${rep}`);
  }
}
