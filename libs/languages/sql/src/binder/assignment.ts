import { evaluateConstant, type Expr, type Field, isCastable } from '@trivium/algebra';
import { type Span, toTriviumError, TriviumError } from '@trivium/errors';
import { type DataType, formatType, isList, isNumeric, types } from '@trivium/values';
import type { Binding } from './binding';
import { castIn, clockWord } from './casts';
import { assignedReading } from './untyped';

type ArrayType = Extract<DataType, { kind: 'array' }>;

/** CAST would cut a string that is too long. Assignment must not, so the length is left for the store to enforce. */
function unbounded(type: DataType, from: DataType): DataType {
  if (type.kind === 'text') return type.declared === 'CHAR' || type.length ? types.text : type;
  if (type.kind === 'binary') return type.length ? types.binary : type;
  if (type.kind !== 'array') return type;
  const inner = from.kind === 'array' ? from.element : from;
  // An array column of several dimensions is declared by its innermost element.
  return inner.kind === 'array' && !['array', 'any'].includes(type.element.kind)
    ? types.array(unbounded(type, inner))
    : { ...type, element: unbounded(type.element, inner) };
}

const isAssignable = (from: DataType, to: DataType): boolean =>
  isCastable(from, to) && !(from.kind === 'boolean' && isNumeric(to)) && !(isNumeric(from) && to.kind === 'boolean');

/** The number of elements at each level of an array that is written out. */
function extentsOf(expr: Expr): number[] {
  if (expr.kind !== 'call' || expr.operator !== 'array')
    return expr.kind === 'literal' && isList(expr.value) ? [expr.value.length] : [];
  return expr.args
    .map(extentsOf)
    .reduce(
      (most, inner) => [most[0] ?? 0, ...inner.map((size, level) => Math.max(size, most[level + 1] ?? 0))],
      [expr.args.length],
    );
}

function checkExtents(
  expr: Expr,
  name: string,
  { dimension = Infinity, cardinality = Infinity }: ArrayType,
  span: Span,
): void {
  const extents = extentsOf(expr);
  const excess =
    extents.length > dimension
      ? `${dimension} dimensions`
      : extents.some((size) => size > cardinality) && `${cardinality} elements in a dimension`;
  if (excess) throw new TriviumError('VALUE_TOO_LONG', `An array in "${name}" may have at most ${excess}.`, { span });
}

/** Converts a value for a column, or for a parameter of a function. */
export function assigned(
  binding: Binding,
  given: Expr,
  { name, type, sampledType }: Pick<Field, 'name' | 'type' | 'sampledType'>,
  span: Span,
): Expr {
  const expr = sampledType ? assignedReading(binding, given, sampledType) : given;
  const target = unbounded(type, expr.type);
  if (!isAssignable(expr.type, target)) {
    binding.widenSamples([expr]);
    throw new TriviumError(
      'TYPE_MISMATCH',
      `"${name}" is of type ${formatType(type)}, and cannot take ${formatType(expr.type)}.`,
      { span },
    );
  }
  if (type.kind === 'array') checkExtents(expr, name, type, span);
  const result = castIn(binding, expr, target, span);
  if (expr.kind !== 'literal' || result.kind === 'literal' || clockWord(binding, expr, target)) return result;
  // The literal did not convert. Say why now, while its place is known.
  try {
    evaluateConstant(result, []);
  } catch (error) {
    throw toTriviumError(error).within({ span });
  }
  return result;
}
