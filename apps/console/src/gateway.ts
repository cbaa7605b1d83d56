import type { AnswerOf, Calls, Credentials, Failure, RequestOf, Welcome } from '@trivium/console-door/api';
import { hasCode, TriviumError } from '@trivium/errors';
import { Stored } from './storage';

/** Statements have a connection to themselves, so the catalog neither waits for them nor joins their transaction. */
interface Connections {
  readonly statements: Welcome;
  readonly catalog: Welcome;
}

type OnEnd = (reason?: string) => void;

const statementCalls = new Set<keyof Calls>(['run', 'more', 'explain', 'cancel', 'ping']);

const stored = new Stored<Connections>('sessionStorage', 'connections');

const bodyOf = <T>(response: { json(): Promise<T> }): Promise<T> => response.json();

async function post<Name extends keyof Calls>(
  name: Name,
  request: RequestOf<Name>,
  token = '',
): Promise<AnswerOf<Name>> {
  const response = await fetch(`api/${name}`, {
    method: 'POST',
    headers: { 'content-type': 'application/json', authorization: `Bearer ${token}` },
    body: JSON.stringify(request),
  }).catch(() => undefined);
  if (!response?.headers.get('content-type')?.includes('json')) {
    throw new TriviumError('PROTOCOL_ERROR', response ? await response.text() : 'The gateway cannot be reached.');
  }
  if (response.ok) return bodyOf<AnswerOf<Name>>(response);
  const { code, message, ...context } = await bodyOf<Failure>(response);
  throw new TriviumError(code, message, context);
}

/** The gateway, as one user who has logged in. */
export class Gateway {
  private constructor(
    private readonly connections: Connections,
    private readonly onEnd: OnEnd,
  ) {}

  static async logIn(credentials: Credentials, onEnd: OnEnd): Promise<Gateway> {
    const connections = { statements: await post('login', credentials), catalog: await post('login', credentials) };
    stored.write(connections);
    return new Gateway(connections, onEnd);
  }

  /** The login of this tab, from before it was reloaded. */
  static resume(onEnd: OnEnd): Gateway | undefined {
    const connections = stored.read();
    return connections && new Gateway(connections, onEnd);
  }

  get welcome(): Welcome {
    return this.connections.statements;
  }

  async call<Name extends keyof Calls>(name: Name, request: RequestOf<Name>): Promise<AnswerOf<Name>> {
    const { token } = this.connections[statementCalls.has(name) ? 'statements' : 'catalog'];
    try {
      return await post(name, request, token);
    } catch (error) {
      if (hasCode(error, 'UNKNOWN_CONNECTION')) this.logOut(error.message);
      throw error;
    }
  }

  logOut(reason?: string): void {
    const { statements, catalog } = this.connections;
    stored.write(undefined);
    void Promise.allSettled([statements, catalog].map(({ token }) => post('logout', {}, token)));
    this.onEnd(reason);
  }
}
