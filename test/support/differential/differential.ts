import { inspect, isDeepStrictEqual } from 'node:util';
import { ruleNames } from '@trivium/planner';
import type { PrismClient } from '@trivium/prism-client';
import pg from 'pg';
import { plain, sorted } from '../plain';
import { Choices, shrink } from './choices';
import { QueryGenerator } from './queries';
import { createTypes, loadPostgres, type Store } from './stores';
import { columns, generateTables, type Table } from './tables';

/** Queries with neighbouring seeds share their tables. */
const QUERIES_PER_TABLE_SET = 100;

interface Case {
  readonly sql: string;
  readonly isOrdered: boolean;
  readonly pushdown: boolean;
  readonly disabledRules: readonly string[];
}

function generateCase(choices: Choices, tables: readonly Table[], stores: readonly Store[]): Case {
  const pushdown = !choices.oneIn(8);
  const disabledRules = [
    ...new Set(Array.from({ length: choices.pick([0, 0, 1, 3, 12]) }, () => choices.pick(ruleNames))),
  ];
  const names = tables.map(({ name }) => name);
  return { ...new QueryGenerator(choices, names, stores).query(), pushdown, disabledRules };
}

const { builtins } = pg.types;
const numeric = new Set<number>([builtins.INT2, builtins.INT4, builtins.INT8, builtins.NUMERIC, builtins.FLOAT8]);

/** Numbers are compared by value, whatever type each side gives them. */
const numberText = (cell: unknown): string =>
  String(cell)
    .replace(/(\.\d*?)0+$/, '$1')
    .replace(/\.$/, '')
    .replace(/^-0$/, '0');

/** Runs generated queries on tables that lie on random stores, and on one PostgreSQL that has them all. */
export class Differential {
  private readonly tableSets = new Map<number, Promise<Table[]>>();
  private readonly reference: pg.Client;
  /** Queries that both answered, and how many of those answers had rows. */
  readonly counts = { compared: 0, withRows: 0 };

  constructor(
    private readonly client: PrismClient,
    private readonly referenceUrl: string,
    private readonly stores: readonly Store[],
  ) {
    this.reference = new pg.Client({
      connectionString: referenceUrl,
      types: { getTypeParser: () => (text: unknown) => text },
    });
  }

  async start(): Promise<this> {
    await this.reference.connect();
    await createTypes(this.referenceUrl);
    return this;
  }

  stop(): Promise<void> {
    return this.reference.end();
  }

  private tablesFor(seed: number): Promise<Table[]> {
    const set = Math.floor(seed / QUERIES_PER_TABLE_SET);
    const load = async () => {
      const tables = generateTables(set);
      for (const table of tables) {
        await loadPostgres(this.referenceUrl, table);
        for (const store of this.stores) await store.load(table);
      }
      return tables;
    };
    if (!this.tableSets.has(set)) this.tableSets.set(set, load());
    return this.tableSets.get(set)!;
  }

  /** Undefined if the answers agree, and null if PostgreSQL refuses the query. */
  private async difference({ sql, isOrdered, pushdown, disabledRules }: Case): Promise<string | undefined | null> {
    const text = sql.replace(
      new RegExp(`\\b(${this.stores.map(({ namespace }) => namespace).join('|')})\\.(?=t\\d)`, 'g'),
      '',
    );
    const expected = await this.reference.query({ text, rowMode: 'array' }).catch(() => undefined);
    if (!expected) return null;
    const canonical = (rows: unknown) => {
      const cellOf = (cell: unknown, index: number) => {
        const type = expected.fields[index]?.dataTypeID ?? 0;
        if (cell === null) return null;
        return numeric.has(type) ? numberText(cell) : type === builtins.BOOL ? cell === 't' || cell === true : cell;
      };
      const cells = (rows as unknown[][]).map((row) => row.map(cellOf));
      return isOrdered ? cells : sorted(cells);
    };
    await this.client.sql(`SET pushdown = '${pushdown ? 'on' : 'off'}'`);
    await this.client.sql(`SET disabled_rules = '${disabledRules.join()}'`);
    const actual = await this.client.sql(sql).then((result) => canonical(plain(result)), String);
    this.counts.withRows += Number(expected.rows.length > 0);
    const show = (answer: unknown) => inspect(answer, { breakLength: Infinity, compact: true, maxArrayLength: 30 });
    const wanted = canonical(expected.rows);
    return isDeepStrictEqual(actual, wanted) ? undefined : `PostgreSQL: ${show(wanted)}\nTrivium:    ${show(actual)}`;
  }

  /** Undefined, or a report with the seed and the smallest case found that still differs. */
  async check(seed: number): Promise<string | undefined> {
    const tables = await this.tablesFor(seed);
    const choices = Choices.random(seed);
    const difference = await this.difference(generateCase(choices, tables, this.stores));
    this.counts.compared += Number(difference !== null);
    if (!difference) return undefined;

    const caseOf = (made: readonly number[]) => generateCase(Choices.replay(made), tables, this.stores);
    const fails = async (made: readonly number[]) => Boolean(await this.difference(caseOf(made)));
    const smallest = caseOf(await shrink(choices.made, (made) => JSON.stringify(caseOf(made)).length, fails));
    const rowsOf = ({ name, rows }: Table) =>
      `${name} (${columns.map((column) => column.name).join(', ')})\n${inspect(rows, { breakLength: 160 })}`;
    return [
      `Seed ${seed}, with pushdown ${smallest.pushdown ? 'on' : 'off'} and disabled_rules '${smallest.disabledRules.join()}':`,
      smallest.sql,
      await this.difference(smallest),
      ...tables.filter(({ name }) => smallest.sql.includes(name)).map(rowsOf),
    ].join('\n');
  }
}
