import type { GraphIndex } from '@trivium/algebra';
import { notSupported } from '@trivium/errors';
import { ClauseRules } from './clause-rules';
import type { Rule } from './pattern-rules';
import { AnyName, Numeral, syntaxError } from './tokens';
import type { Expression, Name, PathPattern, Statement, StatementBody } from './tree';

type IndexTarget = Omit<GraphIndex, 'name' | 'unique'>;

/** The label or type of `(n:Label)` or `()-[r:TYPE]-()`, with properties such as `n.name`. */
function indexTarget({ first, hops, span }: PathPattern, properties: readonly Expression[]): IndexTarget {
  const { labels, variable } = hops[0]?.relationship ?? first;
  if (labels?.kind !== 'label' || hops.length > 1)
    throw syntaxError('UnexpectedSyntax', 'Expected (n:Label) or ()-[r:TYPE]-().', span);
  const keys = properties.map((property) => {
    const [subject] = property.args;
    if (property.kind === 'property' && subject?.kind === 'variable' && subject.name === variable?.text)
      return property.key;
    throw syntaxError('UnexpectedSyntax', "Expected a property of the pattern's variable.", property.span);
  });
  return { of: hops.length === 0 ? 'node' : 'relationship', label: labels.name, keys };
}

function checkIndexOptions(options: Expression): void {
  if (options.kind !== 'map' || !options.keys.every((key) => /^index(Provider|Config)$/i.test(key)))
    throw syntaxError('UnexpectedSyntax', 'Expected a map of indexProvider and indexConfig.', options.span);
  const other = options.args.find((value) =>
    value.kind === 'map' ? value.keys.length > 0 : value.kind !== 'literal' || value.value !== 'range-1.0',
  );
  if (other) throw notSupported("An index option other than the provider 'range-1.0'", { span: other.span });
}

/** All of these are served by an ordered index. */
const INDEX_KINDS = /^(RANGE|BTREE|TEXT|POINT)$/i;

class StatementParser extends ClauseRules {
  constructor() {
    super();
    this.performSelfAnalysis();
  }

  parse(text: string, nestingDepth: number): Statement {
    return this.parseWith(() => this.statement(), text, nestingDepth);
  }

  private readonly statement: Rule<Statement> = this.RULE('statement', (): Statement => {
    const options = (index: number): void => this.option(index, () => this.SUBRULE(this.options));
    options(5);
    const prefix = this.option(0, () => this.oneOf(0, 'EXPLAIN', 'PROFILE'));
    options(6);
    const use = this.following(1, 'USE', () => {
      this.option(2, { GATE: () => this.at(2, AnyName) && !this.at(3, '('), DEF: () => this.expect('GRAPH') });
      return this.SUBRULE(this.dottedName);
    });
    const isLoneUse = (): boolean => use !== undefined && ['', ';'].includes(this.LA(1).image);
    const { body, span } = this.located(() => ({
      body: this.choice<StatementBody | undefined>(1, 'a clause such as MATCH, CREATE or RETURN', [
        () => this.SUBRULE(this.body),
        [isLoneUse, () => undefined],
      ]),
    }));
    this.accept(4, ';');
    return { explain: prefix && (prefix === 'EXPLAIN' ? 'plan' : 'profile'), use, body, span };
  });

  /** `CYPHER 5 runtime=slotted`. The options tune Neo4j, cannot change an answer, and are dropped. */
  private readonly options: Rule<void> = this.RULE('options', () => {
    this.expect('CYPHER');
    const start = this.offset;
    const version = this.option(0, () => this.CONSUME(Numeral).image);
    if (version !== undefined && version !== '5') this.refuse('A version of Cypher other than 5', start);
    this.repeated(
      0,
      () => [this.name(), this.after('=', () => this.name())],
      () => this.at(2, '='),
    );
  });

  private readonly body: Rule<StatementBody> = this.RULE('body', (): StatementBody =>
    this.choice<StatementBody>(0, 'a statement', [
      [
        () => this.at(2, AnyName) && !this.at(3, '=') && !this.startsPattern(2),
        () => this.after('CREATE', () => this.SUBRULE(this.creation)),
      ],
      () => this.after('DROP', () => this.SUBRULE(this.removal)),
      () => ({ kind: 'query', query: this.SUBRULE(this.query) }),
    ]),
  );

  private readonly creation: Rule<StatementBody> = this.RULE('creation', (): StatementBody =>
    this.choice<StatementBody>(0, 'DATABASE, INDEX or CONSTRAINT', [
      () => {
        this.oneOf(1, 'DATABASE', 'NAMESPACE');
        const [name, ifNotExists] = [this.SUBRULE(this.dottedName), this.accept(0, 'IF', 'NOT', 'EXISTS')];
        const store = this.following(1, 'ON', () => this.after('STORE', () => this.name()));
        return { kind: 'createDatabase', name, ifNotExists, store };
      },
      () => this.after('CONSTRAINT', () => this.SUBRULE(this.constraint)),
      () => this.after('INDEX', () => this.SUBRULE(this.index)),
      () => {
        const kind = this.name();
        if (!INDEX_KINDS.test(kind.text)) this.refuse(`CREATE ${kind.text} ${this.LA(1).image}`, kind.span.start);
        return this.after('INDEX', () => this.SUBRULE(this.index));
      },
    ]),
  );

  private indexHead(): { name?: Name; ifNotExists: boolean } {
    const isNamed = (): boolean => !this.at(1, 'IF', 'NOT') && !this.at(2, '(') && !this.at(2, ':');
    return {
      name: this.option(10, { GATE: isNamed, DEF: () => this.name() }),
      ifNotExists: this.accept(11, 'IF', 'NOT', 'EXISTS'),
    };
  }

  /** Only those that name the default, as the statements that Neo4j prints do. */
  private indexOptions(): void {
    this.option(12, {
      GATE: () => /^OPTIONS$/i.test(this.LA(1).image),
      DEF: () => {
        this.name();
        const options = this.SUBRULE9(this.postfixed);
        this.ACTION(() => checkIndexOptions(options));
      },
    });
  }

  private readonly properties: Rule<Expression[]> = this.RULE('properties', () => {
    const property = (): Expression => this.SUBRULE(this.postfixed);
    return this.choice(0, 'properties', [
      () => this.between('(', () => this.separated(0, property), ')'),
      () => [property()],
    ]);
  });

  private readonly index: Rule<StatementBody> = this.RULE('index', (): StatementBody => {
    const head = this.indexHead();
    const target = this.choice<IndexTarget>(0, 'FOR', [
      () => {
        const [path, properties] = [
          this.after('FOR', () => this.SUBRULE(this.path)),
          this.after('ON', () => this.SUBRULE(this.properties)),
        ];
        return this.ACTION(() => indexTarget(path, properties));
      },
      () => {
        this.expect('ON', ':');
        return {
          of: 'node',
          label: this.name().text,
          keys: this.between('(', () => this.separated(0, () => this.name().text), ')'),
        };
      },
    ]);
    this.indexOptions();
    return { kind: 'createIndex', ...head, index: { ...target, unique: false } };
  });

  private readonly constraint: Rule<StatementBody> = this.RULE('constraint', (): StatementBody => {
    const head = this.indexHead();
    this.oneOf(0, 'FOR', 'ON');
    const path = this.SUBRULE(this.path);
    this.oneOf(1, 'REQUIRE', 'ASSERT');
    const properties = this.SUBRULE(this.properties);
    this.expect('IS');
    this.option(0, { GATE: () => /^(NODE|REL|RELATIONSHIP)$/i.test(this.LA(1).image), DEF: () => this.name() });
    if (!this.at(1, 'UNIQUE')) this.refuse('A constraint other than IS UNIQUE', this.offset);
    this.expect('UNIQUE');
    this.indexOptions();
    return {
      kind: 'createIndex',
      ...head,
      index: { ...this.ACTION(() => indexTarget(path, properties)), unique: true },
    };
  });

  private readonly removal: Rule<StatementBody> = this.RULE('removal', (): StatementBody => {
    const what = this.oneOf(0, 'DATABASE', 'NAMESPACE', 'INDEX', 'CONSTRAINT');
    const [name, ifExists] = [this.SUBRULE(this.dottedName), this.accept(0, 'IF', 'EXISTS')];
    if (what === 'DATABASE' || what === 'NAMESPACE') return { kind: 'dropDatabase', name, ifExists };
    return { kind: 'dropIndex', name, ifExists, unique: what === 'CONSTRAINT' };
  });
}

let parser: StatementParser | undefined;

export const parse = (text: string, nestingDepth: number): Statement =>
  (parser ??= new StatementParser()).parse(text, nestingDepth);
