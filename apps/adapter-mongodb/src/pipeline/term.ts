import type { ColumnId } from '@trivium/algebra';
import { notSupported } from '@trivium/errors';
import { type DataType, formatType, toBson, type TypeKind, untyped, type Value } from '@trivium/values';
import {
  asPrinted,
  bind,
  type Code,
  hasType,
  isPlainName,
  mapArray,
  orNull,
  sqlView,
  TEXT_TYPES,
  uuidAsText,
  when,
} from './code';
import { storedForm } from './constants';
import { type Faults, typeMismatchAt, type Origin } from './faults';

/** A SQL expression within a pipeline. */
export interface Term {
  /** It may give a missing field for NULL, and an ObjectId for text. */
  readonly code: Code;
  readonly type: DataType;
  /** Set while the value is as it was stored, and so may not fit its type. */
  readonly origin?: Origin;
  /** Set where a query can name the value, and so use an index. Empty for the whole document. */
  readonly path?: readonly string[];
  /** Set where the value is known before the pipeline runs. */
  readonly constant?: Value;
  /** An equal value of a narrower type, which is the better one to compare. */
  readonly narrower?: Term;
}

export type Terms = ReadonlyMap<ColumnId, Term>;

/** What one run of a fragment is translated with. Parameters become constants. */
export interface Context {
  readonly parameters: readonly Value[];
  readonly faults: Faults;
  /** The server can give a UUID's text. */
  readonly readsUuids?: boolean;
}

export const PUSHDOWN_HINT = "SET pushdown = 'off' has the gateway evaluate it.";

export const literalCode = (value: Value): Code =>
  value === null || typeof value === 'number' || typeof value === 'boolean' ? value : { $literal: toBson(value) };

export function constantTerm(constant: Value, type: DataType, faults: Faults): Term {
  const stored = storedForm(untyped(constant, type));
  if (stored !== undefined) return { code: literalCode(stored), type, constant };
  const refusal = `Computing in MongoDB with a ${formatType(type)} that BSON cannot hold`;
  return { code: faults.raise(() => notSupported(refusal, { hint: PUSHDOWN_HINT })), type, constant };
}

/** One step of a path. MongoDB's own goes into an array, but not into the arrays inside that. */
function stepInto(owner: Code, name: string, faults: Faults): Code {
  const refusal = faults.raise(() => notSupported('In MongoDB, this path through arrays', { hint: PUSHDOWN_HINT }));
  if (!isPlainName(name)) {
    const read = (input: Code): Code => ({ $getField: { field: { $literal: name }, input } });
    return bind(owner, (input) =>
      when(hasType(input, 'object'), read(input), when({ $isArray: [input] }, refusal, null)),
    );
  }
  const holdsArrays = (list: Code): Code => ({ $anyElementTrue: [mapArray(list, (item) => ({ $isArray: [item] }))] });
  const own = (variable: Code): Code => (typeof variable === 'string' ? `${variable}.${name}` : null);
  /** As a list of none or one. */
  const found = (item: Code): Code => bind([item], own);
  const inArrays = (list: Code): Code => ({
    $reduce: {
      input: mapArray(list, (item) =>
        when({ $isArray: [item] }, when(holdsArrays(item), refusal, [own(item)]), found(item)),
      ),
      initialValue: [],
      in: { $concatArrays: ['$$value', '$$this'] },
    },
  });
  return bind(owner, (input) =>
    when({ $isArray: [input] }, when(holdsArrays(input), inArrays(input), own(input)), own(input)),
  );
}

export const storedField = (name: string, type: DataType): Term =>
  isPlainName(name)
    ? { code: `$${name}`, type, path: [name] }
    : { code: { $getField: { field: { $literal: name }, input: '$$ROOT' } }, type };

export function fieldOf(owner: Term, name: string, type: DataType, faults: Faults): Term {
  const path = owner.path && isPlainName(name) ? [...owner.path, name] : undefined;
  return { code: path?.length === 1 ? `$${name}` : stepInto(owner.code, name, faults), type, path };
}

const aliasesByKind: Partial<Record<TypeKind, readonly string[]>> = {
  boolean: ['bool'],
  integer: ['int'],
  bigint: ['int', 'long'],
  double: ['double'],
  decimal: ['decimal'],
  text: TEXT_TYPES,
  binary: ['binData'],
  timestamp: ['date'],
  document: ['object'],
  array: ['array'],
};

/** An element of the array, given its code. */
export function elementOf({ origin }: Term, code: Code, type: DataType): Term {
  return { code, type, origin: origin && type.kind !== 'any' ? { ...origin, depth: origin.depth + 1 } : undefined };
}

export const takesWholeNumbers = ({ origin, type }: Term): boolean =>
  origin?.field.mixedNumbers === true && (type.kind === 'double' || type.kind === 'decimal');

function asFraction(value: Code, type: DataType, mismatch: Code): Code {
  if (type.kind === 'decimal')
    return when(hasType(value, 'decimal', 'int', 'long', 'null', 'missing'), { $toDecimal: value }, mismatch);
  const isExact = when(hasType(value, 'long'), { $lte: [{ $abs: { $toDecimal: value } }, 2 ** 53] }, false);
  return when({ $or: [hasType(value, 'double', 'int', 'null', 'missing'), isExact] }, { $toDouble: value }, mismatch);
}

/** The value, for an operator whose meaning depends on the type: one that the sample missed fails the fragment. */
export function checked(term: Term, faults: Faults): Code {
  const { code, type, origin } = term;
  if (!origin) return code;
  return bind(code, (value) => {
    if (takesWholeNumbers(term))
      return asFraction(
        value,
        type,
        faults.raise((found) => typeMismatchAt(origin, found), value),
      );
    const fits = hasType(value, ...(aliasesByKind[type.kind] ?? []), 'null', 'missing');
    const whole =
      type.kind === 'array' && type.element.kind !== 'any'
        ? mapArray(value, (element) => checked(elementOf(term, element, type.element), faults))
        : value;
    return when(
      fits,
      whole,
      faults.raise((found) => typeMismatchAt(origin, found), value),
    );
  });
}

export const mayHoldObjectId = ({ type }: Term): boolean => type.kind === 'text' || type.kind === 'any';

/** The value as it is compared, grouped and sorted. That goes by its own type, so it needs no check. */
export const comparable = (term: Term): Code => (mayHoldObjectId(term) ? sqlView(term.code) : orNull(term.code));

/** For where MongoDB itself decides which of a column's values are equal. A mixed column's key is not its value. */
export function asKey(term: Term, { readsUuids }: Context): Code {
  const value = readsUuids && mayHoldObjectId(term) ? uuidAsText(comparable(term)) : comparable(term);
  return term.type.kind === 'any' ? asPrinted(value) : value;
}
