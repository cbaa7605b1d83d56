import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { spawnCli, startTrivium, type Trivium } from '../support/trivium';

interface Span {
  service: string;
  name: string;
  traceId: string;
  spanId: string;
  parentSpanId?: string;
  attributes: unknown;
}

const spans: Span[] = [];
let received = '';

const collector = createServer(async (request, response) => {
  const body = (await json(request)) as {
    resourceSpans: {
      resource: { attributes: { key: string; value: { stringValue: string } }[] };
      scopeSpans: { spans: Span[] }[];
    }[];
  };
  received += JSON.stringify(body);
  for (const { resource, scopeSpans } of body.resourceSpans) {
    const service = resource.attributes.find(({ key }) => key === 'service.name')!.value.stringValue;
    spans.push(...scopeSpans.flatMap((scope) => scope.spans.map((span) => ({ ...span, service }))));
  }
  response.end('{}');
});

const root = mkdtempSync(join(tmpdir(), 'trivium-operations-'));
let trivium: Trivium;
const get = (path: string) => fetch(`http://127.0.0.1:${trivium.httpPort}${path}`);

beforeAll(async () => {
  await once(collector.listen(0, '127.0.0.1'), 'listening');
  writeFileSync(join(root, 'scores.csv'), 'id,score\n1,9\n');
  trivium = await startTrivium({
    args: ['--files-root', root, '--slow-query-millis', '1'],
    env: {
      OTEL_EXPORTER_OTLP_ENDPOINT: `http://127.0.0.1:${(collector.address() as AddressInfo).port}`,
      OTEL_EXPORTER_OTLP_PROTOCOL: 'http/json',
      OTEL_BSP_SCHEDULE_DELAY: '100',
    },
  });
  await trivium.client.batch([
    "CREATE USER ann PASSWORD 'hunter2'",
    "CREATE SOURCE raw TYPE 'files' OPTIONS (path '.')",
    'CREATE TABLE people (id INT PRIMARY KEY, name VARCHAR(20))',
    "INSERT INTO people VALUES (1, 'Ann; and Bo')",
  ]);
});

afterAll(async () => {
  await trivium.stop();
  collector.close();
  rmSync(root, { recursive: true });
});

describe('monitoring', () => {
  test("one trace runs from the client's span through the gateway into two adapters, and is in the log", async () => {
    const [traceId, clientSpan] = ['0af7651916cd43dd8448eb211c80319c', 'b7ad6b7169203331'];
    const client = await trivium.connect();
    await client.clientInfo({ traceparent: `00-${traceId}-${clientSpan}-01` });
    await client.sql('SELECT name, score FROM people JOIN raw.scores USING (id)');

    const pathOf = (span: Span | undefined): string =>
      span?.parentSpanId === clientSpan
        ? span.name
        : span
          ? `${pathOf(spans.find(({ spanId }) => spanId === span.parentSpanId))} > ${span.name}`
          : '?';
    const paths = () =>
      spans
        .filter((span) => span.traceId === traceId)
        .map((span) => `${span.service}: ${pathOf(span)}`)
        .sort();
    await expect
      .poll(paths, { timeout: 30_000 })
      .toEqual([
        'trivium-adapter-files: sql statement > relational fragment > call to the store',
        'trivium-adapter-postgres: sql statement > relational fragment > call to the store',
        'trivium-gateway: sql statement',
        'trivium-gateway: sql statement > compile',
        'trivium-gateway: sql statement > plan',
        'trivium-gateway: sql statement > relational fragment',
        'trivium-gateway: sql statement > relational fragment',
      ]);
    const logged = trivium
      .output()
      .split('\n')
      .filter((line) => line.includes(traceId))
      .map((line) => JSON.parse(line));
    expect(logged).toMatchObject([
      { msg: 'Slow statement', user: 'pa', outcome: 'ok', statement: expect.stringContaining('raw.scores') },
    ]);
    expect(received + trivium.output()).not.toContain('hunter2');
  });

  test('metrics count statements by their outcome', async () => {
    await expect(trivium.client.cypher('RETURN')).rejects.toMatchObject({ code: 'SYNTAX_ERROR' });
    const metrics = await (await get('/metrics')).text();
    expect(metrics).toContain('trivium_statements_total{language="cypher",outcome="SYNTAX_ERROR"} 1\n');
    expect(metrics).toMatch(/^trivium_statement_duration_seconds_count\{language="sql"\} [1-9]/m);
    expect(metrics).toMatch(/^trivium_connections [1-9]/m);
  });

  test.each(['/healthz', '/readyz'])('%s answers', async (path) => expect((await get(path)).status).toBe(200));
});

describe('the shell, on a script,', () => {
  async function runScript(script: string) {
    const shell = spawnCli(['shell', '--port', String(trivium.port), '--format', 'csv']);
    shell.child.stdin!.end(script);
    return [await shell.exited, shell.output()];
  }

  test('takes statements of several lines, and switches language and namespace', async () => {
    const script = String.raw`SELECT id FROM people -- not here;
      WHERE name = 'Ann;' ||
        ' and Bo';
      \d people
      \use raw
      \mongo
      db.scores.find({
        id: 1
      })
      \cypher
      MATCH (s:scores) RETURN s.score AS score`;
    const described = 'column,type,notes\nid,INTEGER,"not null, primary key"\nname,VARCHAR(20),""\n';
    expect(await runScript(script)).toEqual([0, `id\n1\n${described}document\n"{""id"":1,""score"":9}"\nscore\n9\n`]);
  });

  test('stops at the first error, and fails', async () => {
    expect(await runScript('SELECT nme FROM people;\nSELECT 1;\n')).toEqual([
      1,
      expect.stringMatching(/^UNKNOWN_COLUMN.*"name"\?\n$/),
    ]);
  });
});
