import { cpSync, mkdirSync, mkdtempSync, readdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { runProgram } from '../support/clients';
import { ROOT, runExample, transcriptsOf } from '../support/manual';
import { spawnProgram } from '../support/trivium';

const folder = mkdtempSync(join(tmpdir(), 'trivium-package-'));
const project = join(folder, 'project');
const cli = join(project, 'node_modules/.bin/trivium');
let server, port, consoleUrl;

const npm = (cwd, ...args) => runProgram('npm', [...args, '--prefer-offline', '--no-audit', '--no-fund'], { cwd });

/** Packs a copy, as other tests are running on this folder's build. Without a lock file it keeps the borrowed packages. */
async function tarball() {
  const copy = join(folder, 'copy');
  const isSource = (name) => !/^(\.|node_modules$|dist$|package-lock)/.test(name);
  for (const name of readdirSync(ROOT).filter(isSource))
    cpSync(join(ROOT, name), join(copy, name), { recursive: true });
  symlinkSync(join(ROOT, 'node_modules'), join(copy, 'node_modules'));
  return join(copy, (await npm(copy, 'pack')).trim().split('\n').at(-1));
}

beforeAll(async () => {
  mkdirSync(project);
  writeFileSync(join(project, 'package.json'), '{ "type": "module" }');
  await npm(
    project,
    'install',
    process.env.TRIVIUM_TEST_INSTALL === 'git' ? `git+${pathToFileURL(ROOT)}` : await tarball(),
  );
  server = spawnProgram(cli, ['start', '--demo', '--port', '0', '--http-port', '0', '--socket', 'none'], {}, project);
  await server.waitFor(/Try these/);
  port = Number(/Prism .*:(\d+)/.exec(server.output())[1]);
  consoleUrl = /Console +(\S+)/.exec(server.output())[1];
}, 900_000);

afterAll(async () => {
  await server?.stop();
  rmSync(folder, { recursive: true, force: true });
});

it("answers the README's query", async () => {
  const [{ command, output }] = transcriptsOf('README.md');
  expect(await runExample(command, cli, port)).toBe(output);
});

it('serves the console, and every file that it names', async () => {
  const page = await (await fetch(consoleUrl)).text();
  const files = [...page.matchAll(/(?:src|href)="(.+?)"/g)].map(([, name]) => name);
  expect(files).toContain('console.js');
  for (const name of files) expect((await fetch(`${consoleUrl}/${name}`)).status, name).toBe(200);
});

it('exports the client and the adapter SDK, with types', async () => {
  const consumer = `
    import { defineAdapter, serveAdapter, types } from 'trivium/adapter-sdk';
    import { connect } from 'trivium/client';

    const table = { name: 'planets', columns: { moons: types.integer }, async *rows() { yield { moons: 2 }; } };
    const adapter = await serveAdapter(defineAdapter({ type: 'sky', open: () => ({ tables: [table] }) }), { address: '127.0.0.1:0' });
    const client = await connect({ port: ${port} });
    await client.sql(\`CREATE SOURCE sky TYPE 'sky' AT '\${adapter.address}'\`);
    const result = await client.sql('SELECT moons FROM sky.planets');
    if (result.kind === 'relational') console.log(JSON.stringify(result.rows));
    await client.sql('DROP SOURCE sky');
    await client.close();
    await adapter.close();

    // @ts-expect-error: a port is a number
    export const wrongPort = () => connect({ port: '1' });
    // @ts-expect-error: there is no such type
    export const wrongType = types.planet;`;
  writeFileSync(join(project, 'consumer.ts'), consumer);
  const flags = [
    '--strict',
    '--module',
    'nodenext',
    '--types',
    'node',
    '--typeRoots',
    join(ROOT, 'node_modules/@types'),
  ];
  await runProgram(join(ROOT, 'node_modules/.bin/tsc'), [...flags, 'consumer.ts'], { cwd: project });
  expect(await runProgram(process.execPath, ['consumer.js'], { cwd: project })).toBe('[[2]]\n');
});
