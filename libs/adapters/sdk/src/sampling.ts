import { type Field, type FieldStatistics, sampledType, sqlOrderKey } from '@trivium/algebra';
import {
  type DataType,
  type Document,
  isBsonUuid,
  isDocument,
  isList,
  ObjectId,
  type TypeKind,
  typeOfValue,
  types,
  type Value,
} from '@trivium/values';

/** Documents that use their names as data would otherwise give a column for each. The rest are found on demand. */
const MAX_SAMPLED_FIELDS = 500;

/** Where the sample saw only NULLs, or types that SQL gives no sure meaning here, any value is expected. */
function settled(type: DataType): DataType {
  if (type.kind === 'array') return types.array(settled(type.element));
  if (type.kind === 'decimal') return types.decimal();
  return ['null', 'date', 'time', 'interval'].includes(type.kind) ? types.any : type;
}

const FIXED_BYTES: Partial<Record<TypeKind, number>> = { boolean: 1, integer: 4, bigint: 8, double: 8, timestamp: 8 };

/** The distinct values are estimated as Haas and Stokes do, from how many were seen only once. */
function statisticsOf(values: readonly Value[], sampled: number, rows: number): FieldStatistics {
  const counts = new Map<string, number>();
  let bytes = 0;
  for (const value of values) {
    const key = sqlOrderKey(value);
    counts.set(key, (counts.get(key) ?? 0) + 1);
    bytes += FIXED_BYTES[typeOfValue(value).kind] ?? key.length;
  }
  const once = [...counts.values()].filter((count) => count === 1).length;
  const seen = Math.max(1, values.length);
  return {
    nullFraction: 1 - values.length / Math.max(1, sampled),
    distinctValues:
      Math.round((seen * counts.size) / (seen - once + (once * sampled) / Math.max(1, sampled, rows))) || 1,
    averageBytes: Math.ceil(bytes / seen),
  };
}

const NESTED_LEVELS = 3;
const MAX_NESTED_FIELDS = 30;

/** @param scale the documents of the collection for each of the sample */
function nestedStatistics(values: readonly Value[], scale: number, levels: number): FieldStatistics['nested'] {
  const owners = values.flatMap((value) => (isList(value) ? value : [value])).filter(isDocument);
  if (levels === 0 || owners.length === 0) return undefined;
  const names = [...new Set(owners.flatMap((owner) => [...owner.keys()]))];
  // So many names are data, and no query asks for one of them often.
  if (names.length > MAX_NESTED_FIELDS) return undefined;
  return names.map((name) => {
    const inner = owners.map((owner) => owner.get(name) ?? null).filter((value) => value !== null);
    const nested = nestedStatistics(inner, scale, levels - 1);
    return { name, ...statisticsOf(inner, owners.length, owners.length * scale), nested };
  });
}

function addNestedNames(value: Value, names: Set<string>): void {
  if (isList(value)) for (const item of value) addNestedNames(item, names);
  if (!isDocument(value)) return;
  for (const [name, field] of value) {
    if (names.size < MAX_SAMPLED_FIELDS) names.add(name);
    addNestedNames(field, names);
  }
}

/** Tells a write to store text as the type that the field holds. */
function nativeTypeOf(values: readonly Value[]): string | undefined {
  if (values.length === 0) return undefined;
  if (values.every((value) => value instanceof ObjectId)) return 'objectId';
  return values.every(isBsonUuid) ? 'uuid' : undefined;
}

export function sampledField(name: string, documents: readonly Document[], rows?: number): Field {
  const values = documents.map((document) => document.get(name) ?? null).filter((value) => value !== null);
  const { type, mixedNumbers } = sampledType(values.map(typeOfValue));
  const nestedNames = new Set<string>();
  addNestedNames(values, nestedNames);
  return {
    name,
    type: settled(type),
    sampled: true,
    mixedNumbers,
    nestedNames: nestedNames.size > 0 ? [...nestedNames] : undefined,
    nativeType: nativeTypeOf(values),
    statistics:
      rows === undefined
        ? undefined
        : {
            ...statisticsOf(values, documents.length, rows),
            nested: nestedStatistics(values, rows / documents.length, NESTED_LEVELS),
          },
  };
}

/** `_id`, then the fields in the order in which they first appear. */
export function sampledFields(documents: readonly Document[], rows: number): Field[] {
  const names = new Set(['_id', ...documents.flatMap((document) => [...document.keys()])]);
  return [...names].slice(0, MAX_SAMPLED_FIELDS).map((name) => sampledField(name, documents, rows));
}
