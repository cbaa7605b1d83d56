import type { Comparison } from '@trivium/algebra';
import { ANY_TYPE, type CypherValue, instantKinds } from '@trivium/graphs';
import { AtomRules, type CaseTest, literal, NORMAL_FORM } from './atom-rules';
import type { Rule } from './pattern-rules';
import { AnyName, Numeral, syntaxError } from './tokens';
import type { Expression, ExpressionForm } from './tree';

const comparisons: readonly Comparison[] = ['=', '<>', '<', '<=', '>', '>='];

/** From the loosest binding to the tightest. */
const levels: readonly (readonly string[])[] = [
  ['OR'],
  ['XOR'],
  ['AND'],
  [],
  comparisons,
  ['IN', 'STARTS', 'ENDS', 'CONTAINS', '=~', 'IS', '::'],
  ['+', '-', '||'],
  ['*', '/', '%'],
  ['^'],
];

const precedences = new Map(levels.flatMap((operators, level) => operators.map((operator) => [operator, level + 1])));
const NOT_PRECEDENCE = 4;
const COMPARISON_PRECEDENCE = 5;
const PREDICATE_PRECEDENCE = 6;

const END_OF_LIST = 2n ** 63n - 1n;

const propertyKinds = ['boolean', 'string', 'integer', 'float', 'duration', 'point', ...instantKinds];

const typeNames = new Map<string, readonly CypherValue[]>(
  Object.entries({
    'ANY,ANY VALUE': ANY_TYPE.kinds,
    'NULL,NOTHING': [],
    'BOOLEAN,BOOL': ['boolean'],
    'STRING,VARCHAR': ['string'],
    'INTEGER,INT,SIGNED INTEGER': ['integer'],
    FLOAT: ['float'],
    DATE: ['date'],
    'LOCAL TIME,TIME WITHOUT TIME ZONE,TIME WITHOUT TIMEZONE': ['localtime'],
    'ZONED TIME,TIME WITH TIME ZONE,TIME WITH TIMEZONE': ['time'],
    'LOCAL DATETIME,TIMESTAMP WITHOUT TIME ZONE,TIMESTAMP WITHOUT TIMEZONE': ['localdatetime'],
    'ZONED DATETIME,TIMESTAMP WITH TIME ZONE,TIMESTAMP WITH TIMEZONE': ['datetime'],
    DURATION: ['duration'],
    POINT: ['point'],
    'NODE,VERTEX,ANY NODE,ANY VERTEX': ['node'],
    'RELATIONSHIP,EDGE,ANY RELATIONSHIP,ANY EDGE': ['relationship'],
    'MAP,ANY MAP': ['map'],
    'PROPERTY VALUE,ANY PROPERTY VALUE': [...propertyKinds, ...propertyKinds.map((kind) => [kind])],
    PATH: ['path'],
    'LIST,ARRAY': ['list'],
  }).flatMap(([names, kinds]) => names.split(',').map((name) => [name, kinds])),
);

/** Operators, by precedence climbing: it takes a few stack frames for each level of nesting, and none for a long chain. */
export abstract class OperatorRules extends AtomRules {
  protected readonly expression: Rule<Expression, [minPrecedence?: number]> = this.RULE(
    'expression',
    (minPrecedence: number = 0) =>
      this.nested(() => {
        let left = this.SUBRULE(this.prefixed);
        this.many(0, {
          GATE: () => this.precedence > minPrecedence,
          DEF: () => (left = this.SUBRULE(this.infix, { ARGS: [left] })),
        });
        return left;
      }),
  );

  /** Of the operator that comes next; 0 if none does. */
  private get precedence(): number {
    return precedences.get(this.LA(1).tokenType.name) ?? 0;
  }

  private operand(minPrecedence: number): Expression {
    return this.SUBRULE(this.expression, { ARGS: [minPrecedence] });
  }

  /** An expression that began with its first operand, and ends here. */
  private extending(
    form: ExpressionForm,
    args: readonly Expression[],
    start = this.ACTION(() => args[0]?.span.start ?? 0),
  ): Expression {
    return { ...form, args, span: this.spanFrom(start) };
  }

  private operator(name: string, ...args: readonly Expression[]): Expression {
    return this.extending({ kind: 'operator', name }, args);
  }

  private readonly prefixed: Rule<Expression> = this.RULE('prefixed', () => {
    const start = this.offset;
    const prefix = (name: string, precedence: number) => (): Expression =>
      this.extending({ kind: 'operator', name }, [this.after(name, () => this.operand(precedence))], start);
    return this.choice(0, 'an expression', [
      prefix('NOT', NOT_PRECEDENCE),
      // The least integer has no positive counterpart.
      [
        () => this.at(2, Numeral),
        () =>
          this.extending(
            this.after('-', () => this.numeral(true)),
            [],
            start,
          ),
      ],
      prefix('-', levels.length),
      prefix('+', levels.length),
      () => this.SUBRULE(this.postfixed),
    ]);
  });

  protected readonly postfixed: Rule<Expression> = this.RULE('postfixed', () => {
    let subject = this.SUBRULE(this.atom);
    this.many(0, () => {
      this.deepen();
      subject = this.choice(0, 'a property or an index', [
        () => this.extending({ kind: 'property', key: this.after('.', () => this.name().text) }, [subject]),
        () => this.SUBRULE(this.subscript, { ARGS: [subject] }),
      ]);
    });
    const isOtherTest = (): boolean =>
      ['NOT', 'NULL', '::', 'TYPED', 'NORMALIZED'].some((word) => this.at(2, word)) || this.at(3, 'NORMALIZED');
    const labels = this.option(0, {
      GATE: () => this.at(1, ':') || (subject.kind === 'variable' && !isOtherTest()),
      DEF: () => {
        this.oneOf(1, ':', 'IS');
        return this.SUBRULE(this.labels, { ARGS: [false] });
      },
    });
    return labels ? this.extending({ kind: 'hasLabels', labels }, [subject]) : subject;
  });

  private readonly subscript: Rule<Expression, [subject: Expression]> = this.RULE(
    'subscript',
    (subject: Expression) => {
      const span = this.spanFrom(this.expect('[').startOffset);
      const from = this.option(0, { GATE: () => !this.at(1, '..'), DEF: this.expr });
      const to = this.following(1, '..', () => this.option(2, this.expr) ?? literal(END_OF_LIST, span));
      this.expect(']');
      if (to) return this.operator('[..]', subject, from ?? literal(0n, span), to);
      if (!from) throw syntaxError('UnexpectedSyntax', 'Expected an index or a range between the brackets.', span);
      return this.operator('[]', subject, from);
    },
  );

  protected readonly simpleCaseTest: Rule<CaseTest, [subject: Expression]> = this.RULE(
    'simpleCaseTest',
    (subject: Expression) =>
      this.choice<CaseTest>(0, 'a value or a comparison', [
        [
          () => [COMPARISON_PRECEDENCE, PREDICATE_PRECEDENCE].includes(this.precedence),
          () => ({ expression: this.SUBRULE(this.infix, { ARGS: [subject] }), isCondition: true }),
        ],
        () => ({ expression: this.expr(), isCondition: false }),
      ]),
  );

  /** Takes in every operator of one precedence that follows. */
  private readonly infix: Rule<Expression, [left: Expression]> = this.RULE('infix', (left: Expression) => {
    const level = this.precedence;
    const run = <const Name extends string>(
      index: number,
      ...names: readonly Name[]
    ): { operators: Name[]; args: Expression[] } => {
      const [operators, args]: [Name[], Expression[]] = [[], [left]];
      this.atLeastOne(index, {
        GATE: () => this.precedence === level,
        DEF: () => {
          operators.push(this.oneOf(index, ...names));
          args.push(this.operand(level));
        },
      });
      return { operators, args };
    };
    return this.choice(0, 'an operator', [
      () => this.extending({ kind: 'or' }, run(1, 'OR').args),
      () => this.extending({ kind: 'and' }, run(2, 'AND').args),
      () => {
        const { operators, args } = run(3, ...comparisons);
        return this.extending({ kind: 'comparison', operators }, args);
      },
      () => {
        const { operators, args } = run(4, 'XOR', '+', '-', '||', '*', '/', '%', '^');
        return this.extending({ kind: 'chain', operators }, args);
      },
      () => this.SUBRULE(this.predicate, { ARGS: [left] }),
    ]);
  });

  private readonly predicate: Rule<Expression, [left: Expression]> = this.RULE('predicate', (left: Expression) => {
    const binary =
      (first: string, ...more: readonly string[]) =>
      (): Expression => {
        this.expect(first, ...more);
        return this.operator([first, ...more].join(' '), left, this.operand(PREDICATE_PRECEDENCE));
      };
    const typed = (word: string) => (): Expression => {
      const kinds = this.after(word, () => this.SUBRULE(this.type));
      return this.operator('IS TYPED', left, literal(kinds, this.spanFrom(this.offset)));
    };
    this.deepen();
    return this.choice(0, 'an operator', [
      ...[
        binary('IN'),
        binary('STARTS', 'WITH'),
        binary('ENDS', 'WITH'),
        binary('CONTAINS'),
        binary('=~'),
        typed('::'),
      ],
      () => {
        const negated = this.after('IS', () => this.accept(0, 'NOT'));
        const test = this.choice(1, 'NULL or a type', [
          () => this.after('NULL', () => this.operator('IS NULL', left)),
          typed('::'),
          typed('TYPED'),
          () => {
            const form = this.option(1, {
              GATE: () => NORMAL_FORM.test(this.LA(1).image),
              DEF: () => this.name().text,
            });
            const span = this.spanFrom(this.expect('NORMALIZED').startOffset);
            return this.operator(
              'IS NORMALIZED',
              left,
              literal(
                this.ACTION(() => form?.toUpperCase() ?? 'NFC'),
                span,
              ),
            );
          },
        ]);
        return negated ? this.operator('NOT', test) : test;
      },
    ]);
  });

  /** As the operator IS TYPED takes it. */
  private readonly type: Rule<CypherValue[]> = this.RULE('type', () =>
    this.separated(0, () => this.SUBRULE(this.simpleType), '|').flat(),
  );

  private readonly simpleType: Rule<CypherValue[]> = this.RULE('simpleType', () => {
    const first = this.name();
    let name = first.text.toUpperCase();
    const goesOn = (): boolean =>
      [...typeNames.keys()].some((known) => `${known} `.startsWith(`${name} ${this.LA(1).image.toUpperCase()} `));
    this.many(0, { GATE: goesOn, DEF: () => (name += ` ${this.CONSUME(AnyName).image.toUpperCase()}`) });
    const inner = this.option(0, {
      GATE: () => /^(LIST|ARRAY|ANY( VALUE)?)$/.test(name),
      DEF: () => this.between('<', () => this.nested(() => this.SUBRULE(this.type)), '>'),
    });
    const withNull = (index: number, kinds: readonly CypherValue[]): CypherValue[] => {
      const marks = [this.accept(index, 'NOT', 'NULL'), this.accept(index + 1, '!')];
      return marks.includes(true) || name === 'NOTHING' ? [...kinds] : [...kinds, 'null'];
    };
    const known = this.ACTION(() => {
      const kinds = inner ? (name.startsWith('ANY') ? inner : [inner]) : typeNames.get(name);
      if (!kinds) throw syntaxError('UnexpectedSyntax', `There is no type ${name}.`, first.span);
      return kinds;
    });
    const isUnion = inner !== undefined && name.startsWith('ANY');
    let kinds = isUnion && !this.RECORDING_PHASE ? [...known] : withNull(1, this.RECORDING_PHASE ? [] : known);
    // `INTEGER LIST` is `LIST<INTEGER>`.
    this.many(1, {
      GATE: () => /^(LIST|ARRAY)$/i.test(this.LA(1).image),
      DEF: () => {
        this.deepen();
        this.name();
        kinds = withNull(3, [kinds]);
      },
    });
    return kinds;
  });
}
