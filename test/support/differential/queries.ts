import type { Choices } from './choices';
import { columns, isSourceKind, type Kind, literalOf, sqlTypes, valuesOf } from './tables';

interface Typed {
  readonly sql: string;
  readonly kind: Kind;
}

interface Relation {
  readonly sql: string;
  readonly columns: readonly Typed[];
}

export interface Place {
  readonly namespace: string;
  /** Kinds of column that the store has no type for. */
  readonly lacks?: readonly Kind[];
}

type Scope = readonly Typed[];

const comparisons = ['=', '<', '>', '<>', '<=', '>='];
const kinds: readonly Kind[] = [
  'int',
  'text',
  'int',
  'big',
  'decimal',
  'double',
  'int',
  'text',
  'boolean',
  'timestamp',
];
const patterns = ['a%', '%b', '_', 'a_b', '%.%', 'Z%', '%'];

/** Writes queries whose answer the SQL standard fixes, in text that both Trivium and PostgreSQL read. */
export class QueryGenerator {
  private aliases = 0;
  private tablesLeft = 5;
  private readonly places: readonly Place[];

  constructor(
    private readonly choices: Choices,
    private readonly tables: readonly string[],
    places: readonly Place[],
  ) {
    // With few stores in one query, tables often share one, and deep pushdown gets its turn.
    this.places = choices.some(1, 3, () => choices.pick(places));
  }

  /** Ordered if it has an ORDER BY at its end. */
  query(): { sql: string; isOrdered: boolean } {
    const wanted = this.choices.some(1, 3, () => this.choices.pick(kinds));
    const body = this.body(wanted, [], 2);
    const isOrdered = this.choices.oneIn(3);
    return { sql: body + (isOrdered ? this.order(wanted) : ''), isOrdered };
  }

  private oneOf<T>(...options: (() => T)[]): T {
    return this.choices.pick(options)();
  }

  private literal(kind: Kind): string {
    return literalOf(this.choices.oneIn(25) ? null : this.choices.pick(valuesOf[kind]), kind);
  }

  private column(kind: Kind, scope: Scope): string {
    const fitting = scope.filter((column) => column.kind === kind);
    return fitting.length > 0 ? this.choices.pick(fitting).sql : `CAST(${this.literal(kind)} AS ${sqlTypes[kind]})`;
  }

  private expr(kind: Kind, scope: Scope, depth: number): string {
    if (depth <= 0 || !this.choices.oneIn(3)) return this.column(kind, scope);
    const operand = (of = kind): string => this.expr(of, scope, depth - 1);
    const general = [
      () => `coalesce(${operand()}, ${this.literal(kind)})`,
      () => `CASE WHEN ${this.condition(scope, depth - 1)} THEN ${operand()} ELSE ${operand()} END`,
      () => `nullif(${operand()}, ${this.column(kind, scope)})`,
      () => (this.tablesLeft > 0 ? this.scalarSubquery(kind, scope) : operand()),
    ];
    const own: Partial<Record<Kind, (() => string)[]>> = {
      int: [
        () => `(${operand()} ${this.choices.pick(['+', '-'])} ${operand()})`,
        () => `(${operand()} ${this.choices.pick(['*', '/', '%'])} ${this.choices.pick(['2', '3', '(-2)'])})`,
        () => `abs(${operand()})`,
        () => `(${this.column(kind, scope)} * ${this.column(kind, scope)})`,
        () => `char_length(${operand('text')})`,
      ],
      big: [() => `(${operand()} + ${operand('int')})`],
      text: [
        () => `(${operand()} || ${operand()})`,
        () => `substring(${operand()} FROM 1 FOR 1)`,
        () => `CAST(${operand('int')} AS text)`,
      ],
      decimal: [() => `(${operand()} + ${operand()})`, () => `(${operand()} * 2)`],
      double: [() => `(${operand()} - ${operand()})`],
      boolean: [() => `(${this.condition(scope, depth - 1)})`],
    };
    return this.oneOf(...(own[kind] ?? []), ...general);
  }

  /** A test of a column of one of the sources' own types, against constants or a column of `others`. */
  private ofSourceType(scope: Scope, others?: Scope): string | undefined {
    const candidates = scope.filter(({ kind }) => isSourceKind(kind));
    if (candidates.length === 0 || !this.choices.oneIn(5)) return undefined;
    const { sql, kind } = this.choices.pick(candidates);
    const operator = this.choices.pick(kind === 'jsonb' ? ['=', '<>'] : ['=', '=', ...comparisons]);
    const constant = (): string => literalOf(this.choices.pick(valuesOf[kind]), kind);
    const partner = others?.find((column) => column.kind === kind);
    if (others) return partner && `${sql} ${operator} ${partner.sql}`;
    return this.oneOf(
      () => `${sql} ${operator} ${constant()}`,
      () => `${sql} ${this.choices.pick(['IN', 'NOT IN'])} (${constant()}, ${constant()})`,
    );
  }

  private condition(scope: Scope, depth: number): string {
    const ofSourceType = this.ofSourceType(scope);
    if (ofSourceType) return ofSourceType;
    const kind = this.choices.pick(kinds);
    const operand = (): string => this.expr(kind, scope, depth);
    const not = (): string => this.choices.pick(['', 'NOT ']);
    const simple = [
      () => `${operand()} ${this.choices.pick(comparisons)} ${this.literal(kind)}`,
      () => `${operand()} IS ${not()}NULL`,
      () => `${operand()} ${this.choices.pick(comparisons)} ${operand()}`,
      () => `${operand()} ${not()}IN (${this.choices.some(1, 4, () => this.literal(kind)).join(', ')})`,
      () =>
        `${this.expr('text', scope, depth)} ${not()}${this.choices.pick(['LIKE', 'ILIKE'])} '${this.choices.pick(patterns)}'`,
      () => `${operand()} IS ${not()}DISTINCT FROM ${this.literal(kind)}`,
      () =>
        `${this.column('int', scope)} ${this.choices.pick(comparisons)} ${this.column(this.choices.pick(['big', 'double', 'decimal']), scope)}`,
    ];
    if (depth <= 0) return this.oneOf(...simple);
    const nested = (): string => `(${this.condition(scope, depth - 1)})`;
    const subqueries = [
      () => `${operand()} ${not()}IN (${this.select([kind], this.choices.oneIn(4) ? scope : [], depth - 1)})`,
      () => `${not()}EXISTS (${this.select(['int'], scope, depth - 1)})`,
      () => `${operand()} ${this.choices.pick(comparisons)} ${this.scalarSubquery(kind, scope)}`,
      () =>
        `${operand()} ${this.choices.pick(comparisons)} ${this.choices.pick(['SOME', 'ALL'])} (${this.select([kind], [], 0)})`,
    ];
    return this.oneOf(
      ...simple,
      () => `${nested()} OR ${nested()}`,
      () => `(${nested()} AND ${nested()}) OR (${nested()} AND ${nested()})`,
      () => `NOT ${nested()}`,
      ...(this.tablesLeft > 0 ? subqueries : []),
    );
  }

  /** Mostly an equality, as joins and correlations are. */
  private link(left: Scope, right: Scope): string {
    const ofSourceType = this.ofSourceType(left, right);
    if (ofSourceType) return ofSourceType;
    const kind = this.choices.pick(kinds);
    const other =
      kind === 'int' && this.choices.oneIn(5) ? this.choices.pick<Kind>(['big', 'double', 'decimal']) : kind;
    const operator = this.choices.oneIn(10) ? this.choices.pick(comparisons) : '=';
    return `${this.expr(kind, left, Number(this.choices.oneIn(3)))} ${operator} ${this.column(other, right)}`;
  }

  private aggregate(kind: Kind, scope: Scope): string {
    // A subquery inside an aggregate, or an argument without a column, could change which query it belongs to.
    const argument = (of = kind): string => this.withoutSubqueries(() => this.expr(of, scope, 1));
    const filter = (): string => (this.choices.oneIn(8) ? ` FILTER (WHERE ${this.condition(scope, 0)})` : '');
    const distinct = (): string => (this.choices.oneIn(6) ? 'DISTINCT ' : '');
    const extreme = () => `${this.choices.pick(['min', 'max'])}(${argument()})${filter()}`;
    const sum = () => `sum(${distinct()}${argument()})${filter()}`;
    const count = () =>
      `count(${this.choices.oneIn(2) ? distinct() + argument(this.choices.pick(kinds)) : '*'})${filter()}`;
    if (kind === 'int') return `CAST(${this.oneOf(count, sum, extreme)} AS integer)`;
    if (kind === 'boolean') return `${this.choices.pick(['bool_or', 'bool_and'])}(${argument()})`;
    // A whole number of quarters is exact in both, so that later comparisons agree.
    const mean = () =>
      `floor(CAST(avg(${argument(this.choices.pick(['int', 'double', 'decimal']))}) AS double precision) * 4 + 0.001)`;
    if (kind === 'double') return this.oneOf(sum, extreme, mean);
    return kind === 'decimal' ? this.oneOf(sum, extreme) : extreme();
  }

  private withoutSubqueries(make: () => string): string {
    const left = this.tablesLeft;
    this.tablesLeft = 0;
    const sql = make();
    this.tablesLeft = left;
    return sql;
  }

  private scalarSubquery(kind: Kind, outer: Scope): string {
    const { sql, columns } = this.table();
    const where = this.choices.oneIn(4) ? '' : ` WHERE ${this.link(outer, columns)}`;
    return this.choices.oneIn(5)
      ? `(SELECT ${this.column(kind, columns)} FROM ${sql}${where} ORDER BY 1 LIMIT 1)`
      : `(SELECT ${this.aggregate(kind, columns)} FROM ${sql}${where})`;
  }

  private table(): Relation {
    this.tablesLeft--;
    const [alias, { namespace, lacks = [] }] = [`r${this.aliases++}`, this.choices.pick(this.places)];
    return {
      sql: `${namespace}.${this.choices.pick(this.tables)} ${alias}`,
      columns: columns
        .filter(({ kind }) => !lacks.includes(kind))
        .map(({ name, kind }) => ({ sql: `${alias}."${name}"`, kind })),
    };
  }

  private relation(outer: Scope, depth: number): Relation {
    if (depth <= 0 || !this.choices.oneIn(4)) return this.table();
    const wanted: Kind[] = ['int', ...this.choices.some(1, 3, () => this.choices.pick(kinds))];
    const body = this.body(wanted, outer, depth - 1) + (this.choices.oneIn(4) ? this.order(wanted) : '');
    const alias = `r${this.aliases++}`;
    return {
      sql: `${outer.length > 0 ? 'LATERAL ' : ''}(${body}) ${alias}`,
      columns: wanted.map((kind, index) => ({ sql: `${alias}.c${index}`, kind })),
    };
  }

  private from(depth: number): Relation {
    let { sql, columns } = this.relation([], depth);
    for (let joins = this.choices.pick([0, 1, 1, 2, 0, 3]); joins > 0 && this.tablesLeft > 0; joins--) {
      const type = this.choices.pick(['JOIN', 'LEFT JOIN', 'JOIN', 'LEFT JOIN', 'JOIN', 'RIGHT JOIN', 'FULL JOIN']);
      const right = this.relation(/^(JOIN|LEFT)/.test(type) && this.choices.oneIn(4) ? columns : [], depth);
      const both = [...columns, ...right.columns];
      // PostgreSQL runs a full join only on an equality of columns.
      const first =
        type === 'FULL JOIN'
          ? `${this.column('int', columns)} = ${this.column('int', right.columns)}`
          : this.withoutSubqueries(() => this.link(columns, right.columns));
      const more = this.choices.pick([
        () => '',
        () => '',
        () => ` AND (${this.condition(both, 0)})`,
        () => ` AND ${this.withoutSubqueries(() => this.link(columns, right.columns))}`,
      ])();
      [sql, columns] = [`${sql} ${type} ${right.sql} ON ${first}${more}`, both];
    }
    return { sql, columns };
  }

  private select(wanted: readonly Kind[], outer: Scope, depth: number): string {
    const { sql: from, columns } = this.from(depth);
    const conditions = [
      ...(outer.length > 0 ? [this.withoutSubqueries(() => this.link(outer, columns))] : []),
      ...Array.from({ length: this.choices.pick([0, 1, 1, 0, 2]) }, () => `(${this.condition(columns, depth)})`),
    ];
    const rest = `FROM ${from}${conditions.length > 0 ? ` WHERE ${conditions.join(' AND ')}` : ''}`;
    const list = (items: string[]): string => items.map((item, index) => `${item} AS c${index}`).join(', ');
    const plain = (): string => list(wanted.map((kind) => this.expr(kind, columns, depth)));
    const grouped = (): string => {
      const keys = this.choices.some(0, 2, () => this.choices.pick(columns));
      const items = wanted.map(
        (kind) =>
          (this.choices.oneIn(3) ? undefined : keys.find((key) => key.kind === kind))?.sql ??
          this.aggregate(kind, columns),
      );
      const names = [...new Set(keys.map((key) => key.sql))].join(', ');
      // Trivium refuses a ROLLUP of a citext by name.
      const mayRollUp = keys.every(({ kind }) => kind !== 'citext');
      const grouping = names && ` GROUP BY ${this.choices.oneIn(10) && mayRollUp ? `ROLLUP (${names})` : names}`;
      const having = this.choices.oneIn(4)
        ? ` HAVING ${this.condition([...keys, { sql: 'count(*)', kind: 'int' }], 0)}`
        : '';
      return `SELECT ${list(items)} ${rest}${grouping}${having}`;
    };
    const windowed = (kind: Kind): string => {
      const order = this.choices.pick(columns.filter(({ kind }) => kind !== 'jsonb'));
      const over = `OVER (PARTITION BY ${this.choices.pick(columns).sql} ORDER BY ${order.sql})`;
      return kind === 'int'
        ? `CAST(${this.choices.pick(['rank()', 'count(*)'])} ${over} AS integer)`
        : this.column(kind, columns);
    };
    const simple = () => `SELECT ${plain()} ${rest}`;
    return this.oneOf(
      simple,
      grouped,
      simple,
      grouped,
      simple,
      () => `SELECT DISTINCT ${plain()} ${rest}`,
      () => `SELECT ${list(wanted.map(windowed))} ${rest}`,
    );
  }

  private body(wanted: readonly Kind[], outer: Scope, depth: number): string {
    const first = this.select(wanted, outer, depth);
    if (this.tablesLeft <= 0 || !this.choices.oneIn(5)) return first;
    const operation = this.choices.pick(['UNION ALL', 'UNION', 'UNION ALL', 'INTERSECT', 'EXCEPT', 'EXCEPT ALL']);
    return `${first} ${operation} ${this.select(wanted, [], depth - 1)}`;
  }

  /** By every column, so that no tie is left open. */
  private order(wanted: readonly Kind[]): string {
    const keys = wanted.map(
      (_, index) => `${index + 1}${this.choices.pick(['', ' DESC', ' NULLS FIRST', ' DESC NULLS LAST'])}`,
    );
    return ` ORDER BY ${keys.join(', ')}${this.choices.pick(['', ' LIMIT 3', ' LIMIT 1', ' LIMIT 4 OFFSET 2', ' OFFSET 1'])}`;
  }
}
