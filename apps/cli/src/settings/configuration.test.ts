import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, describe, expect, it } from 'vitest';
import { everySetting, limits, server } from './catalogue';
import { Configuration, misspeltVariables } from './configuration';

const folder = mkdtempSync(join(tmpdir(), 'trivium-config-'));
afterAll(() => rmSync(folder, { recursive: true }));

function load({ flags = {}, env = {}, file }) {
  const config = join(folder, 'config');
  if (file !== undefined) writeFileSync(config, file);
  const entries = Object.entries(file === undefined ? flags : { ...flags, config });
  return Configuration.load(everySetting, new Map(entries), env);
}

const utf16 = (text) => Buffer.from(text, 'utf16le');

describe('settings', () => {
  it.each([
    [{}, 20590],
    [{ file: 'port: 1' }, 1],
    [{ file: 'port: 1', env: { TRIVIUM_PORT: '2' } }, 2],
    [{ file: 'port: 1', env: { TRIVIUM_PORT: '' } }, 1],
    [{ file: 'port: 1', env: { TRIVIUM_PORT: '2' }, flags: { port: '3' } }, 3],
    [{ file: '# nothing' }, 20590],
    [{ file: 'port:' }, 20590],
  ])('take %j as the port %i', async (places, port) => {
    expect((await load(places)).get(server.port)).toBe(port);
  });

  it.each([
    'admin-password: é0123',
    '{\r\n\t"adminPassword": "é0123"\r\n}',
    '\ufeff{"ADMIN_PASSWORD": "\\u00e90123"}',
    utf16('\ufeffadmin-password: é0123'),
    utf16('\ufeffadmin-password: é0123').swap16(),
    'port: 1\radmin-password: é0123\r',
    Buffer.from('admin-password: é0123', 'latin1'),
    utf16('admin-password: é0123'),
    utf16('admin-password: é0123').swap16(),
  ])('read file %#', async (file) => {
    expect((await load({ file })).get(server.adminPassword)).toBe('é0123');
  });

  it('read units, maps and paths in a file, and keep text as it is written', async () => {
    const configuration = await load({
      file: `{ message-bytes: 1.5KiB, statement-millis: 2min, data-dir: data, admin-password: 0123, socket: none,
               demo: yes, adapters: { postgres: "[::1]:1", other: "unix:/tmp/a b" } }`,
    });
    const settings = [
      limits.messageBytes,
      limits.statementMillis,
      server.dataDir,
      server.adminPassword,
      server.socket,
      server.demo,
    ];
    expect(settings.map((setting) => configuration.get(setting))).toEqual([
      1536,
      120_000,
      join(folder, 'data'),
      '0123',
      false,
      true,
    ]);
    expect([...configuration.get(server.adapters).values()]).toEqual(['[::1]:1', 'unix:/tmp/a b']);
  });

  it.each([
    [{ flags: { port: '70000' } }, 'Cannot use "70000" for --port: expected a port'],
    [{ env: { TRIVIUM_OPEN_CURSORS: '0' } }, 'for TRIVIUM_OPEN_CURSORS: expected a whole number'],
    [{ flags: { 'statement-millis': '1000h' } }, 'to 24 days'],
    [{ flags: { 'catalog-url': 'secret' } }, 'Cannot use the value for --catalog-url'],
    [{ flags: { 'tls-cert': join(folder, 'absent') } }, 'no such file'],
    [{ flags: { config: join(folder, 'absent') } }, 'Cannot use the configuration file'],
    [{ file: 'htp-port: 1' }, 'no setting "htp-port". Did you mean "http-port"?'],
    [{ file: 'http-port: 1\nhttpPort: 2' }, 'set twice'],
    [{ file: 'port: [1]' }, 'must be a single value'],
    [{ file: 'port=1' }, 'must hold keys and values'],
    [{ file: 'port: 1\npassword: "secret' }, /line 2: (?!.*secret)/],
    [{ file: utf16('\ufeffpassword: \ud800x') }, 'not valid'],
  ])('refuse %j', async (places, message) => {
    await expect(load(places)).rejects.toThrow(message);
  });

  it('warn of a misspelt variable, but not of those of other tools', () => {
    const warnings = misspeltVariables({
      TRIVIUM_HTTPPORT: '1',
      TRIVIUM_PORT: '1',
      TRIVIUM_CORPORA: '',
      TRIVIUM_SERVICE_HOST: '',
    });
    expect(warnings).toEqual(['TRIVIUM_HTTPPORT is not a setting. Did you mean "TRIVIUM_HTTP_PORT"?']);
  });

  it('are all in the manual', () => {
    const page = readFileSync(new URL('../../../../docs/configuration.md', import.meta.url), 'utf8');
    expect(everySetting.map(({ name }) => name).filter((name) => !page.includes(`\`--${name}\``))).toEqual([]);
  });
});
