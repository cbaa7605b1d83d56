import { didYouMean, notSupported, TriviumError } from '@trivium/errors';

/** The statement is wrong whatever the data. */
export const malformed = (message: string): TriviumError => new TriviumError('INVALID_STATEMENT', message);

/** An operator cannot work with the value that it was given. */
export const invalid = (message: string): TriviumError => new TriviumError('INVALID_ARGUMENT', message);

/** These run JavaScript, which no store is ever asked to do. */
export const SCRIPT_OPERATORS: ReadonlySet<string> = new Set(['$where', '$function', '$accumulator']);

/** These need MongoDB's own indexes or logs. */
export const MONGODB_ONLY: ReadonlySet<string> = new Set([
  '$near',
  '$nearSphere',
  '$geoWithin',
  '$geoIntersects',
  '$maxDistance',
  '$minDistance',
  '$geoNear',
  '$search',
  '$text',
  '$meta',
  '$changeStream',
  '$collStats',
  '$indexStats',
]);

/** `details.key` lets the compiler point at the name in the user's text. */
export function unknownOperator(kind: string, name: string, known: Iterable<string>): TriviumError {
  const details = { key: name };
  if (SCRIPT_OPERATORS.has(name)) return notSupported(`${name}, which runs JavaScript,`, { details });
  if (MONGODB_ONLY.has(name)) return notSupported(`${name} outside MongoDB itself`, { details });
  return new TriviumError('UNKNOWN_FUNCTION', `Unknown ${kind} ${name}.`, { details, hint: didYouMean(name, known) });
}

/** Puts the operator's name on an error, unless one further inside has already done so. */
export function blame(name: string, thrown: unknown): unknown {
  if (!(thrown instanceof TriviumError) || thrown.context.details?.key !== undefined) return thrown;
  const details = { ...thrown.context.details, key: name };
  return new TriviumError(thrown.code, `${name}: ${thrown.message}`, { ...thrown.context, details });
}

export function within<T>(name: string, work: () => T): T {
  try {
    return work();
  } catch (thrown) {
    throw blame(name, thrown);
  }
}

/** Looks a user's name up in a table of ours, where "constructor" must not be found. */
export function lookUp<T>(kind: string, table: Readonly<Record<string, T>>, name: string): T {
  const found = Object.hasOwn(table, name) ? table[name] : undefined;
  if (found === undefined) throw unknownOperator(kind, name, Object.keys(table));
  return found;
}
