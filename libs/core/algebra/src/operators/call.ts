import { type Span, TriviumError } from '@trivium/errors';
import { type DataType, formatType, withNullable } from '@trivium/values';
import type { Call, Expr } from '../expr';
import { coerceTo, unify } from './coerce';
import { anyNullable, type Build, type Operator, type ParameterKind } from './operator';
import { findOperator, operatorTable } from './table';
import { isWidening } from './type-rules';

export interface ResolvedCall {
  /** The operator's own name, where an alias was given. */
  readonly operator: string;
  readonly args: readonly Expr[];
  readonly type: DataType;
}

/** Checks a scalar call, makes its coercions explicit and derives its type. What comes back may be another operator. */
export function call(name: string, args: readonly Expr[], span?: Span): Expr {
  const operator = lookUp(name, ['scalar'], span);
  const overload = operator.overload?.(...args);
  if (overload) return call(overload, args, span);
  const coerced = coerceArguments(operator, args) ?? refuse(operator, args, span);
  const expanded = operator.expand?.((other, ...operands) => call(other, operands, span), ...coerced);
  return expanded ?? { kind: 'call', ...(resolve(operator, coerced) ?? refuse(operator, args, span)) };
}

export const resolveAggregate = (name: string, args: readonly Expr[], span?: Span): ResolvedCall =>
  resolveOrRefuse(lookUp(name, ['aggregate'], span), args, span);

/** Takes aggregates too. */
export const resolveWindow = (name: string, args: readonly Expr[], span?: Span): ResolvedCall =>
  resolveOrRefuse(lookUp(name, ['aggregate', 'window'], span), args, span);

/** An aggregate that is made of others, each of which `aggregate` places. Undefined for any other. */
export function composeAggregate(name: string, args: readonly Expr[], aggregate: Build, span?: Span): Expr | undefined {
  const operator = findOperator(name);
  if (!operator?.compose) return undefined;
  const coerced = coerceArguments(operator, args) ?? refuse(operator, args, span);
  return operator.compose(aggregate, (other, ...operands) => call(other, operands, span), ...coerced);
}

/** Whether the call itself, leaving its operands aside, fails on some values. */
export function callCanFail({ operator, args, type }: Call): boolean {
  if (operator === 'cast') return args.some((arg) => type.kind !== 'text' && !isWidening(arg.type, type));
  return operatorTable.get(operator)?.canFail ?? true;
}

function resolveOrRefuse(operator: Operator, args: readonly Expr[], span?: Span): ResolvedCall {
  const overload = operator.overload?.(...args);
  if (overload) return resolveWindow(overload, args, span);
  const coerced = coerceArguments(operator, args);
  return (coerced && resolve(operator, coerced)) ?? refuse(operator, args, span);
}

function lookUp(name: string, kinds: readonly Operator['kind'][], span?: Span): Operator {
  const operator = findOperator(name);
  if (!operator) throw new TriviumError('UNKNOWN_FUNCTION', `There is no function "${name}".`, { span });
  if (kinds.includes(operator.kind)) return operator;
  const message = `The ${operator.kind} function ${name.toUpperCase()} cannot be used here.`;
  throw new TriviumError('INVALID_STATEMENT', message, { span });
}

const parameterAt = ({ params }: Operator, index: number): ParameterKind =>
  params[Math.min(index, params.length - 1)] ?? 'value';

function coerceArguments(operator: Operator, args: readonly Expr[]): readonly Expr[] | undefined {
  const { params, optional = 0, variadic } = operator;
  if (args.length < params.length - optional || (args.length > params.length && !variadic)) return undefined;
  const isCommon = (_: Expr, index: number): boolean => parameterAt(operator, index) === 'common';
  const unified = unify(args.filter(isCommon))?.reverse();
  const coerced = args.map((arg, index) =>
    isCommon(arg, index) ? unified?.pop() : coerceTo(parameterAt(operator, index), arg),
  );
  if (!coerced.every((arg) => arg !== undefined)) return undefined;
  return operator.coerce ? operator.coerce(coerced) : coerced;
}

function resolve({ name, returns, onNull }: Operator, args: readonly Expr[]): ResolvedCall | undefined {
  const type = typeof returns === 'function' ? returns(...args) : returns;
  if (!type) return undefined;
  const nullable = { propagate: anyNullable(args), strict: true, never: false, custom: type.nullable }[onNull];
  return { operator: name, args, type: withNullable(type, nullable) };
}

function refuse(operator: Operator, args: readonly Expr[], span?: Span): never {
  const name = (operator.internal && /^\w+(?=\()/.exec(operator.syntax)?.[0]) || operator.name.toUpperCase();
  const given = args.slice(operator.takesZone ? 1 : 0, 8).map((arg) => formatType(arg.type));
  const words = operator.params.find((param) => typeof param !== 'string');
  throw new TriviumError('TYPE_MISMATCH', `Cannot apply ${name} to (${given.join(', ')}).`, {
    span,
    hint: `The form is ${operator.syntax}${words ? `, with one of ${words.join(', ').toUpperCase()}` : ''}.`,
  });
}
