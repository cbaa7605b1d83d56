import {
  type Argument,
  type Call,
  type Expression,
  type Frame,
  type FrameEdge,
  type JsonClause,
  type Name,
  type OrderItem,
  type WindowSpec,
  withoutCatalog,
} from '../syntax/expression';
import { Precedence } from '../syntax/precedence';
import type { Rule } from './grammar';
import * as tokens from './lexer';
import { TypeGrammar } from './type-grammar';

type CallParts = Pick<Call, 'args' | 'side' | 'distinct' | 'orderBy' | 'returning' | 'clauses'>;

const positional = (values: readonly (Expression | undefined)[]): Argument[] =>
  values.flatMap((value) => (value ? [{ value }] : []));

/** Function calls and windows. Arguments that SQL separates by keywords become plain ones, and time units strings. */
export abstract class CallGrammar extends TypeGrammar {
  protected abstract readonly expression: Rule<Expression>;
  protected abstract expressionAbove(precedence: number): Expression;

  /** What follows a function's name. */
  protected callOf(written: Name): Call {
    const name = withoutCatalog(written);
    this.expect('(');
    const builtIn = name.length === 1 && !name[0].quoted ? name[0].name.toUpperCase() : '';
    const parts = this.argumentsOf(builtIn);
    this.expect(')');
    this.refuse('IGNORE NULLS');
    this.accept('RESPECT NULLS');
    const orderBy = this.after('WITHIN GROUP', this.withinGroup) ?? parts.orderBy;
    const filter = this.accept('FILTER ( WHERE') ? this.SUBRULE(this.expression) : undefined;
    if (filter) this.expect(')');
    const over = this.after('OVER', this.windowReference);
    return { kind: 'call', name, ...parts, orderBy, filter, over, span: this.spanFrom(written[0].span.start) };
  }

  private argumentsOf(builtIn: string): CallParts {
    if (this.at(')')) return { args: [] };
    switch (builtIn) {
      case 'EXTRACT':
      case 'TIMESTAMPADD':
      case 'TIMESTAMPDIFF':
        return this.separated(this.SUBRULE(this.timeUnit), 'FROM');
      case 'NORMALIZE':
        return { args: positional([this.SUBRULE(this.expression), this.after(',', this.timeUnit)]) };
      case 'TRIM':
        return this.trimArguments();
      case 'POSITION':
        return this.separated(this.expressionAbove(Precedence.membership), 'IN', 'FROM');
      case 'SUBSTRING':
        return this.substringArguments();
      case 'OVERLAY':
        return this.separated(this.SUBRULE(this.expression), 'PLACING', 'FROM', 'FOR');
      case 'FLOOR':
      case 'CEIL':
      case 'CEILING':
        return { args: positional([...this.list(this.expression), this.after('TO', this.timeUnit)]) };
      case 'JSON_OBJECT':
      case 'JSON_OBJECTAGG':
        return { args: positional(this.list(this.jsonMember).flat()), ...this.jsonOptions() };
      default:
        return this.plainArguments(builtIn.startsWith('JSON_'));
    }
  }

  private separated(first: Expression, ...keywords: readonly string[]): CallParts {
    const values = [first];
    for (const keyword of keywords) {
      if (!this.accept(keyword)) break;
      values.push(this.SUBRULE(this.expression));
    }
    return { args: positional([...values, ...this.listAfter(',', this.expression)]) };
  }

  private substringArguments(): CallParts {
    const text = this.SUBRULE(this.expression);
    if (!this.accept('FOR')) return this.separated(text, 'FROM', 'FOR');
    const length = this.SUBRULE(this.expression);
    const start: Expression = { kind: 'literal', form: 'number', text: '1', span: length.span };
    return { args: positional([text, start, length]) };
  }

  private plainArguments(isJson: boolean): CallParts {
    const distinct = this.acceptOne(['DISTINCT', 'ALL']) === 'DISTINCT' || undefined;
    const args = this.list(this.argument);
    const orderBy = this.accept('ORDER BY') ? this.list(this.orderItem) : undefined;
    return { args, distinct, orderBy, ...(isJson && this.jsonOptions()) };
  }

  private trimArguments(): CallParts {
    const side = this.acceptOne(['BOTH', 'LEADING', 'TRAILING']);
    const first = this.at('FROM') ? undefined : this.SUBRULE(this.expression);
    const text = this.after('FROM', this.expression);
    if (side ?? text) return { side: side ?? 'BOTH', args: positional([first, text]) };
    return { args: positional([first, this.after(',', this.expression)]) };
  }

  private readonly argument = this.RULE('argument', (): Argument => {
    const arrow = ['=>', ': ='].find((each) => this.at(each, 2));
    if (!arrow) return { value: this.SUBRULE(this.expression) };
    return { name: this.SUBRULE(this.word), value: this.behind(arrow, this.expression) };
  });

  private readonly timeUnit = this.RULE('timeUnit', (): Expression => {
    const start = this.offset;
    const unit = this.peek(tokens.StringLiteral)
      ? this.SUBRULE(this.string)
      : this.CONSUME(tokens.Name).image.toUpperCase();
    return { kind: 'literal', form: 'string', text: unit, span: this.spanFrom(start) };
  });

  private readonly jsonMember = this.RULE('jsonMember', (): Expression[] => {
    if (!this.at('KEY VALUE') && !this.at('KEY :') && !this.at('KEY ,')) this.accept('KEY');
    const key = this.SUBRULE(this.expression);
    this.expectOne(['VALUE', ':', ',']);
    return [key, this.SUBRULE(this.expression)];
  });

  private jsonOptions(): Pick<Call, 'returning' | 'clauses'> {
    const clauses: JsonClause[] = [];
    let returning;
    for (;;) {
      returning ??= this.after('RETURNING', this.type);
      const clause = this.jsonWrapper() ?? this.jsonBehaviour();
      if (!clause) return { returning, clauses };
      clauses.push(clause);
    }
  }

  private jsonWrapper(): JsonClause | undefined {
    const choice = this.acceptOne(['WITHOUT', 'WITH CONDITIONAL', 'WITH UNCONDITIONAL', 'WITH']);
    if (!choice) return undefined;
    this.accept('ARRAY');
    this.expect('WRAPPER');
    return { topic: 'WRAPPER', choice };
  }

  private jsonBehaviour(): JsonClause | undefined {
    const choice = this.acceptOne([
      'NULL',
      'ABSENT',
      'ERROR',
      'DEFAULT',
      'EMPTY ARRAY',
      'EMPTY OBJECT',
      'TRUE',
      'FALSE',
      'UNKNOWN',
    ]);
    if (!choice) return undefined;
    const value = choice === 'DEFAULT' ? this.SUBRULE(this.expression) : undefined;
    return { topic: this.expectOne(['ON NULL', 'ON EMPTY', 'ON ERROR']), choice, value };
  }

  protected readonly orderItem = this.RULE('orderItem', (): OrderItem => ({
    value: this.SUBRULE(this.expression),
    descending: this.acceptOne(['ASC', 'DESC']) === 'DESC',
    nulls: this.acceptOne(['NULLS FIRST', 'NULLS LAST']),
  }));

  private readonly withinGroup = this.RULE('withinGroup', () =>
    this.parenthesized(() => {
      this.expect('ORDER BY');
      return this.list(this.orderItem);
    }),
  );

  private readonly windowReference = this.RULE('windowReference', (): WindowSpec => {
    if (this.at('(')) return this.SUBRULE(this.windowSpec);
    const base = this.SUBRULE(this.identifier);
    return { base, partitionBy: [], orderBy: [], span: base.span };
  });

  protected readonly windowSpec = this.RULE('windowSpec', (): WindowSpec => {
    const start = this.offset;
    this.expect('(');
    const isNamed = this.peek(tokens.Name) && !['PARTITION', 'ROWS', 'RANGE', 'GROUPS'].some((word) => this.at(word));
    const base = isNamed ? this.SUBRULE(this.identifier) : undefined;
    const partitionBy = this.listAfter('PARTITION BY', this.expression);
    const orderBy = this.listAfter('ORDER BY', this.orderItem);
    const frame = this.frame();
    this.expect(')');
    return { base, partitionBy, orderBy, frame, span: this.spanFrom(start) };
  });

  private frame(): Frame | undefined {
    const from = this.offset;
    const unit = this.acceptOne(['ROWS', 'RANGE', 'GROUPS']);
    if (!unit) return undefined;
    const between = this.accept('BETWEEN');
    const start = this.SUBRULE(this.frameEdge);
    const end: FrameEdge = between ? this.behind('AND', this.frameEdge) : { edge: 'CURRENT ROW' };
    this.refuse('EXCLUDE');
    return { unit, start, end, span: this.spanFrom(from) };
  }

  private readonly frameEdge = this.RULE('frameEdge', (): FrameEdge => {
    const edge = this.acceptOne(['UNBOUNDED PRECEDING', 'CURRENT ROW', 'UNBOUNDED FOLLOWING']);
    return edge
      ? { edge }
      : { offset: this.SUBRULE(this.expression), edge: this.expectOne(['PRECEDING', 'FOLLOWING']) };
  });
}
