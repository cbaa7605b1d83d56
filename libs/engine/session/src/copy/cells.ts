import { castValue, type Field, fromPostgresText } from '@trivium/algebra';
import { TriviumError } from '@trivium/errors';
import {
  type DataType,
  isDocument,
  isJson,
  isList,
  jsonText,
  parseJson,
  plainText,
  TimestampValue,
  typeOfValue,
  types,
  type Value,
} from '@trivium/values';

/** The store refuses a text that is too long for its column, where reading it as that type would cut it. */
export function inputTypeOf({ type, sampled }: Field, timeZone: string): DataType {
  if (sampled) return types.any;
  if (type.kind === 'text' || type.kind === 'binary') return { ...type, length: undefined, nullable: true };
  return { ...type, ...(type.kind === 'timestamp' && type.zone && { zone: timeZone }), nullable: true };
}

const holdsDocuments = ({ kind }: DataType): boolean => kind === 'document' || kind === 'row';

/** A cell of CSV. In a collection or a graph it takes the type that its field has had so far, or else stays text. */
export function fromText(text: string, field: Field, type: DataType): Value {
  const known = field.sampled ? field.type : type;
  const isJsonArray = known.kind === 'array' && text.startsWith('[');
  if (holdsDocuments(known) || isJsonArray) return fromValue(parseJson(text), type);
  return known.kind === 'any' || known.kind === 'null' ? text : fromPostgresText(text, known);
}

/** A cell of JSON or Parquet. */
export function fromValue(value: Value, type: DataType): Value {
  if (value === null || type.kind === 'any') return value;
  if (isJson(type)) return fromPostgresText(jsonText(value), type);
  if (type.kind === 'array' && isList(value))
    return value.map((item) => fromValue(item, isList(item) ? type : type.element));
  if (type.kind === 'binary' && typeof value === 'string') return fromBase64(value);
  if (isList(value) || isDocument(value) || value instanceof Uint8Array)
    return castValue(value, typeOfValue(value), type);
  // A time from Parquet is an instant, whatever the session's zone.
  if (value instanceof TimestampValue && type.kind === 'timestamp') return value;
  return fromPostgresText(plainText(value), type);
}

function fromBase64(text: string): Buffer {
  const bytes = Buffer.from(text, 'base64');
  if (bytes.toString('base64') === text) return bytes;
  throw new TriviumError('INVALID_VALUE', 'Bytes in JSON must be written in base64.');
}
