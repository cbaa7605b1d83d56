import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { bothWays } from '../support/both-ways';
import { runProgram } from '../support/clients';
import { freePort } from '../support/ports';
import { queryPostgres, startPrivatePostgres } from '../support/postgres';
import { plain, startTrivium } from '../support/trivium';

const folder = mkdtempSync(join(tmpdir(), 'trivium-postgres-servers-'));
let trivium, postgres;
let sources = 0;

beforeAll(async () => {
  [trivium, postgres] = await Promise.all([startTrivium(), startPrivatePostgres()]);
  await sql('CREATE TABLE public.seen (id INTEGER)');
});
afterAll(async () => {
  await Promise.all([trivium?.stop(), postgres?.stop()]);
  rmSync(folder, { recursive: true });
});

const sql = async (text, client = trivium.client) => plain(await client.sql(text));

async function sourceAt(url, more = '') {
  const name = `s${++sources}`;
  await sql(`CREATE SOURCE ${name} TYPE 'postgres' OPTIONS (url '${url}'${more})`);
  return name;
}

async function database(script, options?) {
  const url = await postgres.createDatabase(options);
  await queryPostgres(url, script.replaceAll(':database', new URL(url).pathname.slice(1)));
  return url;
}

const as = (role, url) => url.replace(/\/\/.*@/, `//${role}:secret@`);

async function inTransaction(client, ...statements) {
  for (const statement of ['BEGIN', ...statements, 'COMMIT']) await sql(statement, client);
}

describe('a URL means what it means to libpq', () => {
  const certificate = (name) => join(folder, `${name}.crt`);
  let url, closedPort;

  beforeAll(async () => {
    closedPort = await freePort();
    url = await database('CREATE VIEW tls AS SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid()');
    const selfSigned = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 1 -subj /CN=localhost';
    for (const name of ['server', 'other'])
      await runProgram('openssl', [
        ...selfSigned.split(' '),
        '-out',
        certificate(name),
        '-keyout',
        join(folder, `${name}.key`),
      ]);
  });

  const usesTls = async (address) => (await sql(`SELECT ssl FROM ${await sourceAt(address)}.tls`))[0][0];
  const withOptions = (options) => `${url}?${options.replace(/(server|other)\.crt/, (_, name) => certificate(name))}`;

  test('on a server without TLS', async () => {
    expect(await usesTls(withOptions('sslmode=prefer'))).toBe(false);
    await expect(usesTls(withOptions('sslmode=require'))).rejects.toThrow(/does not support SSL/);
    await expect(usesTls(withOptions('channel_binding=require'))).rejects.toThrow(/channel_binding/);
  });

  describe('on a server with its own certificate for localhost', () => {
    beforeAll(async () => {
      for (const file of ['server.crt', 'server.key']) {
        const lines = `SELECT string_to_table('${readFileSync(join(folder, file), 'utf8').trim()}', E'\\n')`;
        await queryPostgres(url, `COPY (${lines}) TO PROGRAM 'umask 077; cat > ${file}'`);
      }
      await queryPostgres(url, 'ALTER SYSTEM SET ssl = on');
      await queryPostgres(url, 'SELECT pg_reload_conf()');
      await vi.waitFor(async () => expect(await queryPostgres(url, 'SHOW ssl')).toEqual([['on']]), 10_000);
    });

    test.each([
      ['', true],
      ['sslmode=disable', false],
      ['sslmode=allow', false],
      ['sslmode=prefer', true],
      ['sslmode=require', true],
      ['sslmode=require&channel_binding=require', true],
      ['sslmode=require&sslnegotiation=direct', true],
      ['sslmode=verify-ca&sslrootcert=server.crt', true],
      ['require_auth=scram-sha-256', true],
      ['target_session_attrs=prefer-standby', true],
      ['uselibpqcompat=false', false],
    ])('"%s" connects', async (options, tls) => expect(await usesTls(withOptions(options))).toBe(tls));

    test.each([
      ['sslmode=require&sslrootcert=other.crt', /self-signed/],
      ['sslmode=verify-ca', /needs sslrootcert/],
      ['sslmode=verify-full&sslrootcert=server.crt', /does not match/],
      ['sslrootcert=system', /self-signed/],
      ['sslrootcert=system&sslmode=require', /needs sslmode=verify-full/],
      ['sslmode=require&uselibpqcompat=false', /self-signed/],
      ['sslmode=disable&channel_binding=require', /channel_binding/],
      ['require_auth=md5', /require_auth/],
      ['sslmode=requir', /must be one of/],
      ['gssencmode=require', /not supported/],
      ['target_session_attrs=standby', /not standby/],
      ['target_session_attrs=read-write&options=-c%20default_transaction_read_only%3Don', /not read-write/],
    ])('"%s" is refused', (options, reason) => expect(usesTls(withOptions(options))).rejects.toThrow(reason));

    test('hostaddr is where to connect, and host the name to check', async () => {
      const options = 'sslmode=verify-full&sslrootcert=server.crt&host=localhost&hostaddr=127.0.0.1';
      expect(await usesTls(withOptions(options))).toBe(true);
    });

    test('several hosts are tried in turn', async () => {
      expect(await usesTls(`${url.replace('@', `@127.0.0.1:${closedPort},`)}?target_session_attrs=primary`)).toBe(true);
    });
  });

  test("a new URL's password replaces the old option", async () => {
    await queryPostgres(url, "CREATE ROLE ann LOGIN PASSWORD 'old'; GRANT SELECT ON tls TO ann");
    const source = await sourceAt(url.replace(/\/\/.*@/, '//ann@'), ", password 'old'");
    await expect(sql(`ALTER SOURCE ${source} OPTIONS (url '${as('ann', url)}')`)).rejects.toThrow(
      /AUTHENTICATION_FAILED|password authentication/,
    );
    await queryPostgres(url, "ALTER ROLE ann PASSWORD 'secret'");
    await sql(`ALTER SOURCE ${source} OPTIONS (url '${as('ann', url)}')`);
    expect(await sql(`SELECT count(*) FROM ${source}.tls`)).toEqual([[1]]);
  });

  test('PGSSLMODE in the shell does not reach the embedded server', async () => {
    const strict = await startTrivium({ env: { PGSSLMODE: 'verify-full', PGCHANNELBINDING: 'require' } });
    const made = await sql('CREATE TABLE public.t AS SELECT 1 AS n', strict.client)
      .then(() => sql('SELECT n FROM public.t', strict.client))
      .finally(() => strict.stop());
    expect(made).toEqual([[1]]);
  });
});

describe('a commit across sources', () => {
  const RINGING = `CREATE TABLE parcel (id int PRIMARY KEY);
    CREATE FUNCTION ring() RETURNS trigger LANGUAGE plpgsql AS $$BEGIN PERFORM pg_notify('parcels', ''); RETURN NEW; END$$;
    CREATE TRIGGER ring AFTER INSERT ON parcel FOR EACH ROW EXECUTE FUNCTION ring();`;

  test('is finished although the server allows no further connection', async () => {
    const url = await database(`CREATE ROLE few LOGIN PASSWORD 'secret' CONNECTION LIMIT 3;
      CREATE TABLE counter AS SELECT 0 AS n; GRANT ALL ON counter TO few`);
    // With a lock wait this short, a commit that waited for a connection would fail the writers behind it.
    const source = await sourceAt(as('few', url), ", lock_timeout '8'");
    const clients = await Promise.all(Array.from({ length: 8 }, () => trivium.connect()));
    await Promise.all(
      clients.map((client) =>
        inTransaction(client, `UPDATE ${source}.counter SET n = n + 1`, 'INSERT INTO public.seen VALUES (0)'),
      ),
    );
    expect(await queryPostgres(url, 'SELECT n, (SELECT count(*)::int FROM pg_prepared_xacts) FROM counter')).toEqual([
      [8, 0],
    ]);
  });

  test('is atomic with one source whose trigger sends a NOTIFY, under each of two roles', async () => {
    const url =
      await database(`${RINGING} CREATE ROLE one LOGIN PASSWORD 'secret'; CREATE ROLE two LOGIN PASSWORD 'secret';
      GRANT CREATE ON DATABASE :database TO one, two; GRANT ALL ON parcel TO one, two`);
    for (const [id, role] of [
      [1, 'one'],
      [2, 'two'],
      [3, 'one'],
    ]) {
      const source = await sourceAt(as(role, url));
      await inTransaction(
        trivium.client,
        `INSERT INTO ${source}.parcel VALUES (${id})`,
        `INSERT INTO public.seen VALUES (${id})`,
      );
      expect(await sql(`SELECT count(*) FROM ${source}.parcel JOIN public.seen USING (id)`)).toEqual([[id]]);
    }
  });

  test('with two such sources takes best_effort', async () => {
    const pair = [await sourceAt(await database(RINGING)), await sourceAt(await database(RINGING))];
    const inserts = pair.map((source) => `INSERT INTO ${source}.parcel VALUES (1)`);
    const client = await trivium.connect();
    await expect(inTransaction(client, ...inserts)).rejects.toThrow(/NOTIFY.*best_effort/s);
    await sql("SET commit_mode = 'best_effort'", client);
    await inTransaction(client, ...inserts);
    expect(await sql(`SELECT id FROM ${pair[0]}.parcel JOIN ${pair[1]}.parcel USING (id)`)).toEqual([[1]]);
  });
});

describe.each([
  ['LATIN1', 'ÿ'],
  ['WIN1252', '€'],
  ['SQL_ASCII', '€'],
  ['EUC_JP', '日'],
])('a %s database', (encoding, last) => {
  let same, on;
  beforeAll(async () => {
    const url = await database(
      `CREATE TABLE town (id int PRIMARY KEY, title text); INSERT INTO town VALUES (1, 'Köln'), (2, '${last}'), (3, 'é'), (4, NULL)`,
      `TEMPLATE template0 ENCODING '${encoding}' LOCALE_PROVIDER libc LOCALE 'C'`,
    );
    ({ same, on } = await bothWays(trivium, await sourceAt(url)));
  });

  test.each([
    [
      "SELECT char_length(title), octet_length(title), substring(title, 2, 1) FROM town WHERE title LIKE 'K_ln'",
      [[4, 5, 'ö']],
    ],
    ['SELECT id FROM town ORDER BY title', [[1], [3], [2], [4]]],
    ['SELECT max(title) FROM town', [[last]]],
    ["SELECT id FROM town WHERE title IN ('Köln', '🙂')", [[1]]],
    ["SELECT count(*) FROM town WHERE title <> '🙂' AND title < '🙂'", [[3]]],
    ["SELECT '🙂', coalesce(title, '🙂') FROM town WHERE id = 4", [['🙂', '🙂']]],
    ["SELECT id FROM town JOIN (VALUES ('é'), ('🙂')) v (title) USING (title)", [[3]]],
    ['SELECT id FROM town WHERE title = ?', [], ['🙂']],
  ])('%s', async (statement, rows, parameters) => expect(await same(statement, parameters)).toEqual(rows));

  test('is written, and still tests equality itself', async () => {
    expect(await on("UPDATE town SET title = 'é' WHERE title = '🙂' OR title = 'é'")).toBe(1);
    expect(String(await on("EXPLAIN SELECT id FROM town WHERE title = 'é'"))).toMatch(/where .*"title" = /);
  });
});

describe('what PostgreSQL cannot take', () => {
  let same;
  beforeAll(async () => {
    const wide = (
      name,
    ) => `CREATE TABLE ${name} (id int PRIMARY KEY, ${Array.from({ length: 900 }, (_, n) => `${name}${n} int`)});
      INSERT INTO ${name} (id) VALUES (1);`;
    const url = await database(`${wide('east')} ${wide('west')} ALTER DATABASE :database SET extra_float_digits = 0;
      CREATE TABLE gauge AS SELECT 1.0000000000000002::float8 AS level, 'x' AS s`);
    ({ same } = await bothWays(trivium, await sourceAt(url)));
  });

  test('runs in the merge', async () => {
    expect((await same('SELECT * FROM east JOIN west ON east.id = west.id'))[0]).toHaveLength(1802);
    expect(await same(`SELECT concat_ws('', ${Array(120).fill('s')}) FROM gauge`)).toEqual([['x'.repeat(120)]]);
  });

  test('extra_float_digits = 0 loses no digit', async () => {
    expect(await same('SELECT CAST(level AS VARCHAR) FROM gauge')).toEqual([['1.0000000000000002']]);
  });
});

test("foreign keys of a table's partitions are relationships of the table", async () => {
  const partition = (year) => `CREATE TABLE payment_${year} PARTITION OF payment FOR VALUES IN (${year});
    ALTER TABLE payment_${year} ADD CONSTRAINT paid_by_${year} FOREIGN KEY (customer_id) REFERENCES customer;`;
  const url = await database(`CREATE TABLE customer (id int PRIMARY KEY); INSERT INTO customer VALUES (7);
    CREATE TABLE payment (id int, year int, customer_id int, PRIMARY KEY (id, year)) PARTITION BY LIST (year);
    ${partition(2024)} ${partition(2025)} INSERT INTO payment VALUES (1, 2024, 7), (2, 2025, 7)`);
  const { same } = await bothWays(trivium, await sourceAt(url));
  expect(await same('cypher: MATCH (p:payment)-->(c:customer) RETURN p.id, c.id')).toEqual([
    [1, 7],
    [2, 7],
  ]);
});
