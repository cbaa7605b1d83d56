import { adapter } from '@trivium/adapter-neo4j';
import { defaultLimits } from '@trivium/contracts';
import { compileCypher } from '@trivium/cypher';
import { collectRows } from '@trivium/values';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { startNeo4j } from '../support/neo4j';
import { plain } from '../support/plain';

let neo4j, backend;
beforeAll(async () => {
  neo4j = await startNeo4j();
  backend = await adapter.open({ url: neo4j.url, user: neo4j.user, password: neo4j.password });
});
afterAll(() => Promise.all([backend?.close(), neo4j?.stop()]));

/** Compiles the statement as the gateway does, and sends it straight to the adapter. */
async function cypher(text, runner = backend) {
  const namespace = { name: 'g', source: 'g', container: 'neo4j', model: 'graph' };
  const schemas = {
    namespace: async () => namespace,
    capabilities: async () => ({ graphs: 'native' }),
    isRestricted: () => false,
  };
  const { action } = await compileCypher(text, { namespace: 'g', schemas, limits: defaultLimits });
  const result = await action.program.run({ schemas, send: (request) => runner.execute(request) }, []);
  return 'batches' in result ? plain(await collectRows(result.batches)).flat() : [];
}

async function creating(id) {
  const transaction = await backend.begin();
  await cypher(`CREATE (:T {id: '${id}'})`, transaction);
  return transaction;
}

test('a committed marker stands until it is forgotten', async () => {
  await (await creating('won')).commit('won');
  expect(await backend.recovery.settleMarker('won')).toBe('committed');
  await backend.recovery.forgetMarkers(['won']);
  expect(await backend.recovery.settleMarker('won')).toBe('aborted');
});

test('an aborted marker stops a commit that comes late', async () => {
  const transaction = await creating('late');
  expect(await backend.recovery.settleMarker('late')).toBe('aborted');
  await expect(transaction.commit('late')).rejects.toMatchObject({ code: 'TRANSACTION_FAILED' });
  expect(await cypher('MATCH (t:T) RETURN t.id')).toEqual(['won']);
});

test('settling ends a transaction that wrote its marker and went silent', async () => {
  const session = neo4j.driver.session();
  const orphan = session.beginTransaction({ metadata: { __trivium_id: 'orphan' } });
  await orphan.run(`CREATE (:__trivium_marker_v1 {__trivium_id: 'orphan', __trivium_outcome: 'committed'})`);
  expect(await backend.recovery.settleMarker('orphan')).toBe('aborted');
  await expect(orphan.commit()).rejects.toThrow(/terminated/);
  await session.close();
});

test.each([
  ['MATCH (n) RETURN count(n)', [1]],
  ['MATCH (), (`a b`), p = (c {}) RETURN count(*)', [1]],
  ['match /* ( */ (n WHERE n.id IS NULL OR true) // )\n RETURN count(*)', [1]],
  ['MATCH (n:!Absent), (:%), (:!T|T {}), (m IS %) RETURN count(*)', [1]],
  ['MATCH (n)-[*0..1]-(m) RETURN count(*)', [1]],
  ['MATCH (n)--{0,1}(m) RETURN count(*)', [1]],
  ['MATCH ((a)--(b))* (m) RETURN count(*)', [1]],
  ['MATCH p = shortestPath((a)-[*0..]-(b)) RETURN count(*)', [1]],
  ['MATCH p = ANY SHORTEST (a)--*(b) RETURN count(*)', [1]],
  ['OPTIONAL MATCH (a)-->(b), (c) RETURN count(c)', [0]],
  ['RETURN [COUNT { (n) }, COUNT { MATCH () }, size(COLLECT { MATCH (n) RETURN n })]', [[1, 1, 1]]],
  ['MATCH (t:T) RETURN size([(a)-[*0..1]-(b) | b])', [1]],
  ['MATCH (n WHERE (n.id IS NULL) OR (true)) RETURN count(*)', [1]],
  ['RETURN EXISTS { (n) WHERE n.id IS NULL }', [false]],
  [`WITH {match: (1)} AS m RETURN 'MATCH (n)' + m.match`, ['MATCH (n)1']],
  [
    String.raw`WITH '\u0027' AS a, '\\u0027' AS b MATCH (n) WITH a, b, count(n) AS c RETURN [a, b, c]`,
    [["'", '\\u0027', 1]],
  ],
  ['WITH 1 AS match RETURN match', [1]],
  ['CALL db.labels()', ['T']],
  ['CALL db.labels() YIELD *', ['T']],
  ['CALL db.labels() YIELD label AS l;', ['T']],
  [`CALL db.labels() YIELD label WHERE label <> '' RETURN count(*)`, [1]],
  [`CALL db.propertyKeys() YIELD propertyKey AS k RETURN sum(CASE WHEN k CONTAINS 'trivium' THEN 1 ELSE 0 END)`, [0]],
  ['CALL db.schema.nodeTypeProperties()', [':`T`', ['T'], 'id', ['String'], true]],
  ['CALL db.schema.nodeTypeProperties() YIELD propertyName AS p WHERE p <> "" RETURN *', ['id']],
  ['SHOW CONSTRAINTS', []],
  ['SHOW UNIQUENESS CONSTRAINTS', []],
  [`SHOW INDEXES YIELD name, type WHERE type = 'RANGE' RETURN count(*)`, [0]],
])('no marker is seen by %s', async (text, expected) => expect(await cypher(text)).toEqual(expected));

test('no statement changes a marker', async () => {
  expect(await backend.listEntities('neo4j')).toEqual([{ name: 'T', kind: 'label' }]);
  for (const text of ['MATCH (m:`__trivium_marker_v1`) DELETE m', 'DROP CONSTRAINT __trivium_marker_v1']) {
    await expect(cypher(text)).rejects.toMatchObject({ code: 'PERMISSION_DENIED' });
  }
  await expect(cypher('MERGE (n) DELETE n')).rejects.toMatchObject({ code: 'TRANSACTION_CONFLICT' });
  await cypher('MATCH (n) DETACH DELETE n');
  expect(await neo4j.run('MATCH (n) RETURN n.__trivium_id ORDER BY n.__trivium_id')).toEqual([
    ['late'],
    ['orphan'],
    ['won'],
  ]);
});
