import { type Expr, literal } from '@trivium/algebra';
import { isNaNValue, type Maybe } from '@trivium/documents';
import { Decimal, Double, isList, isNumber, TimestampValue, typeOfValue, types, type Value } from '@trivium/values';
import type { OperatorSite } from '../site';
import { type Scalar, scalar, type Term } from '../term';

export const listed = (operand: Value): readonly Value[] => (isList(operand) ? operand : [operand]);

export const text = (value: string): Expr => literal(value, types.text);
export const integer = (value: number): Expr => literal(value, types.integer);

/** A constant becomes a literal, if SQL has one that means the same. */
export function asScalar(term: Term | undefined): Scalar | undefined {
  if (term?.kind !== 'constant') return term?.kind === 'scalar' ? term : undefined;
  const { value } = term;
  if (value === null || value === undefined)
    return { ...scalar(literal(null, types.null)), missing: value === undefined };
  const isPlain =
    typeof value === 'boolean' ||
    value instanceof TimestampValue ||
    (typeof value === 'string' && !value.includes('\0')) ||
    (isNumber(value) && !isNaNValue(value) && !(value instanceof Decimal && value.nonFinite));
  return isPlain ? scalar(literal(value instanceof Double ? value.value : value, typeOfValue(value))) : undefined;
}

/** Undefined unless every one of them is a scalar that passes the test. */
export function scalarsOf(
  expressions: readonly Maybe[],
  site: OperatorSite,
  test: (operand: Scalar) => boolean = () => true,
): Scalar[] | undefined {
  const operands: Scalar[] = [];
  for (const expression of expressions) {
    const operand = asScalar(site.lower(expression));
    if (!operand || !test(operand)) return undefined;
    operands.push(operand);
  }
  return operands;
}

export function constantOf(expression: Maybe, site: OperatorSite): Maybe {
  const term = site.lower(expression);
  return term?.kind === 'constant' ? term.value : undefined;
}
