import { EOF } from 'chevrotain';
import { numberOf, stringOf, unquoteName } from './literals';
import { PatternRules, type Rule } from './pattern-rules';
import { AnyName, Numeral, Parameter, Text } from './tokens';
import type { Clause, Expression, ExpressionForm, Name, Query } from './tree';
import type { CypherValue } from '@trivium/graphs';
import type { Span } from '@trivium/errors';

type Atom = ExpressionForm & { readonly args?: readonly Expression[] };

export interface CaseTest {
  readonly expression: Expression;
  /** It is a condition on the subject, not a value for the subject to equal. */
  readonly isCondition: boolean;
}

export const literal = (value: CypherValue, span: Span): Expression => ({ kind: 'literal', value, args: [], span });

export const variable = ({ text, span }: Name): Expression => ({ kind: 'variable', name: text, args: [], span });

const single = (...clauses: readonly Clause[]): Query => ({ branches: [clauses], unions: [] });

export const NORMAL_FORM = /^NFK?[CD]$/i;

/** The second argument of `normalize` is a bare word. */
const withNormalForm = (arg: Expression, index: number): Expression =>
  index === 1 && arg.kind === 'variable' && NORMAL_FORM.test(arg.name)
    ? literal(arg.name.toUpperCase(), arg.span)
    : arg;

const trimFunctions = new Map(Object.entries({ LEADING: 'ltrim', TRAILING: 'rtrim', BOTH: 'btrim' }));

const constants = { TRUE: true, FALSE: false, NULL: null };

/** The expressions that no operator holds together. */
export abstract class AtomRules extends PatternRules {
  protected abstract readonly query: Rule<Query>;
  /** What follows WHEN in `CASE subject WHEN ...`: a value, or the rest of a comparison, such as `> 5`. */
  protected abstract readonly simpleCaseTest: Rule<CaseTest, [subject: Expression]>;

  protected readonly atom: Rule<Expression> = this.RULE('atom', () => {
    const start = this.offset;
    const atom = this.choice<Atom>(0, 'an expression', [
      () => this.numeral(false),
      () => {
        const text = this.CONSUME(Text);
        return { kind: 'literal', value: this.ACTION(() => stringOf(text)) };
      },
      () => {
        const word = this.oneOf(1, 'TRUE', 'FALSE', 'NULL');
        return { kind: 'literal', value: this.ACTION(() => constants[word]) };
      },
      () => this.SUBRULE(this.mapOrParameter),
      () => this.SUBRULE(this.bracketed),
      [() => this.startsPattern(1), () => ({ kind: 'pattern', path: this.SUBRULE(this.path) })],
      () => this.between('(', this.expr, ')'),
      () => this.SUBRULE(this.caseExpression),
      [() => this.at(2, '{'), () => this.SUBRULE(this.subqueryExpression)],
      [() => this.at(2, '(', AnyName, 'IN'), () => this.SUBRULE(this.quantified)],
      [() => this.at(2, '(', AnyName, '='), () => this.SUBRULE(this.reduction)],
      [() => this.startsTrim(), () => this.SUBRULE(this.trim)],
      [() => this.startsCall(), () => this.SUBRULE(this.functionCall)],
      [() => this.at(2, '{'), () => this.SUBRULE(this.mapProjection)],
      () => ({ kind: 'variable', name: this.name().text }),
    ]);
    return { args: [], ...atom, span: this.spanFrom(start) };
  });

  protected numeral(negative: boolean): Atom {
    const numeral = this.CONSUME(Numeral);
    return { kind: 'literal', value: this.ACTION(() => numberOf(numeral, negative)) };
  }

  private startsCall(): boolean {
    let ahead = 2;
    while (this.at(ahead, '.', AnyName)) ahead += 2;
    return this.at(ahead, '(');
  }

  protected readonly dottedName: Rule<Name> = this.RULE('dottedName', () =>
    this.located(() => ({ text: this.separated(0, () => this.name().text, '.').join('.') })),
  );

  protected readonly expressions: Rule<Expression[]> = this.RULE(
    'expressions',
    () => this.option(0, () => this.separated(0, this.expr)) ?? [],
  );

  private readonly functionCall: Rule<Atom> = this.RULE('functionCall', (): Atom => {
    const written = this.SUBRULE(this.dottedName);
    const name = this.ACTION(() => written.text.toLowerCase());
    this.expect('(');
    const distinct = this.accept(0, 'DISTINCT');
    this.option(2, {
      GATE: () => !distinct && this.at(2, AnyName) && this.startsOperand(2),
      DEF: () => this.expect('ALL'),
    });
    const star = this.option(1, { GATE: () => name === 'count' && !distinct, DEF: () => this.expect('*') });
    const given = this.SUBRULE(this.expressions);
    this.expect(')');
    const args = this.ACTION(() => (name === 'normalize' ? given.map(withNormalForm) : given));
    return star ? { kind: 'function', name: 'count(*)', distinct, args } : { kind: 'function', name, distinct, args };
  });

  /** Whether the name that far ahead is no operator, so that an ALL before it cannot be a variable. */
  private startsOperand(ahead: number): boolean {
    return !['AND', 'OR', 'XOR', 'IN', 'IS', 'STARTS', 'ENDS', 'CONTAINS'].some((word) => this.at(ahead, word));
  }

  private startsTrim(): boolean {
    return /^trim$/i.test(this.LA(1).image) && this.at(2, '(') && this.hasFrom(3);
  }

  /** FROM is also a fine name for a variable or a property, which no operand would follow. */
  private hasFrom(from: number): boolean {
    for (let ahead = from; !this.at(ahead, ')') && !this.at(ahead, EOF); ahead = this.beyond(ahead)) {
      const startsOperand = [AnyName, Text, Parameter, '('].some((next) => this.at(ahead + 1, next));
      if (this.at(ahead, 'FROM') && !this.at(ahead - 1, '.') && startsOperand) return true;
    }
    return false;
  }

  /** `trim([LEADING | TRAILING | BOTH] [characters] FROM text)` */
  private readonly trim: Rule<Atom> = this.RULE('trim', (): Atom => {
    this.name();
    this.expect('(');
    const name = trimFunctions.get(this.LA(1).image.toUpperCase());
    this.option(0, { GATE: () => name !== undefined, DEF: () => this.name() });
    const characters = this.option(1, { GATE: () => !this.at(1, 'FROM'), DEF: this.expr });
    const text = this.between('FROM', this.expr, ')');
    return { kind: 'function', name: name ?? 'btrim', distinct: false, args: characters ? [text, characters] : [text] };
  });

  protected readonly mapOrParameter: Rule<Expression> = this.RULE('mapOrParameter', () =>
    this.located(() =>
      this.choice<Atom & Pick<Expression, 'args'>>(0, 'a map', [
        () => ({ kind: 'parameter', name: unquoteName(this.CONSUME(Parameter).image.slice(1)), args: [] }),
        () => this.entries(() => [this.name().text, this.after(':', this.expr)]),
      ]),
    ),
  );

  /** An entry that gives nothing is left out. */
  private entries(entry: () => readonly [string, Expression] | undefined): Atom & Pick<Expression, 'args'> {
    const parsed = this.between('{', () => this.option(0, () => this.separated(0, entry)), '}');
    const entries = this.RECORDING_PHASE ? [] : (parsed ?? []).filter((each) => each !== undefined);
    return { kind: 'map', keys: entries.map(([key]) => key), args: entries.map(([, value]) => value) };
  }

  private readonly mapProjection: Rule<Atom> = this.RULE('mapProjection', (): Atom => {
    const subject = variable(this.name());
    let all = false;
    const entry = (): readonly [string, Expression] | undefined =>
      this.choice<readonly [string, Expression] | undefined>(0, 'a map entry', [
        [() => this.at(2, '*'), () => void (all = Boolean(this.expect('.', '*')))],
        () => {
          const { text, span } = this.after('.', () => this.name());
          return [text, { kind: 'property', key: text, args: [subject], span }];
        },
        () => {
          const name = this.name();
          return [name.text, this.following(1, ':', this.expr) ?? variable(name)];
        },
      ]);
    const map = this.located(() => this.entries(entry));
    return { kind: 'mapProjection', all, args: [subject, map] };
  });

  private readonly bracketed: Rule<Atom> = this.RULE('bracketed', (): Atom => {
    const iterates = (): boolean =>
      this.at(2, 'IN') &&
      !Object.keys(constants).some((word) => this.at(1, word)) &&
      this.firstAmong(3, ',', ']') !== ',';
    const matches = (): boolean =>
      this.startsPattern(this.at(1, AnyName, '=') ? 3 : 1) && this.firstAmong(1, '|', ']') === '|';
    const inside = (): Atom =>
      this.choice<Atom>(0, 'an expression', [
        [iterates, () => this.SUBRULE(this.comprehension)],
        [matches, () => this.SUBRULE(this.patternComprehension)],
        () => ({ kind: 'list', args: this.separated(0, this.expr) }),
      ]);
    return this.between('[', () => this.option(0, inside) ?? { kind: 'list' }, ']');
  });

  private readonly comprehension: Rule<Atom> = this.RULE('comprehension', (): Atom => {
    const item = this.name();
    const list = this.after('IN', this.expr);
    const condition = this.SUBRULE(this.where) ?? literal(true, item.span);
    return {
      kind: 'comprehension',
      item,
      args: [list, condition, this.following(0, '|', this.expr) ?? variable(item)],
    };
  });

  private readonly patternComprehension: Rule<Atom> = this.RULE('patternComprehension', (): Atom => {
    const match = this.located(() => ({ paths: [this.SUBRULE(this.namedPath)], where: this.SUBRULE(this.where) }));
    const expression = this.after('|', this.expr);
    const { span } = match;
    const projection = { items: [{ expression, alias: { text: ' item', span }, span }] };
    return {
      kind: 'subquery',
      mode: 'collect',
      query: single({ kind: 'match', optional: false, ...match }, { kind: 'return', projection, span }),
    };
  });

  private readonly quantified: Rule<Atom> = this.RULE('quantified', (): Atom => {
    const quantifier = this.oneOf(0, 'ALL', 'ANY', 'NONE', 'SINGLE');
    const item = this.after('(', () => this.name());
    const args = [this.after('IN', this.expr), literal(true, item.span), this.between('WHERE', this.expr, ')')];
    return { kind: 'comprehension', item, quantifier, args };
  });

  private readonly reduction: Rule<Atom> = this.RULE('reduction', (): Atom => {
    this.expect('REDUCE', '(');
    const accumulator = this.name();
    const initial = this.between('=', this.expr, ',');
    const item = this.name();
    return {
      kind: 'reduce',
      accumulator,
      item,
      args: [initial, this.after('IN', this.expr), this.between('|', this.expr, ')')],
    };
  });

  private readonly caseExpression: Rule<Atom> = this.RULE('caseExpression', (): Atom => {
    const start = this.offset;
    this.expect('CASE');
    const subject = this.option(0, { GATE: () => !this.at(1, 'WHEN'), DEF: this.expr });
    const test = (): CaseTest =>
      subject ? this.SUBRULE(this.simpleCaseTest, { ARGS: [subject] }) : { expression: this.expr(), isCondition: true };
    const branches: { test: CaseTest; result: Expression }[] = [];
    this.AT_LEAST_ONE(() => {
      const tests = this.after('WHEN', () => this.separated(1, test));
      const result = this.after('THEN', this.expr);
      for (const each of tests) branches.push({ test: each, result });
    });
    const otherwise = this.following(1, 'ELSE', this.expr) ?? literal(null, this.spanFrom(start));
    this.expect('END');
    // One condition among the values makes conditions of them all.
    const hasSubject = subject !== undefined && !branches.some(({ test: { isCondition } }) => isCondition);
    const written = ({ expression, isCondition }: CaseTest): Expression =>
      subject && !hasSubject && !isCondition
        ? { kind: 'comparison', operators: ['='], args: [subject, expression], span: expression.span }
        : expression;
    const args = branches.flatMap((branch) => [written(branch.test), branch.result]);
    return { kind: 'case', hasSubject, args: [...(hasSubject ? [subject] : []), ...args, otherwise] };
  });

  private readonly subqueryExpression: Rule<Atom> = this.RULE('subqueryExpression', (): Atom => {
    const keyword = this.oneOf(0, 'EXISTS', 'COUNT', 'COLLECT');
    const pattern = (): Query =>
      single(
        this.located(() => ({
          kind: 'match',
          optional: false,
          paths: this.SUBRULE(this.paths),
          where: this.SUBRULE(this.where),
        })),
      );
    const isPattern = (): boolean =>
      this.at(1, '(') || this.at(2, '=') || this.startsPattern(1) || this.startsSelector();
    const query = this.between(
      '{',
      () => this.choice(1, 'a pattern or a query', [[isPattern, pattern], () => this.SUBRULE(this.query)]),
      '}',
    );
    return {
      kind: 'subquery',
      mode: keyword === 'EXISTS' ? 'exists' : keyword === 'COUNT' ? 'count' : 'collect',
      query,
    };
  });
}
