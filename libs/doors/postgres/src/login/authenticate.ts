import { randomBytes } from 'node:crypto';
import type { Login, ScramChallenge, Session, Sessions } from '@trivium/contracts';
import { isLoopback } from '@trivium/door-kit';
import { hasCode } from '@trivium/errors';
import { PgError, protocolViolation, sqlStates, unsupported } from '../errors';
import type { Channel } from '../protocol/channel';
import { decodeText, Reader } from '../protocol/reader';
import { responses } from '../protocol/responses';
import { LOGIN_BYTES } from './startup';

const steps = { ok: 0, clearPassword: 3, sasl: 10, saslContinue: 11, saslFinal: 12 } as const;
const MECHANISM = 'SCRAM-SHA-256';

function tell({ out }: Channel, step: keyof typeof steps, text = ''): void {
  out.message(responses.authentication, () => {
    out.int32(steps[step]);
    out.text(text);
  });
}

async function ask(channel: Channel, step: keyof typeof steps, text?: string): Promise<Reader> {
  tell(channel, step, text);
  await channel.flush();
  const { type, body } = await channel.receive(LOGIN_BYTES);
  if (type !== 'p') throw protocolViolation('A password was expected.');
  return new Reader(body);
}

/** The exchange of RFC 5802, up to the client's proof. */
async function scramLogin(channel: Channel, user: string, { salt, iterations }: ScramChallenge): Promise<Login> {
  const initial = await ask(channel, 'sasl', `${MECHANISM}\0\0`);
  if (initial.string() !== MECHANISM) throw unsupported(`Another mechanism than ${MECHANISM}`);
  const first = decodeText(initial.cell() ?? Buffer.alloc(0));
  const [, header, clientFirst, clientNonce] = /^([ny],,)(n=[^,]*,r=([!-+\--~]+).*)$/.exec(first) ?? [];
  if (header === undefined) throw protocolViolation("The client's first SCRAM message is malformed.");

  const nonce = `${clientNonce}${randomBytes(18).toString('base64')}`;
  const serverFirst = `r=${nonce},s=${salt},i=${iterations}`;
  const final = decodeText((await ask(channel, 'saslContinue', serverFirst)).bytes());
  const [, clientFinal = '', proof = ''] = /^(.*),p=([^,]*)$/.exec(final) ?? [];
  if (!`${clientFinal},`.startsWith(`c=${btoa(header)},r=${nonce},`))
    throw protocolViolation("The client's last SCRAM message does not match its first.");
  return { kind: 'scram', user, proof, transcript: [clientFirst, serverFirst, clientFinal].join() };
}

async function clearLogin(channel: Channel, user: string): Promise<Login> {
  if (!channel.isEncrypted && !isLoopback(channel.remoteAddress)) {
    throw new PgError(sqlStates.invalidAuthorization, `The password of "${user}" cannot yet be checked without TLS.`, {
      hint: 'Log in once over TLS or loopback, or through another door, or set the password again.',
    });
  }
  return { kind: 'password', user, password: (await ask(channel, 'clearPassword')).string() };
}

export async function authenticate(channel: Channel, sessions: Sessions, user: string): Promise<Session> {
  const challenge = await sessions.challenge(user);
  let login: Login = { kind: 'password', user, password: '' };
  if (challenge.kind === 'scram') login = await scramLogin(channel, user, challenge);
  if (challenge.kind === 'password') login = await clearLogin(channel, user);
  const session = await sessions
    .open({ ...login, origin: { door: 'postgres', address: channel.remoteAddress } }, { dialect: 'postgres' })
    .catch((error) => {
      throw hasCode(error, 'LIMIT_EXCEEDED') ? new PgError(sqlStates.tooManyConnections, error.message) : error;
    });
  if (challenge.kind === 'scram' && login.kind === 'scram')
    tell(channel, 'saslFinal', `v=${challenge.sign(login.transcript)}`);
  tell(channel, 'ok');
  return session;
}
