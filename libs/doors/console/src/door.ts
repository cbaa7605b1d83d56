import { randomBytes } from 'node:crypto';
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Welcome } from './api';
import type { Sessions } from '@trivium/contracts';
import { Leases } from '@trivium/door-kit';
import { errorCodes, hasCode, toTriviumError, TriviumError } from '@trivium/errors';
import { assetAt } from './assets';
import { readJson, shaped } from './body';
import { calls, credentials } from './calls';
import { Connection } from './connection';
import { emitTo, failureOf } from './events';
import { objectionTo, protectiveHeaders } from './guards';
import type { ConsoleOptions } from './options';

const API = '/api/';
const LOGIN_BYTES = 65_536;

const randomText = (): string => randomBytes(24).toString('base64url');

function send(response: ServerResponse, status: number, type: string, text: string): void {
  response.writeHead(status, { 'content-type': `${type}; charset=utf-8` }).end(text);
}

function statusOf(error: TriviumError): number {
  if (errorCodes[error.code].fault === 'internal') return 500;
  return hasCode(error, 'AUTHENTICATION_FAILED', 'UNKNOWN_CONNECTION') ? 401 : 400;
}

/** The console's files and its calls, as a route of an HTTP server. */
export class ConsoleDoor {
  private readonly leases: Leases<Connection>;

  constructor(
    private readonly sessions: Sessions,
    private readonly options: ConsoleOptions,
  ) {
    this.leases = new Leases(options.idleConnectionMillis);
  }

  async handle(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const styleNonce = randomText();
    response.setHeaders(protectiveHeaders(styleNonce));
    const objection = objectionTo(request, this.options.consoleHosts ?? []);
    if (objection) return send(response, 403, 'text/plain', objection);

    const [path = ''] = (request.url ?? '').split('?');
    const methods = path.startsWith(API) ? ['POST'] : ['GET', 'HEAD'];
    if (!methods.includes(request.method ?? '')) return void response.writeHead(405, { allow: methods.join() }).end();
    if (path.startsWith(API)) return this.answer(path.slice(API.length), request, response);
    const asset = await assetAt(path, styleNonce);
    return asset ? send(response, 200, asset.type, asset.text) : send(response, 404, 'text/plain', 'Not found');
  }

  close(): Promise<void> {
    return this.leases.closeAll();
  }

  private async answer(name: string, request: IncomingMessage, response: ServerResponse): Promise<void> {
    try {
      const answer = await (name === 'login' ? this.login(request) : this.perform(name, request, response));
      if (response.headersSent) response.end();
      else send(response, 200, 'application/json', JSON.stringify(answer));
    } catch (thrown) {
      const error = toTriviumError(thrown);
      // Events that just stop must not pass for all of them.
      if (response.headersSent) response.destroy();
      else send(response, statusOf(error), 'application/json', JSON.stringify(failureOf(error)));
    }
  }

  private async login(request: IncomingMessage): Promise<Welcome> {
    const { user, password } = shaped(credentials, await readJson(request, LOGIN_BYTES));
    const origin = { door: 'console', address: request.socket.remoteAddress } as const;
    const session = await this.sessions.open({ kind: 'password', user, password, origin });
    const token = randomText();
    await this.leases.add(token, new Connection(session, this.sessions.limits, this.options));
    const { examples = [] } = this.options;
    return { token, user: session.user, isAdministrator: session.isAdministrator, examples };
  }

  /** The token is not a cookie, so a browser never adds it to another site's request. */
  private async perform(name: string, request: IncomingMessage, response: ServerResponse): Promise<unknown> {
    const token = request.headers.authorization?.replace(/^Bearer /, '') ?? '';
    const lease = this.leases.find(token);
    if (!lease) throw new TriviumError('UNKNOWN_CONNECTION', 'The connection has ended. Log in again.');
    if (name === 'logout') return this.leases.close(token).then(() => null);
    const call = calls.get(name);
    if (!call) throw new TriviumError('PROTOCOL_ERROR', 'There is no such call.');
    const body = await readJson(request, this.sessions.limits.messageBytes);
    const emit = emitTo(response);
    lease.renew();
    if (call.overlaps) return call.perform(lease.holder, body, emit);

    return lease.run((connection) => {
      // A page that is closed or reloaded leaves nobody to wait for its statement.
      if (response.destroyed) throw new TriviumError('CANCELLED', 'The request was given up before its turn.');
      const cancel = (): void => connection.session.cancel();
      response.once('close', cancel);
      return call.perform(connection, body, emit).finally(() => response.off('close', cancel));
    });
  }
}
