import type { Call, Expression, Identifier, Name } from '../syntax/expression';
import type {
  Alias,
  CommonTable,
  FromItem,
  Grouping,
  Join,
  Locking,
  Query,
  QueryBody,
  Sample,
  Select,
  SelectItem,
  SetOperation,
  Table,
} from '../syntax/query';
import { ExpressionGrammar } from './expression-grammar';
import type { Rule } from './grammar';
import * as tokens from './lexer';
import { tokenFor } from './lexer';

const lockStrengths = ['update', 'no key update', 'share', 'key share'] as const;

const joinTypes = ['INNER', 'CROSS', 'LEFT', 'RIGHT', 'FULL'] as const;

export abstract class QueryGrammar extends ExpressionGrammar {
  /** What FROM and WITH have named so far. */
  protected mentioned: { readonly tables: Name[]; readonly commonTables: Set<string> } = {
    tables: [],
    commonTables: new Set(),
  };

  protected readonly query: Rule<Query> = this.RULE('query', (): Query =>
    this.nested(() => {
      const start = this.offset;
      let recursive = false;
      const commonTables = this.OPTION(() => {
        this.expect('WITH');
        recursive = this.accept('RECURSIVE');
        return this.list(this.commonTable);
      });
      const body = this.setOperations(['UNION', 'EXCEPT', 'MINUS'], this.intersection);
      const orderBy = this.listAfter('ORDER BY', this.orderItem);
      const { limit, offset, withTies } = this.paging();
      const locking = this.locking();
      if (body.kind === 'query' && !commonTables && orderBy.length === 0 && !limit && !offset && !locking) return body;
      return {
        kind: 'query',
        recursive,
        commonTables: commonTables ?? [],
        body,
        orderBy,
        limit,
        offset,
        withTies,
        locking,
        span: this.spanFrom(start),
      };
    }),
  );

  protected readonly commonTable = this.RULE('commonTable', (): CommonTable => {
    const name = this.SUBRULE(this.identifier);
    this.ACTION(() => this.mentioned.commonTables.add(name.name.toLowerCase()));
    const columns = this.optionalColumnList();
    this.expect('AS');
    const hint = this.acceptOne(['MATERIALIZED', 'NOT MATERIALIZED']);
    return { name, columns, materialized: hint && hint === 'MATERIALIZED', query: this.SUBRULE(this.subquery) };
  });

  private locking(): Locking | undefined {
    const start = this.offset;
    const strength = this.at('FOR') && lockStrengths.find((each) => this.accept(`FOR ${each.toUpperCase()}`));
    if (!strength) return undefined;
    const of = this.listAfter('OF', this.identifier);
    const ifLocked = this.accept('NOWAIT') ? 'fail' : this.accept('SKIP LOCKED') ? 'skip' : undefined;
    return { strength, of, ifLocked, span: this.spanFrom(start) };
  }

  private paging(): Pick<Query, 'limit' | 'offset' | 'withTies'> {
    let limit = this.accept('LIMIT ALL') ? undefined : this.after('LIMIT', this.expression);
    let offset: Expression | undefined;
    if (limit && this.accept(',')) [offset, limit] = [limit, this.SUBRULE(this.expression)];
    else if ((offset = this.after('OFFSET', this.expression))) this.acceptOne(['ROWS', 'ROW']);
    const count = limit ? undefined : this.after('FETCH', this.fetchCount);
    if (!count) return { limit: limit ?? this.after('LIMIT', this.expression), offset };
    const withTies = this.expectOne(['ONLY', 'WITH TIES']) === 'WITH TIES' || undefined;
    return { limit: count, offset, withTies };
  }

  private readonly fetchCount = this.RULE('fetchCount', (): Expression => {
    this.expectOne(['FIRST', 'NEXT']);
    const count: Expression =
      this.at('ROW') || this.at('ROWS')
        ? { kind: 'literal', form: 'number', text: '1', span: tokens.spanOfToken(this.LA(1)) }
        : this.SUBRULE(this.expression);
    this.expectOne(['ROWS', 'ROW']);
    return count;
  });

  private setOperations(words: readonly (SetOperation['operator'] | 'MINUS')[], operand: Rule<QueryBody>): QueryBody {
    const start = this.offset;
    let body = this.SUBRULE(operand);
    let run: { operator: SetOperation['operator']; all: boolean; operands: QueryBody[] } | undefined;
    for (let word; (word = this.acceptOne(words));) {
      const operator = word === 'MINUS' ? 'EXCEPT' : word;
      const all = this.acceptOne(['ALL', 'DISTINCT']) === 'ALL';
      if (run?.operator !== operator || run.all !== all) run = { operator, all, operands: [body] };
      run.operands.push(this.SUBRULE(operand));
      body = { kind: 'setOperation', ...run, span: this.spanFrom(start) };
    }
    return body;
  }

  private readonly intersection = this.RULE('intersection', () => this.setOperations(['INTERSECT'], this.queryTerm));

  private readonly queryTerm = this.RULE('queryTerm', () => {
    const start = this.offset;
    return this.OR<QueryBody>([
      { ALT: () => this.SUBRULE(this.select) },
      { ALT: () => this.SUBRULE(this.subquery) },
      { ALT: () => this.SUBRULE(this.wholeTable) },
      {
        ALT: () => {
          this.expect('VALUES');
          return { kind: 'values', rows: this.list(this.expression), span: this.spanFrom(start) };
        },
      },
    ]);
  });

  /** `TABLE t` is `SELECT * FROM t`. */
  private readonly wholeTable = this.RULE('wholeTable', (): Select => {
    const start = this.offset;
    const name = this.behind('TABLE', this.name);
    this.ACTION(() => this.mentioned.tables.push(name));
    const span = this.spanFrom(start);
    const items: SelectItem[] = [{ value: { kind: 'star', qualifier: [], span } }];
    return {
      kind: 'select',
      distinct: false,
      items,
      from: [{ kind: 'table', name, span }],
      groupBy: [],
      windows: [],
      span,
    };
  });

  private readonly select = this.RULE('select', (): Select => {
    const start = this.offset;
    // EXISTS reads no column, so its query may name none.
    const hasNoItems = this.at('EXISTS ( SELECT FROM', -1);
    this.expect('SELECT');
    const distinctOn = this.after('DISTINCT ON', this.expressionList);
    return {
      kind: 'select',
      distinct: !distinctOn && this.acceptOne(['DISTINCT', 'ALL']) === 'DISTINCT',
      distinctOn,
      items: hasNoItems
        ? [{ value: { kind: 'literal', form: 'number', text: '1', span: this.spanFrom(start) } }]
        : this.list(this.selectItem),
      from: this.listAfter('FROM', this.fromItem),
      where: this.after('WHERE', this.expression),
      ...(this.accept('GROUP BY ALL')
        ? { groupBy: [], groupsByAll: true }
        : { groupBy: this.listAfter('GROUP BY', this.grouping) }),
      having: this.after('HAVING', this.expression),
      windows: this.listAfter('WINDOW', this.namedWindow),
      qualify: this.after('QUALIFY', this.expression),
      span: this.spanFrom(start),
    };
  });

  protected readonly selectItem = this.RULE('selectItem', (): SelectItem => {
    const value = this.SUBRULE(this.expression);
    return { value, alias: value.kind === 'star' ? undefined : this.aliasName() };
  });

  private readonly namedWindow = this.RULE('namedWindow', () => ({
    name: this.SUBRULE(this.identifier),
    spec: this.behind('AS', this.windowSpec),
  }));

  private readonly grouping: Rule<Grouping> = this.RULE('grouping', (): Grouping => {
    const start = this.offset;
    const form =
      this.at('ROLLUP (') || this.at('CUBE (') || this.at('GROUPING SETS')
        ? this.expectOne(['ROLLUP', 'CUBE', 'GROUPING SETS'])
        : undefined;
    if (!form) return this.SUBRULE(this.expression);
    const items = this.nested(() =>
      this.parenthesized(() => this.list<Grouping>(form === 'GROUPING SETS' ? this.grouping : this.expression)),
    );
    return { kind: 'grouping', form, items, span: this.spanFrom(start) };
  });

  private aliasName(): Identifier | undefined {
    if (this.accept('AS')) return this.SUBRULE(this.word);
    return this.peek(tokens.Name) && !this.atClause() ? this.SUBRULE(this.identifier) : undefined;
  }

  /** Whether a word that could be an alias starts a clause here. */
  private atClause(): boolean {
    if (this.at('FRESHNESS') || this.at('TABLESAMPLE')) return true;
    const startsExpression = (): boolean =>
      this.peek(tokens.Name, 2) ||
      this.peek(tokens.NumberLiteral, 2) ||
      ['(', 'NOT', 'CASE', 'CAST'].some((word) => this.at(word, 2));
    return this.at('QUALIFY') && startsExpression();
  }

  private readonly sample = this.RULE('sample', (): Sample => {
    this.expectOne(['BERNOULLI', 'SYSTEM']);
    const inParentheses = (): Expression => this.parenthesized(() => this.SUBRULE(this.expression));
    return { percent: inParentheses(), seed: this.accept('REPEATABLE') ? inParentheses() : undefined };
  });

  private alias(): Alias | undefined {
    const name = this.aliasName();
    return name && { name, columns: this.optionalColumnList() };
  }

  /** `AS x(a INTEGER, b TEXT)` */
  private typedAlias(): Alias | undefined {
    const open = this.at('AS') ? 3 : 2;
    if (!this.at('(', open) || this.at(',', open + 2) || this.at(')', open + 2)) return undefined;
    const name = this.aliasName();
    if (!name) return undefined;
    const fields = this.parenthesized(() => this.list(this.typedColumn));
    return { name, columns: fields.map(({ column }) => column), types: fields.map(({ type }) => type) };
  }

  private readonly typedColumn = this.RULE('typedColumn', () => ({
    column: this.SUBRULE(this.identifier),
    type: this.SUBRULE(this.type),
  }));

  /** The table that a statement writes to. */
  protected readonly target = this.RULE('target', (): Table => {
    const start = this.offset;
    return { kind: 'table', name: this.SUBRULE(this.name), alias: this.alias(), span: this.spanFrom(start) };
  });

  protected readonly fromItem: Rule<FromItem> = this.RULE('fromItem', () =>
    this.nested(() => {
      const start = this.offset;
      let item = this.SUBRULE(this.tablePrimary);
      for (let join; (join = this.joinTo(item, start));) item = join;
      return item;
    }),
  );

  private joinTo(left: FromItem, start: number): Join | undefined {
    this.refuse('CROSS APPLY', 'OUTER APPLY');
    const natural = this.accept('NATURAL');
    const written = this.acceptOne(joinTypes);
    if (written && written !== 'INNER' && written !== 'CROSS') this.accept('OUTER');
    if (natural || written) this.expect('JOIN');
    else if (!this.accept('JOIN')) return undefined;
    const type = written ?? 'INNER';
    if (natural || type === 'CROSS')
      return { kind: 'join', type, natural, left, right: this.SUBRULE(this.tablePrimary), span: this.spanFrom(start) };
    // In `a JOIN b JOIN c ON x ON y`, the right side is itself a join.
    const right = this.SUBRULE(this.fromItem);
    const using = this.after('USING', this.columnList);
    const on = using ? undefined : this.behind('ON', this.expression);
    return { kind: 'join', type, natural, left, right, on, using, span: this.spanFrom(start) };
  }

  private readonly tablePrimary = this.RULE('tablePrimary', (): FromItem => {
    const start = this.offset;
    const lateral = this.accept('LATERAL');
    const item = this.OR<FromItem>({
      ERR_MSG: 'a table',
      DEF: [
        {
          GATE: () => this.atSubquery(),
          ALT: () => ({ kind: 'derived', lateral, query: this.SUBRULE(this.subquery), span: this.spanFrom(start) }),
        },
        { ALT: () => this.parenthesized(() => this.SUBRULE(this.fromItem)) },
        { ALT: () => this.SUBRULE(this.outerJoinEscape) },
        { ALT: () => this.SUBRULE(this.tableCall) },
        { GATE: () => this.at('(', 2), ALT: () => this.SUBRULE(this.unnest) },
        { ALT: () => this.SUBRULE(this.tableOrCall) },
      ],
    });
    const alias = (this.ACTION(() => item.kind === 'function') && this.typedAlias()) || this.alias();
    const sample = item.kind === 'table' && this.after('TABLESAMPLE', this.sample);
    return { ...item, ...(alias && { alias }), ...(sample && { sample }) };
  });

  private readonly outerJoinEscape = this.RULE('outerJoinEscape', (): FromItem => {
    const item = this.behind('{ OJ', this.fromItem);
    this.CONSUME(tokenFor('}'));
    return item;
  });

  private readonly tableCall = this.RULE('tableCall', (): FromItem => {
    this.expect('TABLE (');
    const name = this.SUBRULE(this.name);
    const call = this.ACTION(() => this.callOf(name));
    this.expect(')');
    return this.ACTION(() => this.tableFunction(call));
  });

  private tableFunction(call: Call): FromItem {
    return { kind: 'function', call, ordinality: this.accept('WITH ORDINALITY') || undefined, span: call.span };
  }

  private readonly unnest = this.RULE('unnest', (): FromItem => {
    const start = this.offset;
    this.expect('UNNEST');
    const arrays = this.parenthesized(() => this.list(this.expression));
    return { kind: 'unnest', arrays, ordinality: this.accept('WITH ORDINALITY'), span: this.spanFrom(start) };
  });

  private readonly tableOrCall = this.RULE('tableOrCall', (): FromItem => {
    const start = this.offset;
    const name = this.SUBRULE(this.name);
    if (this.at('(')) return this.tableFunction(this.callOf(name));
    this.mentioned.tables.push(name);
    return { kind: 'table', name, span: this.spanFrom(start) };
  });
}
