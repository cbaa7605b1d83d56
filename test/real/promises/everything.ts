/** Statements by language and namespace. */
export type Script = readonly (readonly [language: 'sql' | 'mongo' | 'cypher', namespace: string, text: string])[];

const sql = (...texts: string[]): Script => texts.map((text) => ['sql', 'shop', text]);
const mongo = (...texts: string[]): Script => texts.map((text) => ['mongo', 'notes', text]);
const cypher = (...texts: string[]): Script => texts.map((text) => ['cypher', 'rail', text]);

/** Stores one of everything. It expects the source `crm`, with the table `clients`. */
export const storing: Script = [
  ['sql', 'public', 'CREATE NAMESPACE shop; CREATE DOCUMENT NAMESPACE notes; CREATE GRAPH NAMESPACE rail'],
  ...sql(
    `CREATE TABLE kinds (id INT PRIMARY KEY, tiny TINYINT, small SMALLINT, big BIGINT, exact DECIMAL(12, 3), single REAL,
       twice DOUBLE, flag BOOLEAN, code VARCHAR(5) NOT NULL DEFAULT 'none', words TEXT, bytes VARBINARY(8), born DATE,
       alarm TIME(3), seen TIMESTAMP(3), list INTEGER ARRAY, extra JSON, "Mixed Case" INT UNIQUE)`,
    `INSERT INTO kinds VALUES (1, -128, 32767, 9007199254740993, 12.345, 0.5, 1e100, TRUE, 'añ😀', 'it''s', X'00ff',
       DATE '1969-07-20', TIME '23:59:59.999', TIMESTAMP '2024-02-29 12:00:00.123', ARRAY[1, NULL], '{"a":1}', 7)`,
    'INSERT INTO kinds (id) VALUES (2)',
    'CREATE TABLE parts (id INT PRIMARY KEY, kind INT REFERENCES kinds (id), weight INT CHECK (weight > 0))',
    'CREATE UNIQUE INDEX by_weight ON parts (weight DESC)',
    'INSERT INTO parts VALUES (1, 1, 10), (2, 1, 25), (3, 2, 7)',
    `CREATE VIEW heavy (part, half, weekday) AS
       SELECT p.id, CAST(weight / 2.0 AS INTEGER), EXTRACT(DOW FROM born) // Sunday is 1
       FROM parts p JOIN kinds k ON k.id = p.kind WHERE weight >= 10`,
    'CREATE VIEW unnamed AS SELECT count(*), max(half) FROM heavy',
    'CREATE MATERIALIZED VIEW copied AS SELECT kind, sum(weight) AS total FROM parts GROUP BY kind',
    'CREATE MATERIALIZED VIEW timed AS SELECT name FROM crm.clients FRESHNESS INTERVAL 10 hours',
    'INSERT INTO parts VALUES (4, 2, 1)',
    `CREATE USER ann PASSWORD 'ann''s secret'; CREATE USER boss PASSWORD 'boss' ADMIN; CREATE USER cy PASSWORD 'cy'`,
    'GRANT SELECT, INSERT ON NAMESPACE shop TO ann; GRANT SELECT ON NAMESPACE crm TO ann',
  ),
  ...mongo(
    `db.createCollection('memos', {validator: {$jsonSchema: {required: ['title'], properties: {title: {bsonType: 'string'}}}}})`,
    'db.memos.createIndex({title: 1}, {unique: true})',
    `db.memos.createIndex({tags: 1, 'by.rank': -1}, {name: 'tagged', sparse: true})`,
    `db.memos.insertMany([
       {_id: ObjectId('65f000000000000000000001'), title: 'z', tags: ['a', 'b'], by: {rank: 2, name: null}, at: ISODate('2024-01-15T10:00:00Z')},
       {_id: 2, title: 'a', n: NumberLong('9007199254740993'), d: NumberDecimal('1.10'), f: 2.5, raw: BinData(0, 'AP8='), like: /x/i},
       {_id: {k: 1}, title: 'm', lines: [{qty: 1}, {qty: [2, 3]}], 'b': 1, '1': 2}])`,
    `db.createView('titles', 'memos', [{$project: {_id: 0, title: 1}}])`,
  ),
  ...cypher(
    'CREATE CONSTRAINT one_name FOR (s:Stop) REQUIRE s.name IS UNIQUE',
    'CREATE INDEX by_zone FOR (s:Stop) ON (s.zone)',
    `CREATE (a:Stop:Hub {name: 'Ash', zone: 1, opened: date('2001-05-01'), at: point({x: 1.5, y: 2}), platforms: [1, 2]}),
       (b:Stop {name: 'Birch', zone: 2, seen: datetime('2025-03-01T23:30[Europe/Oslo]'), wait: duration('P1M2DT3S'), share: 1.0}),
       (c {name: 'Siding'}), (a)-[:LINE {minutes: 4}]->(b), (b)-[:LINE {minutes: 9}]->(c), (c)-[:LOOP]->(c)`,
  ),
];

/** Reads all of it, and tries to break each rule. Nothing here changes what is stored. */
export const asking: Script = [
  ...sql(
    'SELECT * FROM kinds ORDER BY id',
    'SELECT * FROM heavy ORDER BY part',
    'SELECT * FROM unnamed',
    'SELECT * FROM copied ORDER BY kind',
    'SELECT * FROM timed ORDER BY name',
    'SELECT * FROM crm.clients ORDER BY name',
    'SELECT title FROM notes.memos ORDER BY title',
    'SELECT _id, name, zone FROM rail."Stop" ORDER BY name',
    'SELECT _id, _start, _end, minutes FROM rail."LINE" ORDER BY minutes',
  ),
  ...mongo(
    'db.memos.find()',
    `db.memos.find({tags: 'b', 'by.rank': 2})`,
    `db.memos.find({'lines.qty': 3})`,
    `db.memos.aggregate([{$project: {_id: 0, n: {$type: '$n'}, d: {$type: '$d'}, at: {$type: '$at'}, id: {$type: '$_id'}}}])`,
    'db.memos.getIndexes()',
    'db.titles.find().sort({title: 1})',
  ),
  ...cypher(
    'MATCH (n) RETURN elementId(n), labels(n), properties(n) ORDER BY n.name',
    'MATCH (a)-[r]->(b) RETURN elementId(r), type(r), properties(r), a.name, b.name ORDER BY a.name',
    `MATCH (s:Stop {name: 'Birch'}) RETURN s.seen.timezone, s.wait.months, toString(s.share)`,
    'MATCH (:Stop {zone: 1})-[:LINE*]->(n) RETURN n.name ORDER BY n.name',
    'SHOW CONSTRAINTS YIELD name, type, properties',
    'SHOW INDEXES YIELD name, properties',
  ),
];

/** Each must fail, with the same code in every build. */
export const breaking: Script = [
  ...sql(
    'INSERT INTO kinds (id) VALUES (1)',
    'INSERT INTO kinds (id, code) VALUES (3, NULL)',
    `INSERT INTO kinds (id, code) VALUES (3, 'too long')`,
    'INSERT INTO kinds (id, tiny) VALUES (3, 128)',
    'INSERT INTO parts VALUES (9, 9, 9)',
    'INSERT INTO parts VALUES (9, 1, 0)',
    'INSERT INTO parts VALUES (9, 1, 10)',
  ),
  ...mongo(`db.memos.insertOne({title: 'a'})`, 'db.memos.insertOne({title: 5})'),
  ...cypher(`CREATE (:Stop {name: 'Ash'})`),
];
