import { type EntityRef, type Field, sampledTypeMismatch } from '@trivium/algebra';
import { messageOf, TriviumError } from '@trivium/errors';
import { type DataType, formatType, types } from '@trivium/values';
import type { Code } from './code';

/** The sampled field that a value was read from, `depth` arrays down. */
export interface Origin {
  readonly entity: EntityRef;
  readonly field: Field;
  readonly depth: number;
}

export function typeMismatchAt({ entity, field, depth }: Origin, found: DataType): TriviumError {
  let whole = found;
  for (let level = 0; level < depth; level++) whole = types.array(whole);
  return sampledTypeMismatch(entity, field.name, whole);
}

const typesByAlias: Readonly<Record<string, DataType>> = {
  int: types.integer,
  long: types.bigint,
  double: types.double,
  decimal: types.decimal(),
  string: types.text,
  objectId: types.text,
  bool: types.boolean,
  date: types.timestamp,
  object: types.document,
  array: types.array(types.any),
};

/**
 * A pipeline has no operator that raises an error. It fails instead on reading a numbered text as a number, and the
 * server quotes that text back.
 */
export class Faults {
  private readonly errors: ((found: DataType) => TriviumError)[] = [];

  /** The subject must not be a constant, or the server would evaluate the failure before any row reaches it. */
  raise(error: (found: DataType) => TriviumError, subject: Code = '$_id'): Code {
    return { $toInt: { $concat: [`trivium fault ${this.errors.push(error) - 1}: `, { $type: subject }] } };
  }

  overflow(type: DataType): Code {
    return this.raise(() => new TriviumError('NUMERIC_OVERFLOW', `The value is out of range for ${formatType(type)}.`));
  }

  /** The error that the server's stands for, or the server's own. */
  translate(thrown: unknown): unknown {
    const [, index, alias = ''] = /'trivium fault (\d+): (\w+)'/.exec(messageOf(thrown)) ?? [];
    return this.errors[Number(index)]?.(typesByAlias[alias] ?? types.any) ?? thrown;
  }
}
