import { numberOf, stringOf, unquoteName } from './literals';
import { PatternRules, type Rule } from './pattern-rules';
import { AnyName, Numeral, Parameter, Text } from './tokens';
import type { Clause, Expression, ExpressionForm, Name, Query } from './tree';
import type { CypherValue } from '@trivium/graphs';
import type { Span } from '@trivium/errors';

type Atom = ExpressionForm & { readonly args?: readonly Expression[] };

export const literal = (value: CypherValue, span: Span): Expression => ({ kind: 'literal', value, args: [], span });

export const variable = ({ text, span }: Name): Expression => ({ kind: 'variable', name: text, args: [], span });

const single = (...clauses: readonly Clause[]): Query => ({ branches: [clauses], unions: [] });

const constants = { TRUE: true, FALSE: false, NULL: null };

/** The expressions that no operator holds together. */
export abstract class AtomRules extends PatternRules {
  protected abstract readonly query: Rule<Query>;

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
    const star = this.option(1, { GATE: () => name === 'count' && !distinct, DEF: () => this.expect('*') });
    const args = this.SUBRULE(this.expressions);
    this.expect(')');
    return star ? { kind: 'function', name: 'count(*)', distinct, args } : { kind: 'function', name, distinct, args };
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
    const branch = (): Expression[] => {
      const tests = this.after('WHEN', () => this.separated(1, this.expr));
      const result = this.after('THEN', this.expr);
      return tests.flatMap((test) => [test, result]);
    };
    const branches: Expression[][] = [];
    this.AT_LEAST_ONE(() => branches.push(branch()));
    const otherwise = this.following(1, 'ELSE', this.expr) ?? literal(null, this.spanFrom(start));
    this.expect('END');
    return {
      kind: 'case',
      hasSubject: subject !== undefined,
      args: [...(subject ? [subject] : []), ...branches.flat(), otherwise],
    };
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
    const isPattern = (): boolean => this.at(1, '(') || this.at(2, '=') || this.startsPattern(1);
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
