import type { Comparison, PatternCondition, PatternTerm } from '@trivium/algebra';
import { isVolatile } from '../functions/table';
import { type Expression, invoke, type Variable } from '../query/query';
import { hasSubquery, variablesOf } from '../query/walk';
import { allOf } from '../sources/source';

/** Its constants are still expressions, over parameters and the variables of earlier steps. */
export type Term = PatternTerm<Expression>;
export type LoweredCondition = PatternCondition<Expression>;

const mirrored: Record<Comparison, Comparison> = { '=': '=', '<>': '<>', '<': '>', '<=': '>=', '>': '<', '>=': '<=' };
const arithmeticOperators = ['+', '-', '*'] as const;
const predicates = ['IN', 'STARTS WITH', 'ENDS WITH', 'CONTAINS'] as const;

/** Longer chains stay in the runtime, where they are flat. */
const MAX_CHAIN = 16;

/** Turns expressions into the terms and conditions of a pattern query, where they have a form there. */
export class Lowering {
  /** @param unknown the variables that the pattern sets, each with its position among the elements */
  constructor(private readonly unknown: ReadonlyMap<Variable, number>) {}

  /** The position of the element that the expression names. */
  element(expression: Expression | undefined): number | undefined {
    return expression?.kind === 'variable' ? this.unknown.get(expression.variable) : undefined;
  }

  term(expression: Expression | undefined): Term | undefined {
    if (!expression) return undefined;
    if (this.isKnown(expression)) return { kind: 'value', value: expression };
    if (expression.kind === 'chain') return this.arithmetic(expression.operators, expression.args);
    const element = this.element(expression.args[0]);
    if (element === undefined) return undefined;
    if (expression.kind === 'property') return { kind: 'property', element, key: expression.key };
    if (expression.kind !== 'call') return undefined;
    if (expression.name === 'id') return { kind: 'id', element };
    return expression.name === 'elementid' ? { kind: 'elementId', element } : undefined;
  }

  condition(expression: Expression): LoweredCondition | undefined {
    const { args } = expression;
    switch (expression.kind) {
      case 'and':
      case 'or': {
        const conditions = allOf(args, (arg) => this.condition(arg));
        return conditions && { kind: expression.kind, conditions };
      }
      case 'comparison': {
        const pairs = allOf([...expression.operators.entries()], ([index, operator]) =>
          this.comparison(operator, args.slice(index, index + 2)),
        );
        return pairs && (pairs.length === 1 ? pairs[0] : { kind: 'and', conditions: pairs });
      }
      case 'call':
        return this.predicate(expression.name, args);
      default:
        return undefined;
    }
  }

  private isKnown(expression: Expression): boolean {
    if (isVolatile(expression) || hasSubquery(expression)) return false;
    return ![...variablesOf(expression)].some((variable) => this.unknown.has(variable));
  }

  private arithmetic(operators: readonly string[], args: readonly Expression[]): Term | undefined {
    if (operators.length > MAX_CHAIN) return undefined;
    return operators.reduce((left: Term | undefined, name, index): Term | undefined => {
      const operator = arithmeticOperators.find((known) => known === name);
      const right = this.term(args[index + 1]);
      return left && right && operator && { kind: 'arithmetic', operator, left, right };
    }, this.term(args[0]));
  }

  private comparison(operator: Comparison, operands: readonly Expression[]): LoweredCondition | undefined {
    const comparesElements =
      (operator === '=' || operator === '<>') && operands.every((operand) => this.element(operand) !== undefined);
    const [left, right] = operands.map((operand) =>
      this.term(comparesElements ? invoke('elementid', operand) : operand),
    );
    if (!left || !right) return undefined;
    if (left.kind !== 'value') return { kind: 'compare', operator, left, right };
    return right.kind === 'value'
      ? undefined
      : { kind: 'compare', operator: mirrored[operator], left: right, right: left };
  }

  private predicate(name: string, [first, second]: readonly Expression[]): LoweredCondition | undefined {
    if (name === 'NOT') {
      const condition = first && this.condition(first);
      return condition && { kind: 'not', condition };
    }
    if (name === 'hasLabel') {
      const element = this.element(first);
      const label = second?.kind === 'constant' ? second.value : undefined;
      return element !== undefined && typeof label === 'string' ? { kind: 'hasLabel', element, label } : undefined;
    }
    const [left, right] = [this.term(first), this.term(second)];
    if (!left || left.kind === 'value') return undefined;
    if (name === 'IS NULL') return { kind: 'isNull', term: left };
    const operator = predicates.find((known) => known === name);
    return operator && right?.kind === 'value' ? { kind: 'compare', operator, left, right } : undefined;
  }
}
