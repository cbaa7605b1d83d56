import { bsonUuidOf, Decimal, isBsonUuid, isNumber, ObjectId, uuidText, type Value } from '@trivium/values';
import { distinctValues } from '../values/compare';
import { BY_CODE_POINT } from '../values/collation';
import { toDouble } from '../values/numbers';

/** The stored values that SQL may hold equal to one: an ObjectId is its text, and the double 0.1 is the decimal 0.1. */
export function sqlSpellings(value: Value): Value[] {
  if (value instanceof ObjectId) return [value, value.toHexString()];
  const uuid = isBsonUuid(value) ? value : typeof value === 'string' && bsonUuidOf(value);
  if (uuid) return [uuid, uuidText(uuid)];
  if (typeof value === 'string') return /^[\da-f]{24}$/.test(value) ? [value, new ObjectId(value)] : [value];
  if (!isNumber(value) || Number.isSafeInteger(value)) return value === null ? [] : [value];
  return distinctValues([value, toDouble(value), Decimal.parse(String(toDouble(value)))], BY_CODE_POINT);
}
