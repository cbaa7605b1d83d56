import type { Comparison } from '@trivium/algebra';
import { type Expression, operation } from '../syntax/expression';
import { infixPrecedence, Precedence } from '../syntax/precedence';
import type { Rule } from './grammar';
import { PrimaryGrammar } from './primary-grammar';
import { AN_OPERATOR } from './syntax-error';

const tests = [
  'NULL',
  'TRUE',
  'FALSE',
  'UNKNOWN',
  'DISTINCT FROM',
  'JSON VALUE',
  'JSON OBJECT',
  'JSON ARRAY',
  'JSON SCALAR',
  'JSON',
] as const;

/** Operators, by precedence climbing: a rule for each level would cost every operand eleven calls. */
export abstract class ExpressionGrammar extends PrimaryGrammar {
  protected readonly expression: Rule<Expression> = this.RULE('expression', () =>
    this.expressionAbove(Precedence.lowest),
  );

  /** An expression whose operators all bind tighter than `floor`. */
  protected expressionAbove(floor: number): Expression {
    return this.nested(() => {
      const start = this.offset;
      let left = this.prefixed(start);
      for (;;) {
        const { name } = this.LA(1).tokenType;
        const precedence = infixPrecedence.get(name) ?? Precedence.lowest;
        // The NOT of `DEFAULT 0 NOT NULL` is no operator.
        if (precedence <= floor || this.at('NOT NULL')) break;
        left = this.infix(left, name, precedence, start);
      }
      this.noteMissing(AN_OPERATOR, this.LA(1));
      this.refuse('OVERLAPS', 'MULTISET', 'AT TIME ZONE');
      return left;
    });
  }

  private prefixed(start: number): Expression {
    const { name } = this.LA(1).tokenType;
    if (name !== 'NOT' && name !== '-' && name !== '+') return this.SUBRULE(this.primary);
    this.expect(name);
    const operand = this.expressionAbove(name === 'NOT' ? Precedence.not : Precedence.sign);
    return operation(name, [operand], this.spanFrom(start));
  }

  private infix(left: Expression, operator: string, precedence: number, start: number): Expression {
    switch (precedence) {
      case Precedence.or:
      case Precedence.and: {
        const operands: [Expression, ...Expression[]] = [left];
        while (this.accept(operator)) operands.push(this.expressionAbove(precedence));
        return operation(operator, operands, this.spanFrom(start));
      }
      case Precedence.is:
        this.expect('IS');
        // Of a row, this says more than the negation of IS NULL does.
        if (this.accept('NOT NULL')) return operation('IS NOT NULL', [left], this.spanFrom(start));
        return this.negatable(() => this.test(left, start));
      case Precedence.comparison:
        return this.comparison(left, start);
      case Precedence.membership:
        return this.negatable(() => this.membership(left, start));
      case Precedence.postfix:
        return this.postfix(left, start);
      default:
        this.expect(operator);
        return operation(operator, [left, this.expressionAbove(precedence)], this.spanFrom(start));
    }
  }

  private negatable(parse: () => Expression): Expression {
    const negated = this.accept('NOT');
    const predicate = parse();
    return negated ? operation('NOT', [predicate], predicate.span) : predicate;
  }

  private test(operand: Expression, start: number): Expression {
    const test = this.expectOne(tests);
    const others = test === 'DISTINCT FROM' ? [this.expressionAbove(Precedence.is)] : [];
    return operation(`IS ${test}`, [operand, ...others], this.spanFrom(start));
  }

  private comparison(operand: Expression, start: number): Expression {
    const symbol = this.expectOne(['=', '<', '>', '<=', '>=', '<>', '!=']);
    const comparison: Comparison = symbol === '!=' ? '<>' : symbol;
    const quantifier = this.at('(', 2) ? this.acceptOne(['SOME', 'ANY', 'ALL']) : undefined;
    if (!quantifier)
      return operation(comparison, [operand, this.expressionAbove(Precedence.comparison)], this.spanFrom(start));
    const among = this.atSubquery() ? this.SUBRULE(this.subquery) : this.SUBRULE(this.primary);
    return {
      kind: 'quantified',
      operand,
      comparison,
      quantifier: quantifier === 'ALL' ? 'ALL' : 'SOME',
      among,
      span: this.spanFrom(start),
    };
  }

  private membership(operand: Expression, start: number): Expression {
    const next = (): Expression => this.expressionAbove(Precedence.membership);
    const operator = this.expectOne(['IN', 'BETWEEN', 'LIKE', 'ILIKE', 'SIMILAR TO']);
    if (operator === 'IN') {
      if (!this.atSubquery())
        return { kind: 'inList', operand, items: this.SUBRULE(this.expressionList), span: this.spanFrom(start) };
      const among = this.SUBRULE(this.subquery);
      return { kind: 'quantified', operand, comparison: '=', quantifier: 'SOME', among, span: this.spanFrom(start) };
    }
    if (operator === 'BETWEEN') {
      const symmetric = this.acceptOne(['SYMMETRIC', 'ASYMMETRIC']) === 'SYMMETRIC';
      const low = next();
      this.expect('AND');
      return operation(symmetric ? 'BETWEEN SYMMETRIC' : 'BETWEEN', [operand, low, next()], this.spanFrom(start));
    }
    const pattern = next();
    const opening = this.acceptOne(['ESCAPE', '{ ESCAPE']);
    const escape = opening ? [next()] : [];
    if (opening === '{ ESCAPE') this.expect('}');
    return operation(operator, [operand, pattern, ...escape], this.spanFrom(start));
  }

  private postfix(operand: Expression, start: number): Expression {
    if (this.accept('.')) return { kind: 'member', operand, name: this.SUBRULE(this.word), span: this.spanFrom(start) };
    if (this.accept('::')) return { kind: 'cast', operand, type: this.SUBRULE(this.type), span: this.spanFrom(start) };
    const index = this.behind('[', this.expression);
    this.expect(']');
    return { kind: 'element', operand, index, span: this.spanFrom(start) };
  }
}
