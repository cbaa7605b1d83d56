import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { queryPostgres } from '../support/postgres';
import { CLI, startTrivium } from '../support/trivium';

test('the shell, on a terminal, completes, shows progress, cancels and keeps its history', async ({
  onTestFinished,
}) => {
  const trivium = await startTrivium();
  onTestFinished(() => trivium.stop());
  await queryPostgres(
    await trivium.databaseUrl('store'),
    'CREATE VIEW nap AS SELECT 1 AS n FROM pg_sleep(100); CREATE TABLE customers AS SELECT 4711 AS postcode',
  );

  const onTerminal = 'import pty, sys; pty.spawn(sys.argv[1:])';
  const shell = spawn('python3', ['-c', onTerminal, process.execPath, CLI, 'shell', '--port', String(trivium.port)], {
    env: { ...process.env, HOME: trivium.folder, TERM: 'xterm' },
  });
  onTestFinished(() => void shell.kill());
  let screen = '';
  shell.stdout.setEncoding('utf8').on('data', (text) => (screen += text));
  async function type(keys: string, answer: RegExp) {
    screen = '';
    shell.stdin.write(keys);
    await expect.poll(() => screen, { timeout: 60_000 }).toMatch(answer);
  }

  await type('', /public sql> /);
  await type('SELECT * FROM cust', /cust/);
  await type('\t', /omers/);
  await type(' WHERE post', /post/);
  await type('\t', /code/);
  await type(' > 0;\r', /4711[^]*Time: [^]*sql> /);
  await type('SELECT * FROM nap;\r', /Running for \d+ s/);
  await type('\x03', /CANCELLED[^]*sql> /);
  await type("ALTER USER pa PASSWORD 'hunter2';\r", /OK[^]*sql> /);
  shell.stdin.write('\\q\r');
  await once(shell, 'exit');
  expect(readFileSync(join(trivium.folder, '.trivium_history'), 'utf8')).toBe(
    'SELECT * FROM customers WHERE postcode > 0;\nSELECT * FROM nap;\n',
  );
});
