import { execFile, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, mkdirSync, openSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { connect, createServer, type Server } from 'node:net';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import neo4j, { type Driver } from 'neo4j-driver';

const VERSION = '5.26.30';
const CACHE = join(homedir(), '.cache', 'trivium', `neo4j-${VERSION}`);
const TURN_SOCKET = join(CACHE, 'turn.sock');
const ACCESS_FILE = join(CACHE, 'server.json');

interface Access {
  readonly url: string;
  readonly user: string;
  readonly password: string;
}

export interface TestNeo4j extends Access {
  /** What follows OPTIONS in CREATE SOURCE, parentheses included. */
  readonly sourceOptions: string;
  readonly driver: Driver;
  /** Runs Cypher with the native driver. Integers are bigints, in both directions. */
  run(text: string, parameters?: Record<string, unknown>): Promise<unknown[][]>;
  /** Removes all data, indexes and constraints. */
  clear(): Promise<void>;
  stop(): Promise<void>;
}

const driverFor = ({ url, user, password }: Access): Driver =>
  neo4j.driver(url, neo4j.auth.basic(user, password), { useBigInt: true });

const succeeds = (attempt: Promise<unknown>): Promise<boolean> =>
  attempt.then(
    () => true,
    () => false,
  );

/** The community edition has one database, so test files take turns. A turn ends with its process at the latest. */
async function takeTurn(): Promise<Server> {
  mkdirSync(CACHE, { recursive: true });
  for (; ; await sleep(100 + Math.random() * 200)) {
    const turn = createServer((socket) => socket.destroy()).unref();
    if (await succeeds(once(turn.listen(TURN_SOCKET), 'listening'))) return turn;
    const probe = connect(TURN_SOCKET);
    await once(probe, 'connect').catch((error: NodeJS.ErrnoException) => {
      if (error.code === 'ECONNREFUSED') rmSync(TURN_SOCKET, { force: true });
    });
    probe.destroy();
  }
}

async function install(): Promise<void> {
  if (existsSync(join(CACHE, 'lib'))) return;
  const dependencies = ['neo4j', 'neo4j-bolt'].map(
    (name) =>
      `<dependency><groupId>org.neo4j</groupId><artifactId>${name}</artifactId><version>${VERSION}</version></dependency>`,
  );
  writeFileSync(
    join(CACHE, 'pom.xml'),
    `<project><modelVersion>4.0.0</modelVersion><groupId>trivium</groupId><artifactId>neo4j-test-server</artifactId>
     <version>1</version><dependencies>${dependencies.join('')}</dependencies></project>`,
  );
  await promisify(execFile)('mvn', ['-B', '-q', 'dependency:copy-dependencies', '-DoutputDirectory=lib.new'], {
    cwd: CACHE,
  });
  renameSync(join(CACHE, 'lib.new'), join(CACHE, 'lib'));
}

/** The server outlives this process for the next test file, and stops by itself when nobody takes a turn. */
async function launch(): Promise<Access> {
  await install();
  const password = randomBytes(12).toString('hex');
  const program = join(import.meta.dirname, 'Neo4jServer.java');
  const log = join(CACHE, 'server.log');
  const jvm = ['-Xmx1500m', '-XX:+UseSerialGC', '-cp', join(CACHE, 'lib', '*')];
  const server = spawn('java', [...jvm, program, TURN_SOCKET, password], {
    detached: true,
    stdio: ['ignore', 'pipe', openSync(log, 'w')],
  });
  await once(server, 'spawn');
  server.unref();
  for await (const url of createInterface(server.stdout!)) {
    if (!url.startsWith('bolt://')) continue;
    server.stdout?.destroy();
    const access = { url, user: 'neo4j', password };
    writeFileSync(ACCESS_FILE, JSON.stringify(access), { mode: 0o600 });
    return access;
  }
  throw new Error(`Neo4j did not start:\n${readFileSync(log, 'utf8')}`);
}

async function findServer(): Promise<Access> {
  if (process.env.TRIVIUM_TEST_NEO4J_URL) {
    const { protocol, host, username, password } = new URL(process.env.TRIVIUM_TEST_NEO4J_URL);
    return { url: `${protocol}//${host}`, user: username || 'neo4j', password: decodeURIComponent(password) };
  }
  if (!existsSync(ACCESS_FILE)) return launch();
  const running: Access = JSON.parse(readFileSync(ACCESS_FILE, 'utf8'));
  const driver = driverFor(running);
  // Long enough for a server that is about to stop to see the turn, or to be gone.
  await sleep(1200);
  const isUp = await succeeds(driver.getServerInfo().finally(() => driver.close()));
  return isUp ? running : launch();
}

/**
 * An empty Neo4j database for the caller alone, until `stop`: on the server named by TRIVIUM_TEST_NEO4J_URL
 * (`bolt://user:password@host:port`), **which is emptied**, or else on one installed with Maven.
 */
export async function startNeo4j(): Promise<TestNeo4j> {
  const turn = await takeTurn();
  const access = await findServer().catch((error) => {
    turn.close();
    throw error;
  });
  const driver = driverFor(access);

  async function run(text: string, parameters?: Record<string, unknown>): Promise<unknown[][]> {
    const session = driver.session();
    try {
      return (await session.run(text, parameters)).records.map((record) => [...record.values()]);
    } finally {
      await session.close();
    }
  }

  async function clear(): Promise<void> {
    await run('MATCH (n) CALL (n) { DETACH DELETE n } IN TRANSACTIONS OF 20000 ROWS');
    for (const [name] of await run('SHOW CONSTRAINTS YIELD name')) await run('DROP CONSTRAINT $name', { name });
    for (const [name] of await run(`SHOW INDEXES YIELD name, type WHERE type <> 'LOOKUP'`)) {
      await run('DROP INDEX $name', { name });
    }
  }

  await clear();
  const sourceOptions = Object.entries(access).map(([name, value]) => `${name} '${value.replaceAll("'", "''")}'`);
  return {
    ...access,
    sourceOptions: `(${sourceOptions.join(', ')})`,
    driver,
    run,
    clear,
    async stop() {
      await driver.close();
      turn.close();
    },
  };
}
