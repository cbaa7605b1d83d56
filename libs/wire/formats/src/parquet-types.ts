import { fromPostgresText } from '@trivium/algebra';
import { notSupported } from '@trivium/errors';
import {
  asBuffer,
  type DataType,
  Decimal,
  isJson,
  isList,
  isUuid,
  jsonText,
  parseJson,
  plainText,
  types,
  type Value,
  zoneOf,
} from '@trivium/values';

const MAX_DIGITS = 38;

/** DuckDB's names for the types that Parquet has as they are. */
const plainTypes: ReadonlyMap<string, DataType> = new Map([
  ['BOOLEAN', types.boolean],
  ['TINYINT', types.tinyint],
  ['SMALLINT', types.smallint],
  ['INTEGER', types.integer],
  ['BIGINT', types.bigint],
  ['FLOAT', types.real],
  ['DOUBLE', types.double],
  ['DATE', types.date],
  ['TIME', types.time],
  ['TIMESTAMP', types.timestamp],
]);

const plainNames = new Map([...plainTypes].map(([name, { kind }]) => [kind, name]));

const isNested = ({ kind }: DataType): boolean => ['array', 'row', 'document', 'any'].includes(kind);

/** A column on its way to Parquet, by way of text. What Parquet has no type for becomes JSON. */
export class ParquetColumn {
  private readonly element: ParquetColumn | undefined;
  private wholeDigits = 1;
  private scale = 0;

  constructor(private readonly type: DataType) {
    if (type.kind === 'array' && !isNested(type.element)) this.element = new ParquetColumn(type.element);
  }

  textOf(value: Value): string | null {
    const { type, element } = this;
    if (value === null) return null;
    if (element && isList(value)) {
      if (value.some(isList)) throw notSupported('An array of several dimensions in Parquet');
      return JSON.stringify(value.map((item) => element.textOf(item)));
    }
    if (isNested(type)) return jsonText(value);
    if (value instanceof Uint8Array) return asBuffer(value).toString('hex');
    const text = typeof value === 'number' ? String(value) : plainText(value);
    if (value instanceof Decimal) {
      const [whole = '', fraction = ''] = text.replace('-', '').split('.');
      this.wholeDigits = Math.max(this.wholeDigits, whole.length);
      this.scale = Math.max(this.scale, fraction.length);
    }
    return text;
  }

  /** DuckDB's SQL for the value of a text. Call it after the last value. */
  fromText(text: string): string {
    const { type, element } = this;
    if (element) return `list_transform(from_json(${text}, '["VARCHAR"]'), lambda item: ${element.fromText('item')})`;
    if (type.kind === 'binary') return `unhex(${text})`;
    if (zoneOf(type)) return `timezone('UTC', CAST(${text} AS TIMESTAMP))`;
    return `CAST(${text} AS ${this.typeName()})`;
  }

  private typeName(): string {
    const { type, wholeDigits, scale } = this;
    if (isNested(type) || isJson(type)) return 'JSON';
    if (isUuid(type)) return 'UUID';
    if (type.kind !== 'decimal') return plainNames.get(type.kind) ?? 'VARCHAR';
    if (type.precision !== undefined && type.precision <= MAX_DIGITS)
      return `DECIMAL(${type.precision}, ${type.scale ?? 0})`;
    if (wholeDigits + scale > MAX_DIGITS) throw notSupported(`A decimal of over ${MAX_DIGITS} digits in Parquet`);
    return `DECIMAL(${MAX_DIGITS}, ${scale})`;
  }
}

interface ColumnReader {
  /** DuckDB's SQL for the text of a column. */
  toText(column: string): string;
  valueOf(text: string): Value;
}

function typeNamed(name: string): DataType {
  if (/^(DECIMAL|UBIGINT|U?HUGEINT)/.test(name)) return types.decimal();
  if (/^U(TINYINT|SMALLINT|INTEGER)$/.test(name)) return types.bigint;
  if (name.startsWith('TIMESTAMP')) return name.endsWith('ZONE') ? types.timestamptz : types.timestamp;
  return plainTypes.get(name) ?? types.text;
}

/** @param name DuckDB's for the column's type */
export function readerOf(name: string): ColumnReader {
  if (name === 'BLOB') return { toText: (column) => `hex(${column})`, valueOf: (text) => Buffer.from(text, 'hex') };
  if (name.endsWith('[]')) {
    const element = readerOf(name.slice(0, -2));
    return {
      toText: (column) => `to_json(list_transform(${column}, lambda item: ${element.toText('item')}))::VARCHAR`,
      valueOf(text) {
        const items = parseJson(text);
        return isList(items) ? items.map((item) => (typeof item === 'string' ? element.valueOf(item) : item)) : null;
      },
    };
  }
  if (/^(JSON|STRUCT|MAP)/.test(name)) return { toText: (column) => `to_json(${column})::VARCHAR`, valueOf: parseJson };
  const type = typeNamed(name);
  return { toText: (column) => `${column}::VARCHAR`, valueOf: (text) => fromPostgresText(text, type) };
}
