import type { Action, Arguments, CompiledStatement, ParameterSpec } from '@trivium/contracts';
import { TriviumError } from '@trivium/errors';
import { convert, type DataType, type Row, typeOfValue, types, type Value } from '@trivium/values';

const isNamed = (args: Arguments): args is ReadonlyMap<string, Value> => args instanceof Map;

/** The arguments in the order of the parameters. Surplus ones are tolerated, as Polypheny does. */
export function inOrder(parameters: readonly ParameterSpec[], args: Arguments): Row {
  if (!isNamed(args) && args.length === parameters.length) return args;
  return parameters.map(({ name }, index) => {
    const value = isNamed(args) ? args.get(name ?? String(index)) : args[index];
    if (value !== undefined) return value;
    throw new TriviumError(
      'MISSING_PARAMETER',
      `No value was given for parameter ${name === undefined ? index + 1 : `"${name}"`}.`,
    );
  });
}

/** Programs take values as they come; algebra is better planned for the types that its values have. */
const isTyped = (action: Action): boolean =>
  action.kind === 'explain' ? isTyped(action.action) : action.kind !== 'program';

/** One type for all decimals of a scale, so that they share a plan. */
function generalType(value: Value): DataType {
  const type = typeOfValue(value);
  return type.kind === 'decimal' && type.precision !== undefined && type.precision <= 38
    ? types.decimal(type.precision <= 18 ? 18 : 38, type.scale)
    : type;
}

/**
 * For each parameter whose inferred type cannot hold its values exactly, the type to compile the statement with
 * instead: SQL's own coercions then decide, as they would for a literal. `mixed` if no one type holds them all.
 */
export function typesFor(
  { action, parameters }: CompiledStatement,
  rows: readonly Row[],
): (DataType | undefined)[] | 'mixed' {
  const chosen: (DataType | undefined)[] = [];
  if (!isTyped(action)) return chosen;
  for (const [index, { type: inferred }] of parameters.entries()) {
    const firstMismatch = (type: DataType): Value | undefined =>
      rows.find((row) => convert(row[index] ?? null, type) === undefined)?.[index];
    let type = inferred.kind === 'any' ? types.null : inferred;
    let mismatch = firstMismatch(type);
    for (let tries = 0; mismatch !== undefined; tries++) {
      if (tries === 3) return 'mixed';
      chosen[index] = type = generalType(mismatch);
      mismatch = firstMismatch(type);
    }
  }
  return chosen;
}

/** The row itself if no value changes, so that a large batch is not held twice. */
export function converted(parameters: readonly ParameterSpec[], row: Row): Row {
  const values = parameters.map(({ type }, index) => {
    const value = convert(row[index] ?? null, type);
    if (value === undefined)
      throw new TriviumError(
        'TYPE_MISMATCH',
        `The value of parameter ${index + 1} does not fit its place in the statement.`,
      );
    return value;
  });
  return values.every((value, index) => value === row[index]) ? row : values;
}
