import { type DataType, isInteger, types, widen } from '@trivium/values';
import type { Field } from './schema';

/** Among the fields that a description must look for, this stands for all that any document has. */
export const EVERY_FIELD = '$everyField';

/**
 * The field after a value of this type was seen in it. Programs write 12 where they mean 12.0, so once a field has shown
 * both whole and fractional numbers, all are fractions.
 */
export function widenedField<F extends Pick<Field, 'type' | 'mixedNumbers'>>(field: F, found: DataType): F {
  const pair = [field.type, found];
  const fraction = pair.find(({ kind }) => kind === 'double' || kind === 'decimal');
  if (!fraction || !pair.some(isInteger)) return { ...field, type: widen(field.type, found) };
  return { ...field, type: fraction.kind === 'double' ? types.double : types.decimal(), mixedNumbers: true };
}

/** The same, after a fragment has failed on a value. A field that took whole numbers already has met one too large. */
export const fieldAfterMismatch = (field: Field, found: DataType): Field =>
  field.mixedNumbers ? { ...field, type: types.any } : widenedField(field, found);

/** The type of a field that holds values of these types. */
export const sampledType = (seen: readonly DataType[]): Pick<Field, 'type' | 'mixedNumbers'> =>
  seen.reduce<Pick<Field, 'type' | 'mixedNumbers'>>(widenedField, { type: types.null });
