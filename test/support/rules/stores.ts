import { queryPostgres } from '../postgres';
import type { Trivium } from '../trivium';
import { COLUMNS, type Data, type Item } from './world';

export interface RuledStore {
  readonly namespace: string;
  readonly model: 'relational' | 'document' | 'graph';
  /** In place of what it held. */
  load(data: Data): Promise<unknown>;
}

const fieldsOf = (item: Item) => Object.entries(item).filter(([, value]) => value !== null);
const mapText = (item: Item) =>
  `{${fieldsOf(item)
    .map(([name, value]) => `${name}: ${JSON.stringify(value)}`)
    .join(', ')}}`;

export async function tableStore(trivium: Trivium, namespace: string): Promise<RuledStore> {
  const url = await trivium.databaseUrl(namespace);
  await trivium.client.sql(`CREATE SOURCE ${namespace} TYPE 'postgres' OPTIONS (url '${url}')`);
  const types: Record<string, string> = { ...COLUMNS, holder: 'int CONSTRAINT held_by REFERENCES staff' };
  const table = (name: string, items: Item[]) =>
    `CREATE TABLE ${name} (${Object.keys(items[0]!).map((column) => `${column} ${types[column]}`)}, PRIMARY KEY (k));
     INSERT INTO ${name} SELECT * FROM json_populate_recordset(NULL::${name}, '${JSON.stringify(items)}');`;
  async function load({ staff, tasks }: Data) {
    // A replica checks no foreign key, and in the copy a task's holder may be gone.
    const start = 'SET session_replication_role = replica; DROP TABLE IF EXISTS tasks, staff;';
    await queryPostgres(url, start + table('staff', staff) + table('tasks', tasks));
    await trivium.client.sql(`REFRESH SOURCE ${namespace}`);
  }
  return { namespace, model: 'relational', load };
}

export function documentStore({ client }: Trivium, namespace: string): RuledStore {
  async function load(data: Data) {
    for (const name of ['staff', 'tasks'] as const) {
      const documents = data[name].map((item) => mapText({ _id: item.k!, ...item }));
      await client.mongo(`db.${name}.drop()`, { namespace });
      await client.mongo(`db.${name}.insertMany([${documents}])`, { namespace });
    }
  }
  return { namespace, model: 'document', load };
}

export function graphStore({ client }: Trivium, namespace: string, source: string): RuledStore {
  async function load({ staff, tasks, knows }: Data) {
    const patterns = [
      ...staff.map((item) => `(s${item.k}:staff ${mapText(item)})`),
      ...tasks.map((item) => `(:tasks ${mapText(item)})`),
      ...knows.map(({ from, to, ...item }) => `(s${from})-[:knows ${mapText(item)}]->(s${to})`),
    ];
    await client.cypher('MATCH (n) DETACH DELETE n', { namespace });
    await client.cypher(`CREATE ${patterns}`, { namespace });
    await client.sql(`REFRESH SOURCE ${source}`);
  }
  return { namespace, model: 'graph', load };
}
