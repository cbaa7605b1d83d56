import type { Expr } from '@trivium/algebra';
import { anyOf, type Maybe, type Path, type Test, withField } from '@trivium/documents';
import { type DataType, isDocument, isInteger, isList, isNumeric } from '@trivium/values';
import type { Stream } from './stream';

/** What a field or an expression holds in each row of a plan. */
export type Term = Scalar | Cell | Constant | Fields | Matches | Deferred;

/** A value that SQL compares and computes with as MongoDB does. */
export interface Scalar {
  readonly kind: 'scalar';
  /** NULL for null, and also where the field is missing. */
  readonly expr: Expr;
  readonly missing: Test;
  /** Where MongoDB has an int, if that fits, although `expr` is wider: SQL's sum of ints is a BIGINT. */
  readonly isInt: Test;
}

/** A value that is only carried along. */
export interface Cell {
  readonly kind: 'cell';
  readonly expr: Expr;
  readonly missing: Test;
  /** The length of an array, where SQL knows it without building the array. */
  readonly size?: Expr;
}

export interface Constant {
  readonly kind: 'constant';
  readonly value: Maybe;
}

/** A document. */
export interface Fields {
  readonly kind: 'fields';
  readonly fields: ReadonlyMap<string, Term>;
  readonly missing: Test;
  /** Set where `fields` are only those that a sample showed. */
  readonly whole?: Term;
  /** It is stored, and may turn out to be no document at all. Only `whole` tells. */
  readonly isOpen?: boolean;
}

/** The array of a `$lookup`, or of what its documents hold at `path`. It becomes a join only where it is used. */
export interface Matches {
  readonly kind: 'matches';
  /** The documents for one row, with columns of their own at each call. */
  readonly open: () => Stream;
  readonly path: Path;
  readonly isAtMostOne: boolean;
}

/** A value that SQL has no form for. The gateway works it out for the rows of the result. */
export interface Deferred {
  readonly kind: 'deferred';
  readonly inputs: readonly Term[];
  readonly evaluate: (inputs: readonly Maybe[]) => Maybe;
  /** Its values are equal, and in order, as those of its one input are. */
  readonly keepsOrder?: boolean;
  /** It is its first input, a document, with the second as this field. */
  readonly sets?: string;
}

export const scalar = (expr: Expr, isInt: Test = false): Scalar => ({ kind: 'scalar', expr, missing: false, isInt });
export const constant = (value: Maybe): Constant => ({ kind: 'constant', value });
export const fieldsTerm = (fields: Iterable<readonly [string, Term]>): Fields => ({
  kind: 'fields',
  fields: new Map(fields),
  missing: false,
});
export const deferred = (inputs: readonly Term[], evaluate: Deferred['evaluate']): Deferred => ({
  kind: 'deferred',
  inputs,
  evaluate,
});

export const intTest = ({ expr: { type }, isInt }: Scalar): Test =>
  (isInteger(type) && type.kind !== 'bigint') || isInt;

/** Values of one family compare by value, and those of two by their families alone. */
export const familyOf = (type: DataType): string =>
  isNumeric(type) ? 'number' : type.kind === 'timestamp' ? 'date' : type.kind;

function fieldOf(term: Term, name: string): Term | undefined {
  if (term.kind === 'matches') return { ...term, path: [...term.path, name] };
  if (term.kind === 'constant' && !isList(term.value))
    return constant(isDocument(term.value) ? term.value.get(name) : undefined);
  if (term.kind !== 'fields') return undefined;
  const field = term.fields.get(name);
  if (!field) return term.whole ? undefined : constant(undefined);
  if (term.missing === false || field.kind === 'scalar' || field.kind === 'cell') return field;
  return field.kind === 'fields' ? { ...field, missing: anyOf([term.missing, field.missing]) } : undefined;
}

/** Undefined where only the document itself can tell. */
export const termAt = (term: Term | undefined, path: Path): Term | undefined =>
  path.reduce<Term | undefined>((owner, name) => owner && fieldOf(owner, name), term);

/** Each field that is set nests a whole document's term once more. */
const MAX_WHOLE_SIZE = 2000;

/** The array of a `$lookup` would cost a join. Where it is about to go, null holds its place. */
export function withoutMatches(whole: Term, isDropped: (name: string) => boolean): Term {
  const [inner, value] = whole.kind === 'deferred' ? whole.inputs : [];
  if (whole.kind !== 'deferred' || !inner) return whole;
  const drops = value?.kind === 'matches' && whole.sets !== undefined && isDropped(whole.sets);
  const others = drops ? [constant(null)] : whole.inputs.slice(1);
  const kept = withoutMatches(inner, isDropped);
  return drops || kept !== inner ? { ...whole, inputs: [kept, ...others] } : whole;
}

/** A join that finds no document leaves it missing. */
const setIn = (whole: Term, name: string, term: Term): Deferred => ({
  ...deferred([withoutMatches(whole, (each) => each === name), term], ([old, value]) =>
    isDocument(old) ? withField(old, [name], value) : old,
  ),
  sets: name,
});

/** The document with a field set, or removed if there is no term. Undefined if the path leads through anything but documents. */
export function withTerm(document: Fields, [name = '', ...rest]: Path, term: Term | undefined): Fields | undefined {
  const known = document.fields.get(name);
  if (document.whole && (rest.length > 0 || document.missing !== false || sizeOf(document.whole) > MAX_WHOLE_SIZE))
    return undefined;
  if (term && document.missing !== false) return undefined;
  if (!known && !term && !document.whole) return document;
  const inner = known ?? fieldsTerm([]);
  const next = rest.length === 0 ? term : inner.kind === 'fields' ? withTerm(inner, rest, term) : undefined;
  if (!next && rest.length > 0) return undefined;
  const fields = new Map(document.fields);
  if (next) fields.set(name, next);
  else fields.delete(name);
  const whole = document.whole && setIn(document.whole, name, next ?? constant(undefined));
  return { ...document, fields, whole };
}

/** A document with no more fields than the paths can tell from it. */
export function narrowed(document: Fields, paths: readonly Path[]): Fields {
  const isKnown = ([name]: Path): boolean => name !== undefined && (!document.whole || document.fields.has(name));
  if (!paths.every(isKnown)) return document;
  const fields = [...document.fields].flatMap(([name, field]): [string, Term][] => {
    const below = paths.filter(([first]) => first === name).map((path) => path.slice(1));
    return below.length === 0 ? [] : [[name, field.kind === 'fields' ? narrowed(field, below) : field]];
  });
  return { ...fieldsTerm(fields), missing: document.missing };
}

export type Leaf = Scalar | Cell | Matches;

/** Rebuilds a term from its leaves. Undefined if `change` is for any of them. */
export function mapLeaves(
  term: Term,
  change: (leaf: Leaf) => Term | undefined,
  onMissing = (missing: Test): Test => missing,
): Term | undefined {
  const inner = (part: Term): Term | undefined => mapLeaves(part, change, onMissing);
  switch (term.kind) {
    case 'constant':
      return term;
    case 'deferred': {
      const inputs = term.inputs.map(inner);
      return inputs.every((input) => input !== undefined) ? { ...term, inputs } : undefined;
    }
    case 'fields': {
      const fields = new Map<string, Term>();
      for (const [name, field] of term.fields) {
        const changed = inner(field);
        if (!changed) return undefined;
        fields.set(name, changed);
      }
      const whole = term.whole && inner(term.whole);
      return term.whole && !whole ? undefined : { ...term, fields, whole, missing: onMissing(term.missing) };
    }
    default:
      return change(term);
  }
}

/** The terms that are read to give this one's value. */
export function partsOf(term: Term): readonly Term[] {
  if (term.kind === 'fields') return term.whole ? [term.whole] : [...term.fields.values()];
  return term.kind === 'deferred' ? term.inputs : [];
}

export const someTerm = (term: Term, test: (part: Term) => boolean): boolean =>
  test(term) || partsOf(term).some((part) => someTerm(part, test));

const sizes = new WeakMap<Term | Expr, number>();

/** A part that is used twice counts twice, as it is worked out twice. */
export function sizeOf(node: Term | Expr): number {
  let size = sizes.get(node);
  if (size === undefined) {
    const parts =
      node.kind === 'call' ? node.args : node.kind === 'scalar' ? [node.expr] : 'type' in node ? [] : partsOf(node);
    size = parts.reduce<number>((sum, part) => sum + sizeOf(part), 1);
    sizes.set(node, size);
  }
  return size;
}
