import type { Field } from '@trivium/algebra';
import { raw, splice, type Sql, sql, type Storage, templateOf } from '@trivium/sqlgen/kit';
import type { Traits } from '../driver/session';
import { unless } from './raise';
import { quoteName } from './spelling';

/** How a column is stored, where it must be converted to mean what its type means to Trivium. */
export type Conversion =
  'truth' | 'unsigned' | 'bits' | 'year' | 'float' | 'calendar' | 'instant' | 'geometry' | 'printed' | 'collated';

/** A field's `nativeType`. Only `collated` has a collation. */
export const nativeTypeOf = (conversion: Conversion, collation?: string): string =>
  collation ? `${conversion} ${collation}` : conversion;

export const isStoredAs = ({ nativeType }: Field, ...conversions: readonly Conversion[]): boolean =>
  conversions.some((conversion) => nativeType?.split(' ')[0] === conversion);

export const collationOf = ({ nativeType }: Field): string | undefined => nativeType?.split(' ')[1];

export const isUnicode = (collation: string): boolean => collation.startsWith('utf8mb4_');

const EPOCH = "timestamp '1970-01-01 00:00:00'";

/** A date whose month or day is zero stands for none. */
const unlessZero = (column: string): string => `if(dayofmonth(${column}) and month(${column}), ${column}, null)`;

export class StoredColumns implements Storage {
  readonly quoteName = quoteName;

  constructor(private readonly traits: Traits) {}

  readField(field: Field, column: string): string {
    const { exactCollation, isInUtc } = this.traits;
    if (isStoredAs(field, 'truth')) return `(${column} <> 0)`;
    const wholeNumber = field.type.kind === 'decimal' ? 'decimal(20, 0)' : 'signed';
    if (isStoredAs(field, 'unsigned', 'year')) return `cast(${column} as ${wholeNumber})`;
    if (isStoredAs(field, 'bits')) return `cast(${column} + 0 as ${wholeNumber})`;
    // A FLOAT would be sent with only six digits.
    if (isStoredAs(field, 'float')) return `cast(${column} as double)`;
    if (isStoredAs(field, 'calendar') || (isStoredAs(field, 'instant') && isInUtc)) return unlessZero(column);
    if (isStoredAs(field, 'instant'))
      return `cast(${EPOCH} + interval nullif(unix_timestamp(${column}), 0) * 1000000 microsecond as datetime(6))`;
    if (isStoredAs(field, 'geometry')) return `cast(st_astext(${column}) as char)`;
    if (isStoredAs(field, 'printed')) return `cast(${column} as char)`;
    const collation = collationOf(field);
    if (collation === undefined) return column;
    return `(${isUnicode(collation) ? column : `convert(${column} using utf8mb4)`} collate ${exactCollation})`;
  }

  /** A value of the field's type, as its column takes it. */
  writeField(field: Field, value: string): string {
    if (isStoredAs(field, 'geometry')) return `st_geomfromtext(${value})`;
    if (!isStoredAs(field, 'instant') || this.traits.isInUtc) return value;
    // The server takes the time of day in its own zone, which does not always name one instant.
    const seconds = raw(`timestampdiff(microsecond, ${EPOCH}, ${value}) * 0.000001`);
    const local = sql`from_unixtime(${seconds})`;
    return templateOf(unless(sql`not (unix_timestamp(${local}) <=> ${seconds})`, 'repeatedHour', local))({});
  }

  store(field: Field, value: Sql): Sql {
    return splice([value], ([text = '']) => this.writeField(field, text));
  }
}
