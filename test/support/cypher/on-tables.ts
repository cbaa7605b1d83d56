import { shellText } from '@trivium/documents';
import type { PrismClient } from '@trivium/prism-client';
import { Decimal, type Document, Double, TimestampValue, type Value } from '@trivium/values';
import { Choices } from '../differential/choices';
import { loadShop, type Shop, shopRows } from '../shop';

type Kind = 'int' | 'float' | 'text' | 'bool' | 'time';
type Label = keyof Shop;

const PROPERTIES: Record<Label, Record<string, Kind>> = {
  customers: { id: 'int', name: 'text', city: 'text', score: 'float', vip: 'bool', boss: 'int' },
  orders: { id: 'int', customer: 'int', qty: 'int', total: 'float', placed: 'time', city: 'text' },
};

const CONSTANTS: Record<Kind, string[]> = {
  int: ['0', '2', '3'],
  float: ['1.5', '7.5', '0.0'],
  text: ["'Oslo'", "'a'", "''"],
  bool: ['true', 'false'],
  time: ["localdatetime('2024-01-01T00:00')"],
};

/** For each label, its hops and where they lead. */
const HOPS: Record<Label, [before: string, type: string, after: string, to: Label][]> = {
  customers: [
    ['<-', 'placed_by', '-', 'orders'],
    ['-', 'placed_by', '-', 'orders'],
    ['-', 'reports_to', '->', 'customers'],
    ['<-', 'reports_to', '-', 'customers'],
    ['-', 'reports_to', '-', 'customers'],
  ],
  orders: [['-', 'placed_by', '->', 'customers']],
};

/** Writes a query a clause at a time, keeping track of the variables in scope. */
class QueryWriter {
  private nodes: [name: string, label: Label][] = [];
  private values: [name: string, kind: Kind][] = [];
  private names = 0;
  hasRelationships = false;

  constructor(private readonly random: Choices) {}

  text(): string {
    const { random } = this;
    const label = random.pick<Label>(['customers', 'orders']);
    this.nodes = [['n', label]];
    const pattern =
      label === 'customers' && random.oneIn(3) ? this.walk() : this.path(`(n:${label})`, label, random.below(3), true);
    const first = `MATCH ${pattern}${this.where()}`;
    const clauses = random.some(0, 3, () =>
      random
        .pick([this.match, this.match, this.group, this.group, this.compute, this.page, this.call, this.first])
        .call(this),
    );
    const last = random.oneIn(2) ? this.group() : '';
    const items = [
      ...this.nodes.map(([name]) => `${name}.id`),
      ...this.values.map(([name]) => name),
      this.anyValue()[0],
    ];
    const query = [first, ...clauses, last, `RETURN ${items.map((item, at) => `${item} AS c${at}`).join(', ')}`].join(
      ' ',
    );
    if (!random.oneIn(8)) return query;
    const other = `MATCH (m:customers) RETURN ${items.map((_, at) => `m.${at === items.length - 1 ? 'city' : 'boss'} AS c${at}`).join(', ')}`;
    return random.pick([
      `${query} UNION ALL ${other}`,
      `${query} UNION ALL ${query} ORDER BY ${items.map((_, at) => `c${at}`).join(', ')} LIMIT 2`,
      `CALL { ${other} UNION ${query} } RETURN count(*), count(c0)`,
    ]);
  }

  private path(start: string, from: Label, hops: number, declares: boolean): string {
    if (hops === 0) return start;
    const [before, type, after, to] = this.random.pick(HOPS[from]);
    const name = declares ? `n${this.names++}` : '';
    this.hasRelationships = true;
    if (declares) this.nodes.push([name, to]);
    const length = type === 'reports_to' && this.random.oneIn(4) ? this.random.pick(['*', '*0..2', '*2..3']) : '';
    return this.path(
      `${start}${before}[:${type}${length}]${after}(${name}${this.random.oneIn(5) ? '' : `:${to}`})`,
      to,
      hops - 1,
      declares,
    );
  }

  private walk(): string {
    const { random } = this;
    const hop = `-[:reports_to*${random.pick(['', '', '0..', '2..', '..2', '0..3', '2..6', '3'])}]-`;
    const pin = () => random.pick(['', '', ` {id: ${1 + random.below(8)}}`, ' {vip: true}']);
    this.hasRelationships = true;
    this.nodes.push(['w', 'customers']);
    const isMeasured = random.oneIn(3);
    if (isMeasured) this.values.push(['hops', 'int']);
    const pattern = `(n:customers${pin()})${random.oneIn(2) ? `<${hop}` : `${hop}>`}(w${random.pick(['', ':customers'])}${pin()})`;
    return isMeasured ? `p = ${pattern} WITH n, w, length(p) AS hops` : pattern;
  }

  /** A pattern from a node in scope, for a subquery. */
  private pattern(): string | undefined {
    if (this.nodes.length === 0) return undefined;
    const [name, label] = this.random.pick(this.nodes);
    return this.path(`(${name})`, label, this.random.pick([1, 1, 2]), false);
  }

  private atoms(kind: Kind): string[] {
    const properties = this.nodes.flatMap(([name, label]) =>
      Object.entries(PROPERTIES[label]).map(([key, each]) => [`${name}.${key}`, each]),
    );
    return [...properties, ...this.values].filter(([, each]) => each === kind).map(([text]) => text!);
  }

  private tags(): string {
    const name = this.nodes.find(([, label]) => label === 'customers')?.[0];
    return name ? `${name}.tags` : "['a']";
  }

  private value(kind: Kind, depth = 1): string {
    const { random } = this;
    const atoms = this.atoms(kind);
    const plain = random.pick(atoms.length > 0 && !random.oneIn(6) ? atoms : CONSTANTS[kind]);
    if (depth === 0 || random.oneIn(2)) return plain;
    const of = (each: Kind) => this.value(each, depth - 1);
    const arithmetic = () => `(${of(kind)} ${random.pick(['+', '-', '*'])} ${of('int')})`;
    const own: Record<Kind, (() => string)[]> = {
      int: [
        arithmetic,
        () => `(${of('int')} ${random.pick(['/', '%'])} 2)`,
        () => `${this.value('time', 0)}.${random.pick(['year', 'month', 'dayOfWeek', 'week', 'hour'])}`,
        () => `size(${random.oneIn(3) ? this.tags() : of('text')})`,
        () => `toInteger(${this.value('float', 0)})`,
        () => `size(toUpper(${of('text')}))`,
        () => `duration.inDays(${of('time')}, ${of('time')}).days`,
        () => `COUNT { ${this.pattern() ?? '(:customers)'} }`,
      ],
      float: [
        arithmetic,
        () => `(${of('int')} / toFloat(${of('int')}))`,
        () => `${random.pick(['abs', 'floor', 'sqrt'])}(${of('float')})`,
        () => `round(${this.value('int', 0)} / -4.0${random.pick(['', ', 1'])})`,
      ],
      text: [
        () => `(${of('text')} + ${of('text')})`,
        () => `${random.pick(['left', 'right'])}(${of('text')}, 1)`,
        () => `replace(${of('text')}, 'n', 'sn')`,
        () => `${random.oneIn(2) ? this.tags() : `split(${of('text')}, 's')`}[${random.pick([0, 1])}]`,
        () => `toUpper(${of('text')})`,
        () => `toString(${of('int')})`,
      ],
      bool: [() => `(${this.condition(depth - 1)})`],
      time: [() => `(${plain} ${random.pick(['+', '-'])} duration('${random.pick(['P1M', 'P2M3DT5H', 'PT-30M'])}'))`],
    };
    return random.pick([
      ...own[kind],
      () => `coalesce(${plain}, ${of(kind)})`,
      () => `CASE WHEN ${this.condition(0)} THEN ${of(kind)} ELSE ${of(kind)} END`,
    ])();
  }

  private anyValue(): [text: string, kind: Kind] {
    const kind = this.random.pick<Kind>(['int', 'int', 'float', 'text', 'text', 'bool']);
    return [this.value(kind, 2), kind];
  }

  private condition(depth: number): string {
    const { random } = this;
    const kind = random.pick<Kind>(['int', 'float', 'text', 'time']);
    const not = random.pick(['', '', 'NOT ']);
    // Neo4j turns NOT (a < b) into a >= b, which is wrong for NaN.
    const compared = () =>
      `${kind === 'float' ? '' : not}${this.value(kind, depth)} ${random.pick(['=', '<>', '<', '<=', '>', '>='])} ${this.value(kind, 0)}`;
    const node = () => (this.nodes.length > 0 ? random.pick(this.nodes)[0] : 'null');
    return random.pick([
      compared,
      compared,
      () =>
        `${not}${this.value(kind, 0)} IN [${random.pick(CONSTANTS[kind])}, ${random.pick(["'Oslo'", '3', 'null'])}]`,
      () => `${random.oneIn(3) ? node() : this.value(kind, 0)} IS ${not}NULL`,
      () =>
        `${not}${this.value('text', 0)} ${random.pick(['STARTS WITH', 'ENDS WITH', 'CONTAINS'])} ${random.pick(["'O'", "'n'", "''"])}`,
      () => `${not}EXISTS { ${this.pattern() ?? '(:orders)'} }`,
      () => `${node()} <> ${node()}`,
      () => `${not}${random.oneIn(2) ? "'a'" : this.value('text', 0)} IN ${this.tags()}`,
      () => `${not}${this.value('text', 0)} =~ '${random.pick(['O.*', '(?i)ann|b.+', '.s', '[a-z]*n', '\\\\bO.*'])}'`,
      () =>
        `${not}${random.pick(['toLower', 'toUpper'])}(${this.value('text', 0)}) ${random.pick(["= 'oslo'", "CONTAINS 'O'", "STARTS WITH 'iz'", "ENDS WITH 'ς'"])}`,
      () =>
        depth > 0
          ? `(${this.condition(depth - 1)} ${random.pick(['AND', 'OR'])} ${this.condition(depth - 1)})`
          : compared(),
    ])();
  }

  private where(): string {
    return this.random.oneIn(2) ? ` WHERE ${this.condition(1)}` : '';
  }

  private match(): string {
    if (this.nodes.length === 0) return '';
    const [name, label] = this.random.pick(this.nodes);
    return `${this.random.pick(['OPTIONAL ', 'OPTIONAL ', ''])}MATCH ${this.path(`(${name})`, label, this.random.pick([1, 1, 2]), true)}${this.where()}`;
  }

  private call(): string {
    if (this.nodes.length === 0) return '';
    const [name, label] = this.random.pick(this.nodes);
    const [nodes, values] = [this.nodes, this.values];
    [this.nodes, this.values] = [[[name, label]], []];
    const match = `MATCH ${this.path(`(${name})`, label, 1, true)}${this.where()}`;
    const [text, kind] = this.aggregate();
    const result = `v${this.names++}`;
    [this.nodes, this.values] = [nodes, [...values, [result, kind]]];
    return `CALL (${name}) { ${match} RETURN ${text} AS ${result} }`;
  }

  /** The first value of each group, in an order. */
  private first(): string {
    const [value, kind] = this.anyValue();
    const [key, name] = [this.value('text', 0), `v${this.names++}`];
    const page = this.page();
    [this.nodes, this.values] = [[], [[name, kind]]];
    return `${page} WITH ${key} AS k${this.names++}, collect(${value})[0] AS ${name}`;
  }

  private compute(): string {
    const [text, kind] = this.anyValue();
    const name = `v${this.names++}`;
    this.values.push([name, kind]);
    return `WITH *, ${text} AS ${name}${this.where()}`;
  }

  private page(): string {
    const keys = [
      this.anyValue()[0],
      ...this.nodes.map(([name]) => `${name}.id`),
      ...this.values.map(([name]) => name),
    ];
    const order = keys.map((key) => `${key}${this.random.pick(['', ' DESC'])}`).join(', ');
    return `WITH * ORDER BY ${order} ${this.random.pick(['', 'SKIP 1 '])}LIMIT 6`;
  }

  private aggregate(): [text: string, kind: Kind] {
    const { random } = this;
    const kind = random.pick<Kind>(['int', 'float']);
    const [value, anyKind] = this.anyValue();
    const distinct = random.pick(['', '', 'DISTINCT ']);
    return random.pick<[string, Kind]>([
      ['count(*)', 'int'],
      [`count(${distinct}${this.nodes.length > 0 && random.oneIn(2) ? random.pick(this.nodes)[0] : value})`, 'int'],
      [`sum(${this.value(kind)})`, kind],
      [`avg(${this.value('int')})`, 'float'],
      [`${random.pick(['min', 'max'])}(${value})`, anyKind],
      [
        `size(collect(${distinct}${this.nodes.length > 0 && random.oneIn(2) ? random.pick(this.nodes)[0] : this.value('text')}))`,
        'int',
      ],
      [`percentileDisc(${this.value('int', 0)}, 0.4)`, 'int'],
      [`round(${random.pick(['stDev', 'stDevP'])}(${this.value('int', 0)}) + 0.0001, 2)`, 'float'],
    ]);
  }

  private group(): string {
    const { random } = this;
    const nodes = this.nodes.length > 0 && random.oneIn(2) ? [random.pick(this.nodes)] : [];
    const keys = random.some(0, 1, () => (random.oneIn(2) ? this.value('text') : this.value('int')));
    const calls = random.some(nodes.length + keys.length > 0 ? 0 : 1, 2, () => this.aggregate());
    const named = calls.map(([text, kind]) => ({ text, kind, name: `v${this.names++}` }));
    const keyNames = keys.map(() => `k${this.names++}`);
    const items = [
      ...nodes.map(([name]) => name),
      ...keys.map((key, at) => `${key} AS ${keyNames[at]}`),
      ...named.map(({ text, name }) => `${text} AS ${name}`),
    ];
    this.nodes = nodes;
    this.values = [
      ...keyNames.map((name): [string, Kind] => [name, 'key' as Kind]),
      ...named.map(({ name, kind }): [string, Kind] => [name, kind]),
    ];
    return `WITH ${calls.length === 0 ? 'DISTINCT ' : ''}${items.join(', ')}${this.where()}`;
  }
}

function literalOf(value: Value): string {
  if (value instanceof TimestampValue)
    return `localdatetime('${new Date(Number(value.millis)).toISOString().slice(0, -1)}')`;
  if (value instanceof Double) return value.value.toFixed(1);
  if (Array.isArray(value)) return `[${value.map(literalOf).join(', ')}]`;
  return typeof value === 'string' ? `'${value}'` : Number.isNaN(value) ? '0.0 / 0.0' : String(value);
}

async function loadGraph(client: PrismClient, shop: Shop): Promise<void> {
  const node = (label: string) => (row: Document) =>
    `(:${label} {${Array.from(row, ([key, value]) => `${key}: ${literalOf(value)}`).join(', ')}})`;
  await client.cypher('MATCH (n) DETACH DELETE n');
  await client.cypher(
    `CREATE ${[...shop.customers.map(node('customers')), ...shop.orders.map(node('orders'))].join(', ')}`,
  );
  await client.cypher('MATCH (o:orders), (c:customers {id: o.customer}) CREATE (o)-[:placed_by]->(c)');
  await client.cypher('MATCH (c:customers), (b:customers {id: c.boss}) CREATE (c)-[:reports_to]->(b)');
}

/** A decimal is a float that stays exact. Which of 0 and 0.0 a key or a minimum keeps is left open. */
function cellText(cell: unknown): string {
  const isFloat = typeof cell === 'number' || cell instanceof Double || cell instanceof Decimal;
  const number = isFloat ? Number(Number(cell instanceof Decimal ? cell.toString() : cell).toFixed(8)) : undefined;
  return number === 0 ? '0' : isFloat ? `${number}f` : String(cell);
}

export interface Stores {
  /** Each in a graph. */
  readonly oracle: PrismClient;
  readonly graphs: readonly PrismClient[];
  /** All in the namespace `tables`. The first is also asked on `collections`, where a query has no relationship. */
  readonly tables: readonly PrismClient[];
}

const CASES_PER_SEED = 60;

/** Runs generated queries on tables, collections and graphs of the same rows, and gives the differences from the oracle. */
export async function compareOnTables({ oracle, graphs, tables }: Stores, cases: number): Promise<string> {
  const differences: string[] = [];
  const [loader, firstSeed] = [tables[0]!, Number(process.env.TRIVIUM_PATTERN_SEED ?? 1)];
  await loader.sql('CREATE DOCUMENT NAMESPACE collections');
  for (let seed = firstSeed; seed < firstSeed + cases / CASES_PER_SEED; seed++) {
    const random = Choices.random(seed);
    const shop = shopRows(random);
    await loadShop(loader, 'tables', shop);
    for (const client of [oracle, ...graphs]) await loadGraph(client, shop);
    for (const [name, rows] of Object.entries(shop))
      await loader.mongo(`db.${name}.deleteMany({}); db.${name}.insertMany(${shellText(rows)})`, {
        namespace: 'collections',
      });

    for (let count = 0; count < CASES_PER_SEED; count++) {
      const writer = new QueryWriter(random);
      const text = writer.text();
      const ask = (client: PrismClient, namespace?: string) =>
        client.cypher(text, { namespace }).then(
          (result) =>
            (result as { rows: readonly (readonly unknown[])[] }).rows
              .map((row) => row.map(cellText).join(' | '))
              .sort(),
          (error: Error) => [error.message],
        );
      const [expected, ...answers] = await Promise.all([oracle, ...graphs, ...tables].map((client) => ask(client)));
      if (!writer.hasRelationships) answers.push(await ask(loader, 'collections'));
      const wrong = answers.findIndex((lines) => String(lines) !== String(expected));
      if (wrong >= 0)
        differences.push(
          `TRIVIUM_PATTERN_SEED=${seed}, store ${wrong}: ${text}\n  Expected: ${expected!.join('; ')}\n  Received: ${answers[wrong]!.join('; ')}`,
        );
    }
  }
  return differences.join('\n');
}
