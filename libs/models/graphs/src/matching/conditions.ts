import { evaluateAll, type Evaluator } from '../evaluate/expressions';
import type { Row, Run } from '../evaluate/run';
import { isVolatile } from '../functions/table';
import { constant, type Expression, type Variable } from '../query/query';
import { hasSubquery, variablesOf } from '../query/walk';
import { allOf, elementAt } from '../sources/source';
import type { Compiler } from '../steps/operator';
import type { CypherList } from '../values/value';

/** The variables that a pattern sets, each with its position among the elements. */
export type Positions = ReadonlyMap<Variable, number>;

/** These evaluate all their operands, so one that is known can be worked out beforehand. */
const STRICT_KINDS: readonly Expression['kind'][] = ['and', 'or', 'comparison', 'chain', 'property', 'call'];
const MAX_DEPTH = 12;

/** It has its value before the pattern is matched. */
const isKnown = (expression: Expression, positions: Positions): boolean =>
  !isVolatile(expression) &&
  !hasSubquery(expression) &&
  ![...variablesOf(expression)].some((variable) => positions.has(variable));

/** A condition as a pattern takes it, whose constants are worked out at run time. */
export interface ConditionTemplate {
  /** The same for every row. */
  readonly isFixed: boolean;
  fill(row: Row, run: Run): Promise<Expression>;
}

/** Undefined for a condition that no source could use. */
export function templateOf(
  condition: Expression,
  positions: Positions,
  compiler: Compiler,
): ConditionTemplate | undefined {
  const known: Expression[] = [];
  const build = (part: Expression, depth: number): ((values: CypherList) => Expression) | undefined => {
    if (isKnown(part, positions)) {
      const index = known.push(part) - 1;
      return (values) => constant(values[index] ?? null);
    }
    const position = part.kind === 'variable' ? positions.get(part.variable) : undefined;
    if (position !== undefined) return () => elementAt(position);
    if (depth > MAX_DEPTH || !STRICT_KINDS.includes(part.kind)) return undefined;
    const args = allOf(part.args, (arg) => build(arg, depth + 1));
    return args && ((values) => ({ ...part, args: args.map((arg) => arg(values)) }));
  };
  const shape = isVolatile(condition) || isKnown(condition, positions) ? undefined : build(condition, 0);
  if (!shape) return undefined;
  const constants: Evaluator[] = known.map((part) => compiler.expression(part));
  return {
    isFixed: known.every((part) => variablesOf(part).size === 0),
    fill: async (row, run) => shape(await evaluateAll(constants, row, run)),
  };
}

/** `subject = value` or `subject IN value`, where the subject is a property or the id of an element of the pattern. */
export interface Lookup {
  readonly isList: boolean;
  readonly subject: Expression;
  /** The subject as the pattern takes it. */
  readonly inPattern: Expression;
  readonly value: Expression;
}

export function lookupOf(condition: Expression, positions: Positions): Lookup | undefined {
  const isList = condition.kind === 'call' && condition.name === 'IN';
  const isEquality = condition.kind === 'comparison' && condition.operators.join() === '=';
  const orders = isEquality ? [condition.args, condition.args.toReversed()] : isList ? [condition.args] : [];
  for (const [subject, value] of orders) {
    const owner = subject?.args[0];
    const position = owner?.kind === 'variable' ? positions.get(owner.variable) : undefined;
    if (!subject || !value || position === undefined || !isKnown(value, positions)) continue;
    if (subject.kind === 'property' || (subject.kind === 'call' && ['id', 'elementid'].includes(subject.name)))
      return { isList, subject, inPattern: { ...subject, args: [elementAt(position)] }, value };
  }
  return undefined;
}
