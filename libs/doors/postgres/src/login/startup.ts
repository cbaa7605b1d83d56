import type { SecureContext } from 'node:tls';
import { PgError, protocolViolation, sqlStates, unsupported } from '../errors';
import type { Channel } from '../protocol/channel';
import { Reader } from '../protocol/reader';
import { responses } from '../protocol/responses';
import { DATABASE } from './server-identity';

/** What a peer may cost before it has logged in. */
export const LOGIN_BYTES = 10_000;

/** These stand where a version would. */
const CANCEL_REQUEST = 80_877_102;
const TLS_REQUEST = 80_877_103;
const GSS_REQUEST = 80_877_104;

const MAJOR_VERSION = 3;
const EXTENSION_PREFIX = '_pq_.';

export type Startup =
  /** `key` is the BackendKeyData of the connection that is meant. */
  | { readonly kind: 'cancel'; readonly key: Buffer }
  | { readonly kind: 'login'; readonly user: string; readonly settings: ReadonlyMap<string, string> };

/** libpq's `options`: `-c name=value` and `--name=value`, in which a backslash keeps a blank. */
function settingsIn(options: string): [string, string][] {
  const words = (options.match(/(?:\\[^]|[^\s\\])+/g) ?? []).map((word) => word.replace(/\\([^])/g, '$1'));
  return words
    .map((word, index) => (words[index - 1] === '-c' ? `-c${word}` : word))
    .filter((word) => word !== '-c')
    .map((word) => {
      const [, name, value] = /^(?:-c|--)([^=]+)=([^]*)$/.exec(word) ?? [];
      if (name === undefined || value === undefined) throw unsupported(`The option "${word}"`, 'Write -c name=value.');
      return [name.replaceAll('-', '_'), value];
    });
}

function readLogin({ out }: Channel, version: number, reader: Reader): Startup {
  if (version >> 16 !== MAJOR_VERSION) throw unsupported(`Protocol ${version >>> 16}.${version & 0xffff}`, 'Use 3.0.');
  const parameters = new Map<string, string>();
  for (let name = reader.string(); name !== ''; name = reader.string()) parameters.set(name, reader.string());
  reader.finish();

  const extensions = [...parameters.keys()].filter((name) => name.startsWith(EXTENSION_PREFIX));
  if ((version & 0xffff) > 0 || extensions.length > 0) {
    out.message(responses.negotiateVersion, () => {
      out.int32(MAJOR_VERSION << 16);
      out.int32(extensions.length);
      for (const name of extensions) out.string(name);
    });
  }

  const user = parameters.get('user');
  if (!user) throw new PgError(sqlStates.invalidAuthorization, 'The startup message names no user.');
  // A client that is given no database sends its user's name in place of one.
  const database = parameters.get('database') || DATABASE;
  if (database !== DATABASE && database !== user) {
    const hint = `The one database is "${DATABASE}". Its namespaces are schemas.`;
    throw new PgError(sqlStates.invalidCatalogName, `There is no database "${database}".`, { hint });
  }
  if (!/^(false|off|no|0)$/i.test(parameters.get('replication') ?? 'off')) throw unsupported('Replication');
  const options = settingsIn(parameters.get('options') ?? '');
  for (const name of ['user', 'database', 'replication', 'options', ...extensions]) parameters.delete(name);
  return { kind: 'login', user, settings: new Map([...options, ...parameters]) };
}

/** Reads a connection's first messages. With `tls`, a login needs it; a cancel request, as at PostgreSQL, does not. */
export async function readStartup(channel: Channel, tls: SecureContext | undefined): Promise<Startup> {
  const offered = new Set<number>();
  for (;;) {
    const reader = new Reader((await channel.receive(LOGIN_BYTES, 0)).body);
    const code = reader.int32();
    if (code === CANCEL_REQUEST) return { kind: 'cancel', key: reader.bytes() };
    if (code !== TLS_REQUEST && code !== GSS_REQUEST) {
      if (tls && !channel.isEncrypted)
        throw new PgError(sqlStates.invalidAuthorization, 'This gateway takes only TLS connections.', {
          hint: 'Set sslmode=require.',
        });
      return readLogin(channel, code, reader);
    }
    if (offered.has(code)) throw protocolViolation('Encryption was asked for twice.');
    offered.add(code);
    if (code === TLS_REQUEST && tls) {
      await channel.startTls(tls);
    } else {
      channel.out.text('N');
      await channel.flush();
    }
  }
}
