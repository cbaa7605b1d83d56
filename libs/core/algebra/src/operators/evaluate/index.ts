import { notSupported, TriviumError } from '@trivium/errors';
import type { Value } from '@trivium/values';
import { type Expr, literal } from '../../expr';
import { operatorTable } from '../table';
import { accessImplementations } from './access';
import { arrayImplementations } from './arrays';
import { binaryImplementations } from './binary';
import { calendarImplementations } from './calendar';
import { collectionImplementations } from './collections';
import { formattingImplementations } from './formatting';
import { jsonImplementations } from './json';
import { jsonbImplementations } from './jsonb';
import { logicImplementations } from './logic';
import { mathematicalImplementations } from './mathematics';
import { numericImplementations } from './numeric';
import { type Implementations, Operands, type Signature } from './operands';
import { patternImplementations } from './patterns';
import { regexImplementations } from './regex';
import { sourceValueImplementations } from './source-values';
import { temporalImplementations } from './temporal';
import { textImplementations } from './text';

const implementations: Implementations = {
  ...accessImplementations,
  ...logicImplementations,
  ...sourceValueImplementations,
  ...numericImplementations,
  ...textImplementations,
  ...patternImplementations,
  ...temporalImplementations,
  ...collectionImplementations,
  ...jsonImplementations,
  ...jsonbImplementations,
  ...arrayImplementations,
  ...calendarImplementations,
  ...formattingImplementations,
  ...binaryImplementations,
  ...regexImplementations,
  ...mathematicalImplementations,
};

/**
 * One call on values: the reference for what an operator means. Each operand of an aggregate is the list of its values
 * in the group; only those that no engine runs natively are here.
 */
export function evaluateCall(signature: Signature, values: readonly Value[]): Value {
  const implementation = implementations[signature.operator];
  if (!implementation) throw notSupported(`Evaluating ${signature.operator.toUpperCase()} here`);
  const rule = operatorTable.get(signature.operator)?.onNull;
  if ((rule === 'propagate' || rule === 'strict') && values.includes(null)) return null;
  return implementation(new Operands(signature, values));
}

/** Longer results are left to the engine, so that plans stay small. */
const MAX_FOLDED_TEXT = 1 << 16;

/** A call on literals as a literal. One that fails is kept, since it may stand where it is never evaluated. */
export function foldConstant(expr: Expr): Expr {
  if (expr.kind !== 'call') return expr;
  const { deterministic, returnsSet } = operatorTable.get(expr.operator) ?? {};
  if (!deterministic || returnsSet) return expr;
  const values = expr.args.map((arg) => (arg.kind === 'literal' ? arg.value : undefined));
  if (!values.every((value) => value !== undefined)) return expr;
  try {
    const value = evaluateCall(expr, values);
    return typeof value === 'string' && value.length > MAX_FOLDED_TEXT ? expr : literal(value, expr.type);
  } catch (error) {
    if (error instanceof TriviumError) return expr;
    throw error;
  }
}

/** The value of an expression that reads no column. */
export function evaluateConstant(expr: Expr, parameters: readonly Value[]): Value {
  if (expr.kind === 'literal') return expr.value;
  if (expr.kind === 'parameter') return parameters[expr.index] ?? null;
  if (expr.kind !== 'call') throw new TriviumError('INTERNAL', `A ${expr.kind} is not a constant.`);
  return evaluateCall(
    expr,
    expr.args.map((arg) => evaluateConstant(arg, parameters)),
  );
}
