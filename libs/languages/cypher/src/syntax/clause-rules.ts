import { variable } from './atom-rules';
import { OperatorRules } from './operator-rules';
import type { Rule } from './pattern-rules';
import { shownBy } from './show';
import { AnyName, syntaxError } from './tokens';
import type { Clause, ClauseForm, Name, Projection, ProjectionItem, Query, UpdateItem, Yield } from './tree';

type Paging = Pick<Projection, 'order' | 'skip' | 'limit'>;

export abstract class ClauseRules extends OperatorRules {
  protected readonly query: Rule<Query> = this.RULE('query', () => {
    const branches = [this.SUBRULE(this.clauses)];
    const unions = this.repeated(0, () => {
      const union = this.located(() => ({
        all: this.after('UNION', () => this.option(0, () => this.oneOf(0, 'ALL', 'DISTINCT'))) === 'ALL',
      }));
      branches.push(this.SUBRULE(this.clauses));
      return union;
    });
    return { branches, unions };
  });

  private readonly clauses: Rule<Clause[]> = this.RULE('clauses', () => {
    const first = this.SUBRULE(this.clause);
    return [first, ...this.repeated(0, () => this.SUBRULE(this.clause))];
  });

  private readonly clause: Rule<Clause> = this.RULE('clause', () => {
    const start = this.offset;
    const refused = (keyword: string, what: string) => (): ClauseForm => {
      this.expect(keyword);
      this.refuse(what, start);
      return { kind: 'create', paths: [] };
    };
    const form = this.choice<ClauseForm>(0, 'a clause such as MATCH, CREATE or RETURN', [
      [() => !this.at(2, 'CALL'), () => this.SUBRULE(this.match)],
      () => ({ kind: 'unwind', list: this.after('UNWIND', this.expr), variable: this.after('AS', () => this.name()) }),
      () => ({
        kind: 'with',
        projection: { ...this.after('WITH', () => this.SUBRULE(this.projection)), where: this.SUBRULE(this.where) },
      }),
      () => ({ kind: 'return', projection: this.after('RETURN', () => this.SUBRULE(this.projection)) }),
      () => ({ kind: 'create', paths: this.after('CREATE', () => this.SUBRULE(this.paths)) }),
      () => ({ kind: 'create', paths: this.after('INSERT', () => this.SUBRULE(this.paths)) }),
      () => this.after('FINISH', () => ({ kind: 'finish' })),
      () => this.SUBRULE(this.merge),
      () => ({ kind: 'set', items: this.after('SET', () => this.SUBRULE(this.updateItems)) }),
      () => ({ kind: 'remove', items: this.after('REMOVE', () => this.SUBRULE(this.updateItems)) }),
      () => ({
        kind: 'delete',
        detach: this.option(0, () => this.oneOf(1, 'DETACH', 'NODETACH')) === 'DETACH',
        targets: this.after('DELETE', () => this.separated(0, this.expr)),
      }),
      () => this.SUBRULE(this.foreach),
      [() => this.at(1, 'OPTIONAL', 'CALL', AnyName), () => this.SUBRULE(this.optionalProcedure)],
      [() => !this.at(1, 'CALL', AnyName), () => this.SUBRULE(this.callSubquery)],
      () => this.SUBRULE(this.callProcedure),
      () => this.SUBRULE(this.show),
      [
        () => ['ORDER', 'SKIP', 'OFFSET', 'LIMIT'].some((word) => this.at(1, word)),
        () => this.SUBRULE(this.lonePaging),
      ],
      refused('LOAD', 'LOAD CSV'),
      refused('USE', 'USE anywhere but at the start of the statement'),
    ]);
    return { ...form, span: this.spanFrom(start) };
  });

  private readonly match: Rule<ClauseForm> = this.RULE('match', (): ClauseForm => {
    const optional = this.accept(0, 'OPTIONAL');
    const paths = this.after('MATCH', () => this.SUBRULE(this.paths));
    this.many(0, () => this.SUBRULE(this.hint));
    return { kind: 'match', optional, paths, where: this.SUBRULE(this.where) };
  });

  /** A hint cannot change an answer. Neo4j gets it with the statement; other stores plan by their statistics. */
  private readonly hint: Rule<void> = this.RULE('hint', () => {
    const labelled = (): void => void [this.name(), this.after(':', () => this.name())];
    const names = (index: number): void => void this.separated(index, () => this.name());
    this.expect('USING');
    this.choice(0, 'INDEX, SCAN or JOIN', [
      () => this.after('SCAN', labelled),
      () => this.after('JOIN', () => this.after('ON', () => names(0))),
      () => {
        this.option(0, { GATE: () => this.at(2, 'INDEX'), DEF: () => this.name() });
        this.expect('INDEX');
        this.option(1, { GATE: () => !this.at(2, ':'), DEF: () => this.expect('SEEK') });
        labelled();
        this.between('(', () => names(1), ')');
      },
    ]);
  });

  /** ORDER BY, SKIP or LIMIT as a clause of its own is a `WITH *`. */
  private readonly lonePaging: Rule<ClauseForm> = this.RULE('lonePaging', (): ClauseForm => {
    const one = this.choice<Paging>(0, 'ORDER BY, SKIP or LIMIT', [
      () => ({ order: this.order() }),
      () => ({ skip: this.skip() }),
      () => ({ limit: this.after('LIMIT', this.expr) }),
    ]);
    return { kind: 'with', projection: { star: true, items: [], ...one, where: this.SUBRULE(this.where) } };
  });

  private order(): Paging['order'] {
    this.expect('ORDER', 'BY');
    return this.separated(1, () => this.SUBRULE(this.sortItem));
  }

  private skip(): Paging['skip'] {
    this.oneOf(1, 'SKIP', 'OFFSET');
    return this.expr();
  }

  private readonly projection: Rule<Projection> = this.RULE('projection', () => {
    const item = (index: number): ProjectionItem => ({
      ...this.located(() => ({ expression: this.expr() })),
      alias: this.following(index, 'AS', () => this.name()),
    });
    const distinct = this.accept(0, 'DISTINCT');
    const star = this.at(1, '*');
    const first = this.choice<ProjectionItem[]>(0, 'an expression or *', [
      () => this.after('*', () => []),
      () => [item(1)],
    ]);
    const more = this.repeated(0, () => this.after(',', () => item(2)));
    return {
      distinct,
      star,
      items: this.ACTION(() => [...first, ...more]),
      order: this.option(3, () => this.order()),
      skip: this.option(4, () => this.skip()),
      limit: this.following(5, 'LIMIT', this.expr),
    };
  });

  private readonly sortItem: Rule<NonNullable<Projection['order']>[number]> = this.RULE('sortItem', () => {
    const expression = this.expr();
    const direction = this.option(0, () => this.oneOf(0, 'ASC', 'ASCENDING', 'DESC', 'DESCENDING'));
    return { expression, descending: direction === 'DESC' || direction === 'DESCENDING' };
  });

  private readonly merge: Rule<ClauseForm> = this.RULE('merge', (): ClauseForm => {
    const path = this.after('MERGE', () => this.SUBRULE(this.namedPath));
    const actions = this.repeated(0, () => ({
      when: this.after('ON', () => this.oneOf(0, 'CREATE', 'MATCH')),
      items: this.after('SET', () => this.SUBRULE(this.updateItems)),
    }));
    const on = (event: string): UpdateItem[] =>
      actions.filter(({ when }) => when === event).flatMap(({ items }) => items);
    return { kind: 'merge', path, onCreate: on('CREATE'), onMatch: on('MATCH') };
  });

  private readonly updateItems: Rule<UpdateItem[]> = this.RULE('updateItems', () =>
    this.separated(0, () => ({
      target: this.nested(() => this.SUBRULE(this.postfixed)),
      ...this.option(0, () => ({ operator: this.oneOf(0, '=', '+='), value: this.expr() })),
    })),
  );

  private readonly foreach: Rule<ClauseForm> = this.RULE('foreach', (): ClauseForm => {
    this.expect('FOREACH', '(');
    const [item, list] = [this.name(), this.after('IN', this.expr)];
    return { kind: 'foreach', variable: item, list, clauses: this.between('|', () => this.SUBRULE(this.clauses), ')') };
  });

  private readonly callSubquery: Rule<ClauseForm> = this.RULE('callSubquery', (): ClauseForm => {
    const optional = this.accept(0, 'OPTIONAL');
    const names = (): readonly Name[] | 'all' =>
      this.option(2, () =>
        this.choice<Name[] | 'all'>(0, 'variables', [
          () => this.after('*', () => 'all'),
          () => this.separated(0, () => this.name()),
        ]),
      ) ?? [];
    const imports = this.after('CALL', () => this.option(1, () => this.between('(', names, ')')));
    const query = this.between('{', () => this.SUBRULE(this.query), '}');
    if (this.at(1, 'IN')) this.refuse('CALL { } IN TRANSACTIONS', this.offset);
    return { kind: 'subquery', optional, imports, query };
  });

  private readonly callProcedure: Rule<ClauseForm> = this.RULE('callProcedure', (): ClauseForm => {
    const start = this.offset;
    const name = this.after('CALL', () => this.SUBRULE(this.dottedName));
    const args = this.option(0, () => this.between('(', () => this.SUBRULE(this.expressions), ')')) ?? [];
    return { kind: 'procedure', name, args, ...this.yielded(start) };
  });

  /** It is `OPTIONAL CALL (*) { CALL ... YIELD a RETURN a }`. */
  private readonly optionalProcedure: Rule<ClauseForm> = this.RULE('optionalProcedure', (): ClauseForm => {
    const call = this.after('OPTIONAL', () => this.located(() => this.SUBRULE(this.callProcedure)));
    return this.ACTION(() => {
      const { span } = call;
      const yielded = call.kind === 'procedure' ? call.yield.items : undefined;
      if (!yielded) throw syntaxError('UnexpectedSyntax', 'OPTIONAL CALL of a procedure needs a YIELD.', span);
      const items = yielded.map(({ column, alias = column }) => ({ expression: variable(alias), span: alias.span }));
      const branch: Clause[] = [call, { kind: 'return', projection: { items }, span }];
      return { kind: 'subquery', optional: true, imports: 'all', query: { branches: [branch], unions: [] } };
    });
  });

  private readonly show: Rule<ClauseForm> = this.RULE('show', (): ClauseForm => {
    const start = this.offset;
    this.expect('SHOW');
    const isLast = (): boolean => /^(INDEX(ES)?|CONSTRAINTS?)$/i.test(this.LA(0).image);
    const words = this.repeated(
      0,
      () => this.name().text,
      () => !isLast() && !this.at(1, 'YIELD') && !this.at(1, 'WHERE'),
    );
    const shown = this.ACTION(() => shownBy(words));
    if (!shown) this.ACTION(() => this.refuse(['SHOW', ...words].join(' '), start));
    const name = { text: shown?.name ?? '', span: this.spanFrom(start) };
    return { kind: 'procedure', name, args: [], types: shown?.types, ...this.yielded(start) };
  });

  private yielded(start: number): { head: Clause['span']; yield: Yield } {
    this.accept(10, 'YIELD', '*');
    const head = this.spanFrom(start);
    const item = (): NonNullable<Yield['items']>[number] => ({
      column: this.name(),
      alias: this.following(11, 'AS', () => this.name()),
    });
    return {
      head,
      yield: { items: this.following(12, 'YIELD', () => this.separated(10, item)), where: this.SUBRULE(this.where) },
    };
  }
}
