import type { PrismClient } from '@trivium/prism-client';
import { expect } from 'vitest';
import { Choices } from '../differential/choices';
import { resultLines } from './scripts';

const NODES = 14;
const RELATIONSHIPS = 24;

/** `v` mixes types on purpose; `n` is always a number, and `id` tells elements apart. */
const MIXED = [
  '1',
  '2',
  '2.5',
  '-3',
  '9007199254740993',
  "'a'",
  "'B'",
  "'ab'",
  "'é'",
  "''",
  'true',
  'false',
  '[1, 2]',
  "date('2020-01-01')",
  "date('1969-12-31')",
  '0.0 / 0.0',
  'null',
  'null',
];
const NUMBERS = ['0', '1', '2', '3', '0.5', '-1.25', 'null'];
const LABELS = ['', ':A', ':A', ':B', ':A:B'];

/** With loops, parallel relationships and nodes that stand alone. */
function graphText(random: Choices): string {
  const properties = (id: number) => `{id: ${id}, v: ${random.pick(MIXED)}, n: ${random.pick(NUMBERS)}}`;
  const end = () => `(n${random.below(NODES - 2)})`;
  const nodes = Array.from({ length: NODES }, (_, id) => `(n${id}${random.pick(LABELS)} ${properties(id)})`);
  const relationships = Array.from(
    { length: RELATIONSHIPS },
    (_, id) => `${end()}-[:${random.pick(['T', 'U'])} ${properties(id)}]->${end()}`,
  );
  return `CREATE ${[...nodes, ...relationships].join(', ')}`;
}

class QueryWriter {
  private readonly nodes: string[] = [];
  private readonly elements: string[] = [];
  private readonly values: string[] = [];
  private names = 0;

  constructor(private readonly random: Choices) {}

  query(): string {
    const { random } = this;
    const clauses = [this.match('MATCH', 2)];
    if (random.oneIn(7)) clauses.push(`WITH * WHERE ${this.condition(1)}`);
    if (random.oneIn(3)) clauses.push(this.match(random.pick(['MATCH', 'OPTIONAL MATCH']), 1));
    return [...clauses, this.result()].join(' ');
  }

  private match(keyword: string, hops: number): string {
    const paths = [this.path(this.random.below(hops + 1)), ...(hops > 1 && this.random.oneIn(7) ? [this.path(1)] : [])];
    return `${keyword} ${paths.join(', ')}${this.random.below(5) < 3 ? ` WHERE ${this.condition(2)}` : ''}`;
  }

  private path(hops: number): string {
    const text = this.node() + Array.from({ length: hops }, () => this.relationship() + this.node()).join('');
    if (!this.random.oneIn(7)) return text;
    const name = `p${this.names++}`;
    this.values.push(`length(${name})`, `[x IN nodes(${name}) | x.id]`);
    return `${name} = ${text}`;
  }

  private node(): string {
    const { random } = this;
    if (this.nodes.length > 0 && random.oneIn(3)) return `(${random.pick(this.nodes)}${random.pick(['', '', ':A'])})`;
    const name = this.nodes.length === 0 || !random.oneIn(4) ? `n${this.names++}` : '';
    if (name) [this.nodes, this.elements].forEach((names) => names.push(name));
    return `(${name}${random.pick(['', '', '', ':A', ':B', ':A|B', ':!B'])}${random.oneIn(10) ? ` {n: ${random.pick(NUMBERS)}}` : ''})`;
  }

  private relationship(): string {
    const { random } = this;
    const length = random.oneIn(4) ? random.pick(['*0..1', '*2', '*1..2', '*0..2', '*..3']) : '';
    const name = random.oneIn(2) ? `r${this.names++}` : '';
    if (name) (length ? this.values : this.elements).push(length ? `size(${name})` : name);
    const [left, right] = random.pick([
      ['-', '->'],
      ['<-', '-'],
      ['-', '-'],
    ]);
    return `${left}[${name}${random.pick(['', ':T', ':U', ':T|U'])}${length}${random.oneIn(12) ? ' {n: 1}' : ''}]${right}`;
  }

  private property(...keys: string[]): string {
    return `${this.random.pick(this.elements)}.${this.random.pick(keys)}`;
  }

  private condition(depth: number): string {
    const { random } = this;
    const subject = this.property('v', 'v', 'n', 'id');
    const comparison = random.pick(['=', '<>', '<', '<=', '>', '>=']);
    // Neo4j turns NOT (a < b) into a >= b, which is wrong for NaN, so no NOT stands above an order on `v`.
    const simple = [
      () => `${subject} ${comparison} ${random.pick(subject.endsWith('v') ? MIXED : NUMBERS)}`,
      () => `${this.property('n', 'id')} ${comparison} ${this.property('n', 'id')}`,
      () => `${subject} = ${this.property('v', 'n')}`,
      () => `NOT ${this.property('n')} ${comparison} ${random.pick([...NUMBERS, "'a'"])}`,
      () =>
        `${random.pick(['', 'NOT '])}${subject} IN [${random.pick(NUMBERS)}, ${random.pick(["'a'", '2.5', '[1, 2]'])}]`,
      () => `${subject} IS ${random.pick(['', 'NOT '])}NULL`,
      () =>
        `${random.pick(['', 'NOT '])}${subject} ${random.pick(['STARTS WITH', 'ENDS WITH', 'CONTAINS'])} ${random.pick(["'a'", "'b'", "''"])}`,
      () => `${random.pick(this.nodes)} ${random.pick(['=', '<>'])} ${random.pick(this.nodes)}`,
      () => `${random.pick(['', 'NOT '])}${random.pick(this.nodes)}:B`,
      () => `${random.pick(['', 'NOT '])}(${random.pick(this.nodes)})-[:T]->(:A)`,
      () => `COUNT { (${random.pick(this.nodes)})--() } ${comparison} 3`,
    ];
    if (depth === 0 || random.oneIn(2)) return random.pick(simple)();
    return `(${this.condition(depth - 1)} ${random.pick(['AND', 'OR'])} ${this.condition(depth - 1)})`;
  }

  private result(): string {
    const { random } = this;
    const value = () =>
      this.values.length > 0 && random.oneIn(3) ? random.pick(this.values) : this.property('id', 'v', 'n');
    const aggregate = () =>
      random.pick([
        'count(*)',
        `count(${random.pick(['', 'DISTINCT '])}${random.pick([random.pick(this.elements), this.property('n')])})`,
        `${random.pick(['sum', 'avg', 'min', 'max'])}(${this.property('n')})`,
      ]);
    const items = random.pick([
      () => `${value()} AS a, ${value()} AS b`,
      () => `DISTINCT ${this.property('id')} AS a, ${this.property('n')} AS b`,
      () => `${this.property('n', 'id')} AS a, ${aggregate()} AS b`,
      () => `${aggregate()} AS a, ${aggregate()} AS b`,
    ])();
    const order = ` ORDER BY ${random.pick(['a, b', 'b DESC, a', 'a DESC, b DESC'])} ${random.pick(['', 'SKIP 1 '])}LIMIT 4`;
    return random.oneIn(10)
      ? `RETURN ${random.pick(this.elements)} AS a, count(*) AS b`
      : `RETURN ${items}${random.oneIn(3) ? order : ''}`;
  }
}

interface Comparison {
  readonly oracle: PrismClient;
  readonly subjects: readonly PrismClient[];
  /** One client of each graph. */
  readonly loaders: readonly PrismClient[];
  readonly queries: number;
}

const QUERIES_PER_GRAPH = 150;

/** Runs generated queries on seeded graphs, and expects the oracle's rows of every subject. */
export async function compareOnPatterns({ oracle, subjects, loaders, queries }: Comparison): Promise<void> {
  const firstSeed = Number(process.env.TRIVIUM_PATTERN_SEED ?? 1);
  let withRows = 0;
  for (let seed = firstSeed; seed < firstSeed + queries / QUERIES_PER_GRAPH; seed++) {
    const random = Choices.random(seed);
    const graph = graphText(random);
    for (const client of loaders) for (const text of ['MATCH (n) DETACH DELETE n', graph]) await client.cypher(text);
    for (let count = 0; count < QUERIES_PER_GRAPH; count++) {
      const text = new QueryWriter(random).query();
      const [expected, ...actual] = await Promise.all(
        [oracle, ...subjects].map(async (client) => resultLines(await client.cypher(text), text)),
      );
      for (const lines of actual) expect.soft(lines, `TRIVIUM_PATTERN_SEED=${seed}: ${text}`).toEqual(expected);
      withRows += Number(expected!.length > 0);
    }
  }
  expect(withRows).toBeGreaterThan(queries / 2);
}
