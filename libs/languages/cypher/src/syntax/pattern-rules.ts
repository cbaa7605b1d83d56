import type { Selector } from '@trivium/graphs';
import type { ParserMethod } from 'chevrotain';
import { Grammar } from './grammar';
import { numberOf } from './literals';
import { AnyName, Numeral, Parameter, spanOf, syntaxError } from './tokens';
import type { ElementPattern, Expression, LabelExpression, Length, PathPattern, RelationshipPattern } from './tree';

export type Rule<T, Args extends unknown[] = []> = ParserMethod<Args, T>;

type Hop = PathPattern['hops'][number];

const combined = (kind: 'and' | 'or', operands: readonly LabelExpression[]): LabelExpression =>
  operands.length === 1 && operands[0] ? operands[0] : { kind, operands };

export abstract class PatternRules extends Grammar {
  protected abstract readonly expression: Rule<Expression, [minPrecedence?: number]>;
  protected abstract readonly mapOrParameter: Rule<Expression>;

  protected readonly expr = (): Expression => this.SUBRULE(this.expression);

  protected readonly where: Rule<Expression | undefined> = this.RULE('where', () =>
    this.following(0, 'WHERE', this.expr),
  );

  /** Whether the parenthesis that far ahead opens a pattern, and not an expression such as `(a) - [1][0]`. */
  protected startsPattern(ahead: number): boolean {
    if (this.startsShortestPath(ahead)) return true;
    const inside = ahead + (this.at(ahead + 1, AnyName) ? 2 : 1);
    if (!this.at(ahead, '(') || ![')', ':', '{', 'WHERE', Parameter].some((next) => this.at(inside, next)))
      return false;
    let next = this.beyond(ahead);
    if (this.at(next, '<')) next++;
    if (!this.at(next++, '-')) return false;
    if (this.at(next, '[')) return this.at(this.beyond(next), '-');
    return this.at(next, '-', '>') || this.at(next, '-', '(');
  }

  private startsShortestPath(ahead: number): boolean {
    return this.at(ahead, 'SHORTESTPATH', '(') || this.at(ahead, 'ALLSHORTESTPATHS', '(');
  }

  protected readonly paths: Rule<PathPattern[]> = this.RULE('paths', () =>
    this.separated(0, () => this.SUBRULE(this.namedPath)),
  );

  protected readonly namedPath: Rule<PathPattern> = this.RULE('namedPath', () =>
    this.located(() => {
      const variable = this.option(0, { GATE: () => this.at(2, '='), DEF: () => this.pathName() });
      const selector = this.option(1, { GATE: () => this.startsSelector(), DEF: () => this.SUBRULE(this.selector) });
      return { ...this.SUBRULE(this.path), variable, selector };
    }),
  );

  protected startsSelector(): boolean {
    return ['ANY', 'ALL', 'SHORTEST'].some((word) => this.at(1, word));
  }

  /** A plain ALL selects nothing. */
  private readonly selector: Rule<Selector | undefined> = this.RULE('selector', () => {
    const start = this.offset;
    const word = this.oneOf(0, 'ANY', 'ALL', 'SHORTEST');
    const isShortest = this.accept(0, 'SHORTEST');
    const numeral = this.option(1, () => this.CONSUME(Numeral));
    this.option(2, () => this.oneOf(1, 'PATH', 'PATHS'));
    const groups = this.option(3, () => this.oneOf(2, 'GROUP', 'GROUPS')) !== undefined;
    return this.ACTION(() => {
      const count = numeral ? numberOf(numeral) : 1n;
      const isWellFormed =
        word === 'SHORTEST'
          ? !isShortest && (numeral !== undefined || groups)
          : !groups && !(numeral && (isShortest || word === 'ALL'));
      if (!isWellFormed || typeof count !== 'bigint' || count < 1n) {
        const forms = 'ANY [k], ALL, ANY SHORTEST, ALL SHORTEST or SHORTEST k [GROUPS], with k above 0';
        throw syntaxError('UnexpectedSyntax', `Expected ${forms}.`, this.spanFrom(start));
      }
      return word === 'ALL' && !isShortest ? undefined : { count: Number(count), groups: groups || word === 'ALL' };
    });
  });

  private pathName(): PathPattern['variable'] {
    const name = this.name();
    this.expect('=');
    return name;
  }

  protected readonly path: Rule<PathPattern> = this.RULE('path', () => {
    const shortest = (keyword: string, which: 'one' | 'all') => (): PathPattern =>
      this.after(keyword, () => ({ ...this.between('(', () => this.SUBRULE(this.chain), ')'), shortest: which }));
    return this.choice(0, 'a pattern', [
      shortest('SHORTESTPATH', 'one'),
      shortest('ALLSHORTESTPATHS', 'all'),
      [
        () => this.startsGroup() && !['+', '*', '{'].some((next) => this.at(this.beyond(1), next)),
        () => this.SUBRULE(this.parenthesised),
      ],
      () => this.SUBRULE(this.chain),
    ]);
  });

  private startsGroup(): boolean {
    return this.at(1, '(', '(') || this.at(1, '(', AnyName, '=');
  }

  private readonly parenthesised: Rule<PathPattern> = this.RULE('parenthesised', () => {
    this.expect('(');
    const subpath = this.option(0, { GATE: () => this.at(2, '='), DEF: () => this.pathName() });
    const path = { ...this.SUBRULE(this.chain), subpath, where: this.SUBRULE(this.where) };
    this.expect(')');
    return path;
  });

  private readonly chain: Rule<PathPattern> = this.RULE('chain', () => {
    const start = this.offset;
    // Beside a group, a node may be left out.
    const unwritten = (): ElementPattern => ({ span: this.spanFrom(this.offset) });
    const group = (): Hop => ({
      relationship: this.located(() => ({
        group: this.SUBRULE(this.parenthesised),
        length: this.SUBRULE(this.quantifier),
        direction: 'right',
      })),
      node: this.option(0, { GATE: () => !this.startsGroup(), DEF: () => this.SUBRULE(this.node) }) ?? unwritten(),
    });
    const node = (): ElementPattern => (this.startsGroup() ? unwritten() : this.SUBRULE(this.node));
    const first = node();
    const hops = this.repeated(
      0,
      () =>
        this.choice<Hop>(0, 'a relationship', [
          group,
          () => ({ relationship: this.SUBRULE(this.relationship), node: node() }),
        ]),
      () => this.at(1, '-') || this.at(1, '<', '-') || this.startsGroup(),
    );
    return { first, hops, span: this.spanFrom(start) };
  });

  private readonly node: Rule<ElementPattern> = this.RULE('node', () =>
    this.located(() =>
      this.between('(', () => ({ ...this.SUBRULE(this.head), ...this.SUBRULE(this.constraints) }), ')'),
    ),
  );

  private readonly head: Rule<Pick<ElementPattern, 'variable' | 'labels' | 'labelsSpan'>> = this.RULE('head', () => {
    const variable = this.option(0, { GATE: () => !this.at(1, 'WHERE'), DEF: () => this.name() });
    const written = this.option(1, () => {
      this.oneOf(0, ':', 'IS');
      return this.located(() => ({ labels: this.SUBRULE(this.labels, { ARGS: [true] }) }));
    });
    return { variable, labels: written?.labels, labelsSpan: written?.span };
  });

  private readonly constraints: Rule<Pick<ElementPattern, 'properties' | 'where'>> = this.RULE('constraints', () => ({
    properties: this.option(0, () => this.SUBRULE(this.mapOrParameter)),
    where: this.SUBRULE(this.where),
  }));

  private readonly relationship: Rule<RelationshipPattern> = this.RULE('relationship', (): RelationshipPattern =>
    this.located(() => {
      const left = this.accept(0, '<');
      const detail = this.between(
        '-',
        () => this.option(1, () => this.between('[', () => this.SUBRULE(this.detail), ']')),
        '-',
      );
      const right = this.accept(2, '>');
      const quantifier = this.option(3, { GATE: () => !detail?.length, DEF: () => this.SUBRULE(this.quantifier) });
      return {
        ...detail,
        length: detail?.length ?? quantifier,
        direction: left === right ? 'both' : left ? 'left' : 'right',
      };
    }),
  );

  private readonly detail: Rule<Omit<RelationshipPattern, 'direction' | 'span'>> = this.RULE('detail', () => {
    const head = this.SUBRULE(this.head);
    const length = this.following(0, '*', () => this.SUBRULE(this.range, { ARGS: ['..', 1] }));
    if (this.at(1, '..') || this.at(1, '-'))
      throw syntaxError('InvalidRelationshipPattern', 'A length is written as *, *2 or *1..3.', spanOf(this.LA(1)));
    return { ...head, length, ...this.SUBRULE(this.constraints) };
  });

  /** `+`, `*` or `{1,3}` after a relationship. */
  private readonly quantifier: Rule<Length> = this.RULE('quantifier', () =>
    this.choice(0, 'a quantifier', [
      () => this.after('+', () => ({ min: 1, max: Infinity })),
      () => this.after('*', () => ({ min: 0, max: Infinity })),
      () => this.between('{', () => this.SUBRULE(this.range, { ARGS: [',', 0] }), '}'),
    ]),
  );

  private readonly range: Rule<Length, [separator: string, least: number]> = this.RULE(
    'range',
    (separator: string = '..', least: number = 1) => {
      const bound = (index: number): number | undefined =>
        this.option(index, () => {
          const numeral = this.CONSUME(Numeral);
          return this.ACTION(() => {
            const value = numberOf(numeral);
            if (typeof value === 'bigint') return Number(value);
            throw syntaxError('InvalidRelationshipPattern', 'A length must be an integer.', spanOf(numeral));
          });
        });
      const min = bound(0);
      const isRange =
        this.option(1, { GATE: () => this.at(1, separator), DEF: () => this.oneOf(0, '..', ',') }) !== undefined;
      const max = bound(2);
      return { min: min ?? least, max: (isRange ? max : min) ?? Infinity };
    },
  );

  /** After the first colon. In `[x IN list WHERE x:A | x.name]` the last bar belongs to the comprehension. */
  protected readonly labels: Rule<LabelExpression, [inPattern: boolean]> = this.RULE('labels', (inPattern: boolean) => {
    const conjunction = (): LabelExpression => this.SUBRULE(this.labelConjunction);
    const first = conjunction();
    const others = this.repeated(
      0,
      () => {
        this.expect('|');
        this.accept(0, ':');
        return conjunction();
      },
      () => inPattern || this.firstAmong(2, '|', ']', ')', '}') !== ']',
    );
    return combined('or', [first, ...others]);
  });

  private readonly labelConjunction: Rule<LabelExpression> = this.RULE('labelConjunction', () => {
    const first = this.SUBRULE(this.label);
    const others = this.repeated(0, () => {
      this.oneOf(0, ':', '&');
      return this.SUBRULE(this.label);
    });
    return combined('and', [first, ...others]);
  });

  private readonly label: Rule<LabelExpression> = this.RULE('label', () =>
    this.choice<LabelExpression>(0, 'a label', [
      () => ({ kind: 'label', name: this.name().text }),
      () => this.after('%', () => ({ kind: 'wildcard' })),
      () => ({ kind: 'computed', names: this.after('$', () => this.between('(', this.expr, ')')), any: false }),
      [
        () => /^\$(any|all)$/i.test(this.LA(1).image),
        () => ({
          kind: 'computed',
          any: /any/i.test(this.CONSUME(Parameter).image),
          names: this.between('(', this.expr, ')'),
        }),
      ],
      () => this.after('!', () => ({ kind: 'not', operand: this.nested(() => this.SUBRULE(this.label)) })),
      () => this.between('(', () => this.SUBRULE(this.labels, { ARGS: [true] }), ')'),
    ]),
  );
}
