import pg from 'pg';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { bothWays } from './both-ways';
import { queryPostgres } from './postgres';
import { sorted, type Trivium } from './trivium';

const [GATE, DOCK] = [1, 2].map((n) => `0b6f1c1e-7a52-4d0e-9c11-5a1f0000000${n}`);

const CARTS = `[
  {_id: 1, total: 12, exact: 12, rating: 4, at: ISODate('2009-04-01'), device: UUID('${GATE}'), ship: {postCode: 'N1'}, lines: [{sku: 'pen'}, {n: 1}, {sku: 'ink'}]},
  {_id: 2, total: 4.5, exact: NumberDecimal('4.5'), rating: 'Not yet rated', at: ISODate('2011-01-14'), device: UUID('${DOCK}'), ship: {postCode: 'S2'}, lines: []},
  {_id: 3}]`;

/** The rules for values in documents, which hold on every store of them. The source `pg` is at `postgresUrl`. */
export function documentCases(setting: () => { trivium: Trivium; namespace: string; postgresUrl: string }): void {
  let same, on;
  beforeAll(async () => {
    ({ same, on } = await bothWays(setting().trivium, setting().namespace));
    await on(`mongo: db.carts.insertMany(${CARTS})`);
    await on(`mongo: db.pings.insertMany([{_id: 1, device: '${GATE}'}, {_id: 2, device: 'none'}])`);
    await on('mongo: db.carts.createIndex({device: 1})');
    await on('CREATE TABLE pg.lease (device UUID, site TEXT, rate DECIMAL(4, 2))');
    await on(`INSERT INTO pg.lease VALUES ('${DOCK}', 'quay', 2.5)`);
  });

  test.each([
    ["at >= '2010-01-01'", [2]],
    ["NOT at >= '2010-01-01'", [1]],
    ["at BETWEEN '2009-01-01' AND '2009-04-01T02:00:00+02:00'", [1]],
    ["at IN ('2011-01-14', 'soon')", [2]],
    ["at <> '2011-01-14'", [1]],
    ['at < ?', [1], ['2010-01-01']],
    ['at = ?', [], ['soon']],
    ["rating <> 'Not yet rated'", [1]],
    ["rating NOT IN ('Not yet rated', 'x')", [1]],
    ["rating = '4'", []],
    ['NOT rating', []],
    ['(rating OR total < 0) IS NULL', [1, 2, 3]],
    ["NOT rating < 'A'", [2]],
    [`device = '${GATE}'`, [1]],
    [`device = '${GATE.toUpperCase()}'`, [1]],
    [`device = X'${DOCK.replaceAll('-', '')}'`, [2]],
    ['device = ?', [2], [DOCK]],
    [`device > '${GATE}'`, [2]],
    ['device IN (SELECT device FROM pg.lease)', [2]],
    ['EXISTS (SELECT 1 FROM pings p WHERE p.device = c.device)', [1]],
    ["c.ship.postcode = 'N1'", [1]],
    ["'ink' = ANY (c.lines.SKU)", [1]],
    ['c.lines.sku IS NULL', [3]],
    ['total / 5 = 2.4 AND exact / 5 = 2.4', [1]],
  ])('WHERE %s', async (condition, ids, parameters) => {
    expect((await same(`SELECT _id FROM carts c WHERE ${condition}`, parameters)).flat()).toEqual(ids);
  });

  test.each([
    ['SELECT c.lines.sku FROM carts c', [[['pen', 'ink']], [[]], [null]]],
    ['SELECT s FROM carts c, UNNEST(c.lines.sku) AS s', [['pen'], ['ink']]],
    ['SELECT sum(total), avg(total), min(total) FROM carts', [[16.5, 8.25, 4.5]]],
    ['SELECT site, c._id FROM pg.lease l JOIN carts c ON c.device = l.device', [['quay', 2]]],
    ['SELECT site, sum(l.n * rate) FROM carts c, UNNEST(c.lines) AS l, pg.lease GROUP BY site', [['quay', '2.50']]],
    ['SELECT CAST(device AS TEXT) FROM carts WHERE _id = 1', [[GATE]]],
  ])('%s', async (statement, rows) => expect(await same(statement)).toEqual(sorted(rows)));

  test('Cypher finds dates by datetime, and UUIDs by their text', async () => {
    const visits =
      "UNWIND [datetime('2025-03-01T11:00+01:00'), datetime('2025-03-02T10:00Z')] AS at MERGE (:seen {at: at})";
    for (const statement of [visits, visits, "MERGE (:seen {at: localdatetime('2025-03-01T10:00')})"])
      await on(`cypher: ${statement}`);
    expect(await same("cypher: MATCH (s:seen) WHERE s.at >= datetime('2025-03-01T10:00Z') RETURN count(s)")).toEqual([
      [2],
    ]);
    expect(await same(`cypher: MATCH (c:carts {device: '${GATE}'}) RETURN c.total / 5`)).toEqual([[2]]);
  });

  test('$lookup matches a UUID with a uuid column, from either side', async () => {
    const lookup = (db, coll) =>
      `{$lookup: {from: {db: '${db}', coll: '${coll}'}, localField: 'device', foreignField: 'device', as: 'm'}}, {$unwind: '$m'}`;
    const { trivium, namespace } = setting();
    expect(await same(`mongo: db.carts.aggregate([${lookup('pg', 'lease')}, {$project: {site: '$m.site'}}])`)).toEqual([
      { _id: 2, site: 'quay' },
    ]);
    const tables = await bothWays(trivium, 'pg');
    expect(
      await tables.same(`mongo: db.lease.aggregate([${lookup(namespace, 'carts')}, {$project: {_id: '$m._id'}}])`),
    ).toEqual([{ _id: 2 }]);
  });

  test('text that is assigned to a field of dates or UUIDs becomes one', async () => {
    await on(`mongo: db.visits.insertOne({_id: 1, at: ISODate('2020-01-01'), device: UUID('${GATE}')})`);
    await on(`INSERT INTO visits (_id, at, device) VALUES (2, '2025-03-01 10:00', '${DOCK}')`);
    await on('UPDATE visits SET at = ? WHERE _id = 1', ['2025-03-02']);
    const typed = "{at: {$gt: ISODate('2025-01-01')}, device: {$type: 'binData'}}";
    expect(await on(`mongo: db.visits.countDocuments(${typed})`)).toEqual([{ count: 2 }]);
  });

  test("PostgreSQL's clients, which send every value as text, read and write a field as its sampled type", async () => {
    const { trivium, namespace } = setting();
    await on('mongo: db.racks.insertOne({_id: 1, zone: 2, load: 0.5, open: true, code: "7"})');
    const client = new pg.Client(trivium.pgUrl());
    await client.connect();
    onTestFinished(() => client.end());
    const racks = `${namespace}.racks`;
    await client.query(`INSERT INTO ${racks} (_id, zone, load, open, code) VALUES ($1, $2, $3, $4, $5)`, [
      2,
      3,
      1,
      false,
      8,
    ]);
    await client.query(`INSERT INTO ${racks} (_id, zone, load, open, code) VALUES ('3', '10', '2.5', 't', '9')`);
    await client.query(`UPDATE ${racks} SET zone = $1, open = 'f' WHERE _id = $2`, [1, 1]);
    expect(await on('mongo: db.racks.find().sort({_id: 1})')).toEqual([
      { _id: 1, zone: 1, load: 0.5, open: false, code: '7' },
      { _id: 2, zone: 3, load: 1, open: false, code: '8' },
      { _id: 3, zone: 10, load: 2.5, open: true, code: '9' },
    ]);
    const idsWhere = async (condition, ...values) =>
      (await client.query(`SELECT _id FROM ${racks} WHERE ${condition} ORDER BY 1`, values)).rows.map(({ _id }) => _id);
    expect(await idsWhere("zone > '1' AND load BETWEEN '0' AND '1.5'")).toEqual([2]);
    expect(await idsWhere("zone IN ('1', '10') AND open = 't'")).toEqual([3]);
    expect(await idsWhere("zone = ANY ('{1,3}')")).toEqual([1, 2]);
    expect(await idsWhere('zone > $1 AND open = $2 AND load IN ($3, $4)', 2, false, 1, 7)).toEqual([2]);
    expect(await idsWhere('zone = ANY ($1)', [3, 10])).toEqual([2, 3]);
    expect(await same("SELECT _id FROM racks WHERE zone > '1'")).toEqual([]);
  });

  test('CREATE TABLE AS looks at every document, and makes plain columns', async () => {
    const odd = { refund: 5, n: 0.5, extra: { a: [1] } };
    const documents = Array.from({ length: 1200 }, (_, _id) => ({
      _id,
      n: 1,
      address: { state: 'MN' },
      ...(_id === 600 && odd),
    }));
    await on(`mongo: db.wide.insertMany(${JSON.stringify(documents)})`);
    await on('CREATE TABLE pg.copy AS SELECT *, w.address.state AS state FROM wide w');
    const columns =
      "SELECT string_agg(attname || ' ' || atttypid::regtype, ', ' ORDER BY attname) FROM pg_attribute WHERE attrelid = 'copy'::regclass AND attnum > 0";
    expect(await queryPostgres(setting().postgresUrl, columns)).toEqual([
      ['_id integer, address jsonb, extra jsonb, n double precision, refund integer, state character varying'],
    ]);
    expect(await on('SELECT sum(refund), sum(n), max(c.address.state) FROM pg.copy c')).toEqual([[5, 1199.5, 'MN']]);
  });
}
