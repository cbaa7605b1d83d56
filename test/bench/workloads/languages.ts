import { startNeo4j } from '../../support/neo4j';
import { geometricMean, race, type Rows, timed } from '../measure';
import { figure, judge, report, times } from '../report';
import { rowsIn, type Workload } from '../stage';
import { type Question, QUESTIONS, shopOf } from './questions';

const ORDERS = 300_000;
const PER_INSERT = 5000;

type Ask = (question: Question) => Promise<Rows>;

async function compare(language: string, ours: Ask, theirs: Ask, [mean, worst]: [number, number]): Promise<void> {
  const ratios = [];
  for (const [name, question] of Object.entries(QUESTIONS)) {
    const sides = { yardstick: () => timed(() => theirs(question)), ours: () => timed(() => ours(question)) };
    const standings = await race(sides, { warmUps: 2, rounds: 5, millisPerSide: 5000 });
    ratios.push(standings.ours.millis / standings.yardstick.millis);
    report(`${language}, ${name}: ${times(standings)}, ratio ${figure(ratios.at(-1)!)}`);
  }
  judge(`${language}, geometric mean`, geometricMean(ratios), mean);
  judge(`${language}, worst`, Math.max(...ratios), worst);
}

const mql = ({ collection, pipeline }: Question): string => `db.${collection}.aggregate(${JSON.stringify(pipeline)})`;

function* inserts(scale: number): Generator<string> {
  for (const [name, rows] of Object.entries(shopOf(ORDERS * scale))) {
    for (let start = 0; start < rows.length; start += PER_INSERT) {
      const documents = JSON.stringify(rows.slice(start, start + PER_INSERT));
      yield `db.${name}.insertMany(${documents.replaceAll(/"\d{4}-[^"]+Z"/g, 'ISODate($&)')})`;
    }
  }
}

/** Against the same question in SQL. */
export const languagesOnTables: Workload = async (stage) => {
  const { client } = await stage.trivium({});
  await client.sql(`CREATE TABLE customers (id INT PRIMARY KEY, city TEXT NOT NULL, referrer INT,
      CONSTRAINT referred_by FOREIGN KEY (referrer) REFERENCES customers (id));
    CREATE TABLE orders (id INT PRIMARY KEY, customer INT, status TEXT, qty INT, total DOUBLE, placed TIMESTAMP, tags TEXT ARRAY,
      CONSTRAINT placed_by FOREIGN KEY (customer) REFERENCES customers (id));
    CREATE INDEX by_customer ON orders (customer); CREATE INDEX by_referrer ON customers (referrer)`);
  for (const insert of inserts(stage.scale)) await client.mongo(insert);
  const inSql: Ask = async ({ sql }) => rowsIn(await client.sql(sql));
  await compare('MQL', async (question) => rowsIn(await client.mongo(mql(question))), inSql, [1.3, 2.5]);
  await compare('Cypher', async ({ cypher }) => rowsIn(await client.cypher(cypher)), inSql, [1.3, 2.5]);
};

/** Against MongoDB. */
export const storedCollections: Workload = async (stage) => {
  const { client } = await stage.trivium({});
  const mongo = await stage.mongo();
  const database = mongo.client.db('trivium_bench_shop');
  await database.dropDatabase();
  await client.sql('CREATE DOCUMENT NAMESPACE shop');
  const run = (text: string) => client.mongo(text, { namespace: 'shop' });
  for (const insert of inserts(stage.scale)) await run(insert);
  for (const [name, rows] of Object.entries(shopOf(ORDERS * stage.scale)))
    await database.collection(name).insertMany(rows);
  for (const [name, field] of [
    ['customers', 'id'],
    ['customers', 'referrer'],
    ['orders', 'customer'],
  ] as const) {
    await database.collection(name).createIndex({ [field]: 1 });
    await run(`db.${name}.createIndex({${field}: 1})`);
  }
  const native: Ask = async ({ collection, pipeline }) =>
    (
      await database
        .collection(collection)
        .aggregate([...pipeline])
        .toArray()
    ).map(Object.values);
  await compare('MQL', async (question) => rowsIn(await run(mql(question))), native, [2, 5]);
};

/** The same shop as `shopOf`'s. */
function* graphStatements(orders: number): Generator<string> {
  const customers = orders / 10;
  yield 'CREATE CONSTRAINT FOR (c:customers) REQUIRE c.id IS UNIQUE';
  yield `UNWIND range(0, ${customers - 1}) AS id CREATE (:customers {id: id, city: 'city ' + id % 20})`;
  yield 'MATCH (c:customers) MATCH (r:customers {id: c.id / 3}) CREATE (c)-[:referred_by]->(r)';
  for (let start = 0; start < orders; start += PER_INSERT) {
    yield `UNWIND range(${start}, ${start + PER_INSERT - 1}) AS id MATCH (c:customers {id: id * 7919 % ${customers * 0.9}})
      CREATE (c)<-[:placed_by]-(:orders {id: id, customer: c.id, status: ['open', 'paid', 'sent', 'returned'][id % 4],
        qty: 1 + id % 7, total: id * 31 % 1000 + 0.5, placed: localdatetime('2020-01-01T00:00') + duration({days: id % 2000}),
        tags: ['tag ' + id % 5, 'tag ' + (5 + id % 11)]})`;
  }
}

/** Against Neo4j. */
export const storedGraphs: Workload = async (stage) => {
  const { client } = await stage.trivium({});
  await client.cypher('CREATE DATABASE shop');
  const run = (text: string) => client.cypher(text, { namespace: 'shop' });
  for (const text of graphStatements(ORDERS * stage.scale)) await run(text);
  const graph = await startNeo4j();
  stage.defer(() => graph.clear().finally(() => graph.stop()));
  for (const text of graphStatements(ORDERS * stage.scale)) await graph.run(text);
  await compare(
    'Cypher',
    async ({ cypher }) => rowsIn(await run(cypher)),
    ({ cypher }) => graph.run(cypher),
    [2, 5],
  );
};
