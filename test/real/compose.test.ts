import { randomInt } from 'node:crypto';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseEnv } from 'node:util';
import { connect } from '@trivium/prism-client';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { parse } from 'yaml';
import { runProgram } from '../support/clients';
import { startMongo } from '../support/mongodb';
import { startNeo4j } from '../support/neo4j';
import { queryPostgres, startPostgres } from '../support/postgres';
import { plain, spawnCli } from '../support/trivium';

// There is no Docker here. Each Trivium service runs as a local process on a loopback address of its own, with the
// file's own command, variables and ports; the three databases are the servers of the other tests.

const inRoot = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));
const text = readFileSync(inRoot('docker-compose.yml'), 'utf8');
const { services } = parse(text, { merge: true });
const ours = Object.keys(services).filter((name) => services[name].build);
const network = `127.${randomInt(1, 255)}.${randomInt(1, 255)}`;
const addressOf = (service) => `${network}.${ours.indexOf(service) + 1}`;

const folder = mkdtempSync(join(tmpdir(), 'trivium-compose-'));
const MONGO_DATABASE = `compose_${process.pid}`;
const processes = [];
let postgres, mongo, neo4j, databases, secrets, client;

function storeUrl(url) {
  const { hostname, password, pathname } = new URL(url);
  expect(Object.values(services[hostname].environment).map(interpolate).join()).toContain(password);
  if (hostname === 'postgres') return databases.get(pathname.slice(1));
  if (hostname === 'mongodb') return mongo.url(MONGO_DATABASE);
  return neo4j.url.replace('//', `//${neo4j.user}:${encodeURIComponent(neo4j.password)}@`);
}

const interpolate = (value) =>
  value
    .replace(/\$\{\w+:-\}/, '')
    .replace(/\$\{(\w+)(?::\?[^}]*)?\}/g, (_, name) => secrets[name] ?? expect.unreachable(`${name} is not generated`));

function localise(service, original) {
  const value = interpolate(original);
  if (/^(postgres|mongodb|bolt):\/\//.test(value)) return storeUrl(value);
  if (services[service].volumes?.some((volume) => volume.endsWith(`:${value}`))) return join(folder, service);
  return value
    .replace(/0\.0\.0\.0|127\.0\.0\.1/, addressOf(service))
    .replace(/([\w-]+)(?=:\d)/g, (name) => (ours.includes(name) ? addressOf(name) : name));
}

const environmentOf = (service) =>
  Object.fromEntries(
    Object.entries(services[service].environment).map(([name, value]) => [name, localise(service, value)]),
  );

const checkHealth = (service) => {
  const [, command, ...args] = services[service].healthcheck.test;
  return runProgram(
    command,
    args.map((argument) => localise(service, argument)),
  );
};

async function start(service) {
  await expect(checkHealth(service)).rejects.toThrow(/ECONNREFUSED/);
  const started = spawnCli(services[service].command, environmentOf(service));
  processes.unshift(started);
  await started.waitFor(/is ready/);
  await checkHealth(service);
}

beforeAll(async () => {
  await runProgram(inRoot('deploy/generate-secrets.sh'), [join(folder, '.env')]);
  secrets = parseEnv(readFileSync(join(folder, '.env'), 'utf8'));
  [postgres, mongo, neo4j] = await Promise.all([startPostgres(), startMongo(), startNeo4j()]);
  databases = new Map();
  for (const [, name] of readFileSync(inRoot('deploy/postgres/databases.sql'), 'utf8').matchAll(
    /CREATE DATABASE (\w+)/g,
  )) {
    databases.set(name, await postgres.createDatabase());
  }
  await Promise.all(
    Object.keys(services.gateway.depends_on)
      .filter((name) => ours.includes(name))
      .map(start),
  );
  await start('gateway');
  client = await connect({ host: addressOf('gateway'), password: secrets.TRIVIUM_ADMIN_PASSWORD });
}, 600_000);

afterAll(async () => {
  await client?.close();
  for (const started of processes) await started.stop();
  await mongo?.client.db(MONGO_DATABASE).dropDatabase();
  await Promise.all([postgres?.stop(), mongo?.stop(), neo4j?.stop()]);
  rmSync(folder, { recursive: true });
});

it('puts the demo into the three real stores, and joins them', async () => {
  const reviews = await mongo.client.db(MONGO_DATABASE).collection('reviews').countDocuments({ rating: 5 });
  expect(reviews).toBeGreaterThan(100);
  expect(await queryPostgres(databases.get('shop'), 'SELECT count(*)::int FROM orders')).toEqual([[2000]]);
  expect(await neo4j.run('MATCH (p:Person) WHERE (p)-[:FOLLOWS]-() RETURN count(p)')).toEqual([[200n]]);
  const joined = await client.sql(`
    SELECT count(*) FROM shop.customers c JOIN feedback.reviews r ON r.customer_id = c.id
    JOIN social."Person" p ON p.customer_id = c.id WHERE r.rating = 5`);
  expect(plain(joined)).toEqual([[reviews]]);
});

it('opens the PostgreSQL door on a port that it publishes', async () => {
  const port = services.gateway.ports.at(-1).split(':').at(-1);
  const url = `postgres://pa:${secrets.TRIVIUM_ADMIN_PASSWORD}@${addressOf('gateway')}:${port}/trivium`;
  expect(await queryPostgres(url, 'SELECT count(*) FROM social."Person"')).toEqual([['200']]);
});

it('needs the password, which a command in the container has', async () => {
  await expect(connect({ host: addressOf('gateway') })).rejects.toMatchObject({ code: 'AUTHENTICATION_FAILED' });
  const query = spawnCli(['query', '--format', 'csv', 'SELECT 1 AS one'], environmentOf('gateway'));
  expect([await query.exited, query.output()]).toEqual([0, 'one\n1\n']);
});

it.each(Object.entries(services))(
  'gives %s no root, ports only on loopback, and a health check unless it is optional',
  (_, service) => {
    if (!service.profiles) expect(service.healthcheck.test).toBeDefined();
    const user = service.build
      ? /^USER (.*)/m.exec(readFileSync(inRoot(service.build.dockerfile), 'utf8'))[1]
      : service.user;
    expect(user).toMatch(/^(?!root|0)\w/);
    for (const port of service.ports ?? []) expect(port).toMatch(/^127\.0\.0\.1:/);
  },
);
