import { type DataType, isNumeric } from '@trivium/values';

/** A type as JDBC's metadata describes it. */
export interface TypeInfo {
  /** Digits, characters or bytes; absent where the type sets no bound. */
  readonly precision?: number;
  readonly scale?: number;
  readonly maxPrecision: number;
  readonly maxScale: number;
  readonly radix?: number;
  readonly literalPrefix?: string;
  readonly literalSuffix?: string;
  readonly isCaseSensitive: boolean;
  /** `typeSearchable` where LIKE works too, otherwise `typePredBasic`. */
  readonly searchable: number;
}

const UNBOUNDED = 2 ** 31 - 1;
const DECIMAL_DIGITS = 38;
const FRACTION_DIGITS = 6;

const fixedPrecisions: Partial<Record<DataType['kind'], number>> = {
  boolean: 1,
  tinyint: 3,
  smallint: 5,
  integer: 10,
  bigint: 19,
  real: 7,
  double: 15,
};

const literalPrefixes: Partial<Record<DataType['kind'], string>> = {
  text: "'",
  binary: "x'",
  date: "DATE '",
  time: "TIME '",
  timestamp: "TIMESTAMP '",
};

function sizesOf(type: DataType): Pick<TypeInfo, 'precision' | 'scale' | 'maxPrecision' | 'maxScale'> {
  switch (type.kind) {
    case 'decimal':
      return { precision: type.precision, scale: type.scale, maxPrecision: DECIMAL_DIGITS, maxScale: DECIMAL_DIGITS };
    case 'text':
    case 'binary':
      return { precision: type.length, maxPrecision: UNBOUNDED, maxScale: 0 };
    case 'time':
    case 'timestamp':
      return { precision: type.precision, maxPrecision: FRACTION_DIGITS, maxScale: 0 };
    default:
      return { precision: fixedPrecisions[type.kind], maxPrecision: fixedPrecisions[type.kind] ?? 0, maxScale: 0 };
  }
}

export function typeInfoOf(type: DataType): TypeInfo {
  const literalPrefix = literalPrefixes[type.kind];
  return {
    ...sizesOf(type),
    radix: isNumeric(type) ? 10 : undefined,
    literalPrefix,
    literalSuffix: literalPrefix && "'",
    isCaseSensitive: type.kind === 'text',
    searchable: type.kind === 'text' ? 3 : 2,
  };
}

/** The major and minor numbers of a version such as `1.4.2`. */
export function versionNumbers(version: string): { major: number; minor: number } {
  const [major = 0, minor = 0] = version.split('.').map((part) => Number.parseInt(part, 10));
  return { major, minor };
}

/** For protocols that put a catalog above namespaces. There is only one. */
export const CATALOG_NAME = 'trivium';
