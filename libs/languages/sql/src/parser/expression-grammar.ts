import { notSupported } from '@trivium/errors';
import { type Expression, lastOf, operation } from '../syntax/expression';
import { infixPrecedence, Precedence, prefixPrecedence } from '../syntax/precedence';
import type { Rule } from './grammar';
import { Name } from './lexer';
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
        const precedence = this.precedenceAhead(name);
        if (precedence <= floor) break;
        left = this.infix(left, name, precedence, start);
      }
      this.noteMissing(AN_OPERATOR, this.LA(1));
      this.refuse('MULTISET');
      return left;
    });
  }

  private precedenceAhead(name: string): number {
    if (name === 'ISNULL' || name === 'NOTNULL') return this.dialect === 'postgres' ? Precedence.is : Precedence.lowest;
    // In `DEFAULT 0 NOT NULL`, `COLLATE CASE SENSITIVE` and `SELECT 1 at`, the word is no operator.
    const isOther =
      (name === 'NOT' && this.at('NULL', 2)) ||
      (name === 'COLLATE' && !this.peek(Name, 2)) ||
      (name === 'AT' && !this.at('TIME ZONE', 2));
    return (isOther ? undefined : infixPrecedence.get(name)) ?? Precedence.lowest;
  }

  private prefixed(start: number): Expression {
    const { name } = this.LA(1).tokenType;
    const precedence = prefixPrecedence.get(name);
    if (precedence === undefined) return this.SUBRULE(this.primary);
    this.expect(name);
    return operation(name, [this.expressionAbove(precedence)], this.spanFrom(start));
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
        if (this.accept('ISNULL')) return operation('IS NULL', [left], this.spanFrom(start));
        if (this.accept('NOTNULL')) return operation('IS NOT NULL', [left], this.spanFrom(start));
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
      case Precedence.zone:
        this.expect('AT TIME ZONE');
        return operation('AT TIME ZONE', [left, this.expressionAbove(precedence)], this.spanFrom(start));
      default:
        this.expect(operator);
        if (this.atQuantifier()) return this.quantified(left, operator, start);
        return operation(operator, [left, this.expressionAbove(precedence)], this.spanFrom(start));
    }
  }

  private negatable(parse: () => Expression): Expression {
    const negated = this.accept('NOT');
    const predicate = parse();
    if (!negated) return predicate;
    // `a NOT LIKE ALL (b)` is `NOT a LIKE SOME (b)`.
    const opposite: Expression =
      predicate.kind === 'quantified' && predicate.operator !== '='
        ? { ...predicate, quantifier: predicate.quantifier === 'ALL' ? 'SOME' : 'ALL' }
        : predicate;
    return operation('NOT', [opposite], predicate.span);
  }

  private test(operand: Expression, start: number): Expression {
    const test = this.expectOne(tests);
    const others = test === 'DISTINCT FROM' ? [this.expressionAbove(Precedence.is)] : [];
    return operation(`IS ${test}`, [operand, ...others], this.spanFrom(start));
  }

  private comparison(operand: Expression, start: number): Expression {
    const symbol = this.expectOne(['=', '<', '>', '<=', '>=', '<>', '!=']);
    const operator = symbol === '!=' ? '<>' : symbol;
    if (this.atQuantifier()) return this.quantified(operand, operator, start);
    return operation(operator, [operand, this.expressionAbove(Precedence.comparison)], this.spanFrom(start));
  }

  private atQuantifier(): boolean {
    return this.at('(', 2) && (this.at('SOME') || this.at('ANY') || this.at('ALL'));
  }

  private quantified(operand: Expression, operator: string, start: number): Expression {
    const quantifier = this.expectOne(['SOME', 'ANY', 'ALL']) === 'ALL' ? 'ALL' : 'SOME';
    const among = this.atSubquery() ? this.SUBRULE(this.subquery) : this.SUBRULE(this.primary);
    return { kind: 'quantified', operand, operator, quantifier, among, span: this.spanFrom(start) };
  }

  private membership(operand: Expression, start: number): Expression {
    const next = (): Expression => this.expressionAbove(Precedence.membership);
    const operator = this.expectOne(['IN', 'BETWEEN', 'LIKE', 'ILIKE', 'SIMILAR TO', 'OVERLAPS']);
    if (operator === 'IN') {
      if (!this.atSubquery())
        return { kind: 'inList', operand, items: this.SUBRULE(this.expressionList), span: this.spanFrom(start) };
      const among = this.SUBRULE(this.subquery);
      return { kind: 'quantified', operand, operator: '=', quantifier: 'SOME', among, span: this.spanFrom(start) };
    }
    if (operator === 'BETWEEN') {
      const symmetric = this.acceptOne(['SYMMETRIC', 'ASYMMETRIC']) === 'SYMMETRIC';
      const low = next();
      this.expect('AND');
      return operation(symmetric ? 'BETWEEN SYMMETRIC' : 'BETWEEN', [operand, low, next()], this.spanFrom(start));
    }
    if (this.atQuantifier()) return this.quantified(operand, operator, start);
    const pattern = next();
    const opening = this.acceptOne(['ESCAPE', '{ ESCAPE']);
    const escape = opening ? [next()] : [];
    if (opening === '{ ESCAPE') this.expect('}');
    return operation(operator, [operand, pattern, ...escape], this.spanFrom(start));
  }

  private postfix(operand: Expression, start: number): Expression {
    if (this.accept('.')) return { kind: 'member', operand, name: this.SUBRULE(this.word), span: this.spanFrom(start) };
    if (this.accept('::')) return { kind: 'cast', operand, type: this.SUBRULE(this.type), span: this.spanFrom(start) };
    if (this.accept('COLLATE')) return this.collated(operand);
    this.expect('[');
    const isOpen = this.at(': ]') || (this.at(':') && this.dialect === 'postgres');
    const index = isOpen ? undefined : this.SUBRULE(this.expression);
    if (index && this.accept(']')) return { kind: 'element', operand, index, span: this.spanFrom(start) };
    this.expect(':');
    const to = this.at(']') ? undefined : this.SUBRULE(this.expression);
    this.expect(']');
    return { kind: 'slice', operand, from: index, to, span: this.spanFrom(start) };
  }

  /** Text always compares by code point, so only the collations that do are taken. */
  private collated(operand: Expression): Expression {
    const { name, span } = lastOf(this.SUBRULE(this.name));
    if (/^(C|POSIX|default|ucs_basic|pg_c_utf8)$/i.test(name)) return operand;
    throw notSupported(`The collation "${name}"`, { span });
  }
}
