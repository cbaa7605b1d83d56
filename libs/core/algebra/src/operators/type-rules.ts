import {
  type DataType,
  inZone,
  isFloat,
  isInteger,
  isJson,
  isJsonb,
  isNumeric,
  isUuid,
  type TypeKind,
  types,
  withNullable,
  zoneOf,
} from '@trivium/values';

export const MAX_DIGITS = 38;
const MIN_QUOTIENT_SCALE = 6;
/** A quotient's scale must not depend on the data, even where its operands' scales do. */
const UNCONSTRAINED_QUOTIENT_SCALE = 16;

const integerDigits: Partial<Record<TypeKind, number>> = { tinyint: 3, smallint: 5, integer: 10, bigint: 19 };

export interface Digits {
  readonly precision: number;
  readonly scale: number;
}

/** Undefined unless the type is an integer or a decimal with a precision. */
export function digitsOf(type: DataType): Digits | undefined {
  const precision = type.kind === 'decimal' ? type.precision : integerDigits[type.kind];
  return precision === undefined ? undefined : { precision, scale: type.kind === 'decimal' ? (type.scale ?? 0) : 0 };
}

export const isChar = (type: DataType): boolean => type.kind === 'text' && type.declared === 'CHAR';

export const isTemporal = ({ kind }: DataType): boolean =>
  kind === 'date' || kind === 'time' || kind === 'timestamp' || kind === 'interval';

export const innermost = (type: DataType): DataType => (type.kind === 'array' ? innermost(type.element) : type);

/** The zone of a TIMESTAMPTZ, unless that is UTC, in which it behaves as a TIMESTAMP does. */
export const localZoneOf = (type: DataType): string | undefined => (zoneOf(type) === 'UTC' ? undefined : zoneOf(type));

/** Whether CAST needs more than the kinds of its types, which is all that a source declares. */
export function isRecast(given: DataType, wanted: DataType): boolean {
  const [from, to] = [innermost(given), innermost(wanted)];
  if (from.kind === 'null' || sameType(from, to)) return false;
  if (isUuid(to) || isJsonb(to) || (isJson(from) && wanted.kind !== 'text')) return true;
  return localZoneOf(from) !== localZoneOf(to) && to.kind !== 'any' && !(zoneOf(from) && zoneOf(to));
}

/** Whether two types differ in nothing but nullability. */
export function sameType(left: DataType, right: DataType): boolean {
  if (left.kind !== right.kind) return false;
  if (left.kind === 'array' && right.kind === 'array') return sameType(left.element, right.element);
  if (left.kind === 'row' && right.kind === 'row') {
    const matches = left.fields.every(({ name, type }, index) => {
      const other = right.fields[index];
      return other?.name === name && sameType(type, other.type);
    });
    return matches && left.fields.length === right.fields.length;
  }
  return sizeOf(left) === sizeOf(right);
}

function sizeOf(type: DataType): string {
  if (type.kind === 'text' && type.format) return type.format;
  if (type.kind === 'text' && type.collation) return JSON.stringify(type.collation);
  if ('declared' in type) return `${type.declared} ${type.length}`;
  if (type.kind === 'decimal') return `${type.precision} ${type.scale ?? 0}`;
  return type.kind === 'time' || type.kind === 'timestamp' ? `${type.precision} ${type.zone}` : '';
}

/** The precision stops at what the operands or the merge can hold; the scale is never cut. */
function decimalOf(left: DataType, right: DataType, derive: (left: Digits, right: Digits) => Digits): DataType {
  const [a, b] = [digitsOf(left), digitsOf(right)];
  if (!a || !b) return types.decimal();
  const { precision, scale } = derive(a, b);
  const most = Math.max(MAX_DIGITS, a.precision, b.precision);
  return scale > most ? types.decimal() : types.decimal(Math.min(precision, most), scale);
}

const aligned =
  (carry: number) =>
  (a: Digits, b: Digits): Digits => {
    const scale = Math.max(a.scale, b.scale);
    return { precision: Math.max(a.precision - a.scale, b.precision - b.scale) + scale + carry, scale };
  };

export const decimalUnion = (left: DataType, right: DataType): DataType => decimalOf(left, right, aligned(0));

export const decimalSum = (left: DataType, right: DataType): DataType => decimalOf(left, right, aligned(1));

export const decimalProduct = (left: DataType, right: DataType): DataType =>
  decimalOf(left, right, (a, b) => ({ precision: a.precision + b.precision, scale: a.scale + b.scale }));

export function decimalQuotient(left: DataType, right: DataType): DataType {
  const [a, b] = [digitsOf(left), digitsOf(right)];
  if (!a || !b) return types.decimal(MAX_DIGITS, UNCONSTRAINED_QUOTIENT_SCALE);
  const whole = a.precision - a.scale + b.scale;
  const scale = Math.max(MIN_QUOTIENT_SCALE, Math.min(a.scale + b.precision + 1, MAX_DIGITS - whole));
  return types.decimal(Math.min(whole + scale, Math.max(MAX_DIGITS, a.precision)), scale);
}

/** The type that holds the values of all, as in CASE or UNION. Undefined if there is none. */
export function commonType(candidates: readonly DataType[]): DataType | undefined {
  let common: DataType | undefined = types.null;
  for (const type of candidates) common = common && commonOfTwo(common, type);
  const nullable = candidates.some((type) => type.nullable);
  return common && withNullable(common, nullable);
}

function commonOfTwo(left: DataType, right: DataType): DataType | undefined {
  if (left.kind === 'null') return right;
  if (right.kind === 'null' || (left.kind !== 'array' && left.kind !== 'row' && sameType(left, right))) return left;
  if (left.kind === 'any' || right.kind === 'any') return types.any;
  if (isNumeric(left) && isNumeric(right)) return commonNumber(left, right);
  if ([left, right].every(({ kind }) => kind === 'date' || kind === 'timestamp')) {
    const zone = zoneOf(left) ?? zoneOf(right);
    return zone ? inZone(types.timestamptz, zone) : types.timestamp;
  }
  if (left.kind === 'time' && right.kind === 'time') return types.time;
  if (left.kind === 'binary' && right.kind === 'binary') return types.binary;
  if (left.kind === 'text' && right.kind === 'text') {
    if (left.length === undefined || right.length === undefined) return types.text;
    const declared = isChar(left) && isChar(right) ? 'CHAR' : 'VARCHAR';
    return { ...types.text, declared, length: Math.max(left.length, right.length) };
  }
  if (left.kind === 'array' && right.kind === 'array') {
    const element = commonType([left.element, right.element]);
    return element && types.array(element);
  }
  if (left.kind !== 'row' || right.kind !== 'row' || left.fields.length !== right.fields.length) return undefined;
  const fields = left.fields.flatMap(({ name, type }, index) => {
    const common = commonType([type, right.fields[index]?.type ?? type]);
    return common ? [{ name, type: common }] : [];
  });
  return fields.length === left.fields.length ? types.row(fields) : undefined;
}

function commonNumber(left: DataType, right: DataType): DataType {
  if (isFloat(left) || isFloat(right)) return types.double;
  if (!isInteger(left) || !isInteger(right)) return decimalUnion(left, right);
  return (integerDigits[left.kind] ?? 0) > (integerDigits[right.kind] ?? 0) ? left : right;
}

/** Whether CAST takes the one type to the other, for at least some values. */
export function isCastable(from: DataType, to: DataType): boolean {
  if (isUuid(to)) return ['null', 'any', 'text'].includes(from.kind);
  if (from.kind === 'null' || from.kind === 'any' || to.kind === 'any' || to.kind === 'text') return true;
  if (from.kind === 'array' && to.kind === 'array') return isCastable(from.element, to.element);
  if (from.kind === 'row' && to.kind === 'row') {
    const fits = from.fields.every(({ type }, index) => isCastable(type, to.fields[index]?.type ?? type));
    return fits && from.fields.length === to.fields.length;
  }
  if (from.kind === to.kind || (isNumeric(from) && isNumeric(to))) return true;
  if (from.kind === 'text') return to.kind !== 'row' && to.kind !== 'null';
  if (from.kind === 'boolean') return isInteger(to);
  if (from.kind === 'timestamp') return to.kind === 'date' || to.kind === 'time';
  return (
    ['date timestamp', 'row document'].includes(`${from.kind} ${to.kind}`) || (isInteger(from) && to.kind === 'boolean')
  );
}

/** Whether CAST keeps every value of the one type as it is, so that it cannot fail. */
export function isWidening(from: DataType, to: DataType): boolean {
  if (from.kind === 'null' || sameType(from, to)) return true;
  if (isRecast(from, to)) return false;
  if (to.kind === 'any') return true;
  if (from.kind === 'text' && to.kind === 'text') {
    return !isChar(from) && !isChar(to) && (from.length ?? Infinity) <= (to.length ?? Infinity);
  }
  if (from.kind === to.kind && (to.kind === 'time' || to.kind === 'timestamp')) return to.precision === undefined;
  if (to.kind === 'double') return isFloat(from) || (isInteger(from) && from.kind !== 'bigint');
  if (isInteger(to) && !isInteger(from)) return false;
  const [source, target] = [digitsOf(from), digitsOf(to)];
  if (!source || !target) return source !== undefined && to.kind === 'decimal';
  return source.scale <= target.scale && source.precision - source.scale <= target.precision - target.scale;
}
