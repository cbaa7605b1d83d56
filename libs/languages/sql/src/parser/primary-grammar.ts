import { type Span, TriviumError } from '@trivium/errors';
import type { IOrAlt, IToken } from 'chevrotain';
import {
  type Case,
  type Cast,
  dotted,
  type Expression,
  type Identifier,
  type Literal,
  type Parameter,
} from '../syntax/expression';
import type { Query } from '../syntax/query';
import { CallGrammar } from './call-grammar';
import type { Rule } from './grammar';
import * as tokens from './lexer';
import { spanOfToken, tokenFor, unquote } from './lexer';
import { typeNamed, typeNames } from './type-grammar';

const literal = (form: Literal['form'], token: IToken, text: string): Literal => ({
  kind: 'literal',
  form,
  text,
  span: spanOfToken(token),
});

const escapedTypes = new Map([
  ['D', 'DATE'],
  ['T', 'TIME'],
  ['TS', 'TIMESTAMP'],
]);

const parameterForms: Readonly<Record<string, string>> = { '?': '?', ':': ':name', $: '$1' };
const MOST_NUMBERED_PARAMETERS = 65_535;

const queryContinuations = [')', 'UNION', 'INTERSECT', 'EXCEPT', 'MINUS', 'ORDER', 'LIMIT', 'OFFSET', 'FETCH'];

/** The operands of expressions. */
export abstract class PrimaryGrammar extends CallGrammar {
  protected abstract readonly query: Rule<Query>;

  /** The index of each parameter so far, by its name or, for `?`, by that index. */
  protected parameters = new Map<string | number, number>();
  /** The first character of the statement's parameters. */
  protected parameterMark?: string;

  private atWholeTable(ahead: number): boolean {
    return this.at('TABLE', ahead) && !this.at('(', ahead + 1);
  }

  /** Whether a query in parentheses comes next: `((SELECT 1) UNION ...)` is one, and `((SELECT 1) + 1)` is not. */
  protected atSubquery(): boolean {
    let ahead = 1;
    while (this.at('(', ahead)) ahead++;
    if (ahead === 1 || !(['SELECT', 'WITH', 'VALUES'].some((word) => this.at(word, ahead)) || this.atWholeTable(ahead)))
      return false;
    // Each of the leading parentheses but the first must close on something that goes on as a query.
    for (let leading = ahead - 1, open = leading; leading > 1; ahead++) {
      if (this.LA(ahead).image === '') return true;
      open += Number(this.at('(', ahead)) - Number(this.at(')', ahead));
      if (open === leading - 1) {
        if (!queryContinuations.some((word) => this.at(word, ahead + 1))) return false;
        leading--;
      }
    }
    return true;
  }

  protected readonly subquery = this.RULE('subquery', () => this.parenthesized(() => this.SUBRULE(this.query)));

  // Built once, because this is the parser's hottest choice.
  private readonly primaries: IOrAlt<Expression>[] = [
    { ALT: () => this.literalOf('number', this.CONSUME(tokens.NumberLiteral)) },
    { ALT: () => this.literalOf('string', this.CONSUME(tokens.StringLiteral)) },
    { ALT: () => this.literalOf('binary', this.CONSUME(tokens.BinaryLiteral)) },
    { ALT: () => this.literalOf('boolean', this.CONSUME(tokenFor('TRUE'))) },
    { ALT: () => this.literalOf('boolean', this.CONSUME(tokenFor('FALSE'))) },
    { ALT: () => this.literalOf('null', this.CONSUME(tokenFor('NULL'))) },
    { ALT: () => ({ kind: 'default', span: spanOfToken(this.CONSUME(tokenFor('DEFAULT'))) }) },
    { ALT: () => ({ kind: 'star', qualifier: [], span: spanOfToken(this.CONSUME(tokenFor('*'))) }) },
    { ALT: () => this.parameter(this.CONSUME(tokenFor('?'))) },
    { ALT: () => this.parameter(this.CONSUME(tokenFor(':'))) },
    { ALT: () => this.parameter(this.CONSUME(tokens.NumberedParameter)) },
    { ALT: () => this.SUBRULE(this.inParentheses) },
    { ALT: () => this.SUBRULE(this.case) },
    { ALT: () => this.SUBRULE(this.cast) },
    { ALT: () => this.SUBRULE(this.exists) },
    { ALT: () => this.SUBRULE(this.array) },
    { ALT: () => this.SUBRULE(this.escape) },
    { ALT: () => this.reservedCall(this.CONSUME(tokenFor('LEFT'))) },
    { ALT: () => this.reservedCall(this.CONSUME(tokenFor('RIGHT'))) },
    { ALT: () => this.SUBRULE(this.named) },
  ];

  private readonly primaryChoice = { DEF: this.primaries, ERR_MSG: 'an expression' };

  protected readonly primary = this.RULE('primary', (): Expression => this.OR(this.primaryChoice));

  private literalOf(form: Literal['form'], token: IToken): Literal {
    return literal(form, token, form === 'string' || form === 'binary' ? unquote(token) : token.image.toUpperCase());
  }

  private parameter({ image, startOffset }: IToken): Parameter {
    const name =
      image === ':'
        ? this.CONSUME(this.peek(tokens.NumberLiteral) ? tokens.NumberLiteral : tokens.Word).image
        : undefined;
    const span = this.spanFrom(startOffset);
    return this.ACTION(() => {
      this.parameterMark ??= image.charAt(0);
      if (!image.startsWith(this.parameterMark)) {
        const marks = [this.parameterMark, image.charAt(0)]
          .map((mark) => parameterForms[mark])
          .sort()
          .reverse();
        throw new TriviumError('SYNTAX_ERROR', `A statement cannot have both ${marks.join(' and ')} parameters.`, {
          span,
        });
      }
      if (image.startsWith('$')) return this.numberedParameter(Number(image.slice(1)), span);
      const key = name ?? this.parameters.size;
      const index = this.parameters.get(key) ?? this.parameters.size;
      this.parameters.set(key, index);
      return { kind: 'parameter', index, name, span };
    });
  }

  private numberedParameter(number: number, span: Span): Parameter {
    if (number < 1 || number > MOST_NUMBERED_PARAMETERS)
      throw new TriviumError('SYNTAX_ERROR', `Parameters go from $1 to $${MOST_NUMBERED_PARAMETERS}.`, { span });
    for (let index = this.parameters.size; index < number; index++) this.parameters.set(index, index);
    return { kind: 'parameter', index: number - 1, numbered: true, span };
  }

  private reservedCall(token: IToken): Expression {
    return this.ACTION(() => this.callOf([{ name: token.image, quoted: false, span: spanOfToken(token) }]));
  }

  /** What starts with a name: a column, `t.*`, a call, `ROW(...)` or a literal such as `DATE '2024-01-01'`. */
  private readonly named = this.RULE('named', (): Expression => {
    const start = this.offset;
    if (this.atInterval()) return this.SUBRULE(this.interval);
    if (this.at('ROW ('))
      return { kind: 'row', items: this.behind('ROW', this.expressionList), span: this.spanFrom(start) };
    if (this.atLongTypeName()) {
      const type = this.SUBRULE(this.type);
      const operand = this.literalOf('string', this.CONSUME(tokens.StringLiteral));
      return { kind: 'cast', operand, type, span: this.spanFrom(start) };
    }
    const name = this.SUBRULE(this.name);
    if (this.at('(') && dotted(name).toUpperCase() === 'TRY_CAST')
      return { ...this.castArguments('AS', start), orNull: true };
    if (this.at('(')) return this.callOf(name);
    if (this.at('. *')) {
      this.expect('. *');
      return { kind: 'star', qualifier: name, span: this.spanFrom(start) };
    }
    if (this.peek(tokens.StringLiteral) && name.length === 1 && typeNames.includes(name[0].name.toUpperCase())) {
      return this.typedLiteral(name[0].name.toUpperCase(), start);
    }
    return { kind: 'reference', name, span: this.spanFrom(start) };
  });

  /** Whether a literal such as `TIMESTAMP(3) WITH TIME ZONE '...'` comes next. */
  private atLongTypeName(): boolean {
    let ahead = 2;
    if (this.at('PRECISION', ahead) || this.at('VARYING', ahead)) ahead++;
    if (this.at('(', ahead) && this.peek(tokens.NumberLiteral, ahead + 1) && this.at(')', ahead + 2)) ahead += 3;
    if (this.at('WITH TIME ZONE', ahead) || this.at('WITHOUT TIME ZONE', ahead)) ahead += 3;
    return ahead > 2 && this.peek(tokens.StringLiteral, ahead);
  }

  private typedLiteral(typeName: string, start: number): Expression {
    const text = this.SUBRULE(this.string);
    const span = this.spanFrom(start);
    return { kind: 'typedLiteral', type: typeNamed(typeName, [], span), text, span };
  }

  private atInterval(): boolean {
    if (!this.at('INTERVAL')) return false;
    if (this.at('-', 2) || this.at('+', 2)) return this.peek(tokens.StringLiteral, 3);
    return (
      this.peek(tokens.StringLiteral, 2) ||
      this.peek(tokens.NumberLiteral, 2) ||
      this.peek(tokens.NumberedParameter, 2) ||
      ['(', '?', ':'].some((symbol) => this.at(symbol, 2))
    );
  }

  private readonly interval = this.RULE('interval', (): Expression => {
    const start = this.offset;
    this.expect('INTERVAL');
    const negative = this.acceptOne(['-', '+']) === '-';
    const value = this.SUBRULE(this.primary);
    const interval: Expression = { kind: 'interval', value, ...this.intervalQualifier(), span: this.spanFrom(start) };
    return negative ? { kind: 'operation', operator: '-', operands: [interval], span: interval.span } : interval;
  });

  protected readonly expressionList = this.RULE('expressionList', (): Expression[] =>
    this.parenthesized(() => (this.at(')') ? [] : this.list(this.expression))),
  );

  private readonly inParentheses = this.RULE('inParentheses', (): Expression => {
    const start = this.offset;
    if (this.atSubquery())
      return { kind: 'subquery', mode: 'scalar', query: this.SUBRULE(this.subquery), span: this.spanFrom(start) };
    const items = this.SUBRULE(this.expressionList);
    return (items.length === 1 && items[0]) || { kind: 'row', items, span: this.spanFrom(start) };
  });

  private readonly exists = this.RULE('exists', (): Expression => {
    const start = this.offset;
    return {
      kind: 'subquery',
      mode: 'exists',
      query: this.behind('EXISTS', this.subquery),
      span: this.spanFrom(start),
    };
  });

  private readonly array = this.RULE('array', (): Expression => {
    const start = this.offset;
    this.expect('ARRAY');
    if (!this.at('(')) return this.SUBRULE(this.bracketed);
    return { kind: 'subquery', mode: 'array', query: this.SUBRULE(this.subquery), span: this.spanFrom(start) };
  });

  /** The inner arrays of `ARRAY[[1], [2]]` need no keyword. */
  private readonly bracketed: Rule<Expression> = this.RULE('bracketed', (): Expression => {
    const start = this.offset;
    this.expect('[');
    const items = this.at(']') ? [] : this.nested(() => this.list(this.at('[') ? this.bracketed : this.expression));
    this.expect(']');
    return { kind: 'array', items, span: this.spanFrom(start) };
  });

  private readonly case = this.RULE('case', (): Case => {
    const start = this.offset;
    this.expect('CASE');
    const operand = this.at('WHEN') ? undefined : this.SUBRULE(this.expression);
    const branches: Case['branches'][number][] = [];
    this.expect('WHEN');
    do {
      const when = operand ? this.list(this.expression) : [this.SUBRULE(this.expression)];
      branches.push({ when, result: this.behind('THEN', this.expression) });
    } while (this.accept('WHEN'));
    const otherwise = this.after('ELSE', this.expression);
    this.expect('END');
    return { kind: 'case', operand, branches, otherwise, span: this.spanFrom(start) };
  });

  private readonly cast = this.RULE('cast', (): Expression => {
    const start = this.offset;
    this.expect('CAST');
    return this.castArguments('AS', start);
  });

  private castArguments(separator: string, start: number): Cast {
    const [operand, type] = this.parenthesized(
      () => [this.SUBRULE(this.expression), this.behind(separator, this.type)] as const,
    );
    return { kind: 'cast', operand, type, span: this.spanFrom(start) };
  }

  /** JDBC's `{fn ...}`, `{d ...}`, `{t ...}` and `{ts ...}`. */
  private readonly escape = this.RULE('escape', (): Expression => {
    const start = this.offset;
    this.expect('{');
    const value = this.ACTION(() => {
      if (this.accept('FN')) return this.escapedCall(this.SUBRULE(this.word));
      const type = escapedTypes.get(this.LA(1).image.toUpperCase()) ?? this.fail('fn, d, t or ts');
      this.SUBRULE(this.identifier);
      return this.typedLiteral(type, start);
    });
    this.expect('}');
    return value;
  });

  private escapedCall(name: Identifier): Expression {
    if (name.name.toUpperCase() === 'CONVERT') return this.castArguments(',', name.span.start);
    const call = this.at('(')
      ? this.callOf([name])
      : ({ kind: 'call', name: [name], args: [], span: name.span } as const);
    return { ...call, escaped: true };
  }
}
