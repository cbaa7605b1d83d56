import { TriviumError } from '@trivium/errors';
import { type DataType, formatType } from '@trivium/values';

export const overflow = (type: DataType): TriviumError =>
  new TriviumError('NUMERIC_OVERFLOW', `The value is out of range for ${formatType(type)}.`);

export const divisionByZero = (): TriviumError => new TriviumError('DIVISION_BY_ZERO', 'Division by zero.');

export const invalidArgument = (message: string): TriviumError => new TriviumError('INVALID_ARGUMENT', message);
