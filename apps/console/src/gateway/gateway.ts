import type { AnswerOf, Calls, Credentials, EventOf, RequestOf, Streams, Welcome } from '@trivium/console-door/api';
import { hasCode } from '@trivium/errors';
import { Stored } from '../kept/storage';
import { call, stream, type StreamRequest } from './transport';

interface Logins {
  readonly statements: Welcome;
  readonly catalog: Welcome;
}

/** One connection to the gateway. */
class Line {
  constructor(
    private readonly token: string,
    private readonly onEnd: () => void,
  ) {}

  call<Name extends keyof Calls>(name: Name, request: RequestOf<Name>, signal?: AbortSignal): Promise<AnswerOf<Name>> {
    return this.watch(call(name, request, { token: this.token, signal }));
  }

  stream<Name extends keyof Streams>(
    name: Name,
    request: StreamRequest<Name>,
    onEvent: (event: EventOf<Name>) => void,
    signal?: AbortSignal,
  ): Promise<void> {
    return this.watch(stream(name, request, { token: this.token, signal }, onEvent));
  }

  private async watch<T>(work: Promise<T>): Promise<T> {
    try {
      return await work;
    } catch (error) {
      if (hasCode(error, 'UNKNOWN_CONNECTION')) this.onEnd();
      throw error;
    }
  }
}

type OnEnd = (notice?: string) => void;

const stored = new Stored<Logins>('sessionStorage', 'connections');
const storedStake = new Stored<Stake>('sessionStorage', 'stake');

const LOSSES = {
  transaction: 'Its open transaction was rolled back. ',
  statement: 'The outcome of the last statement is unknown. ',
  nothing: '',
};

/** What the end of the connection, or of the page, would leave undone or in doubt. */
type Stake = keyof typeof LOSSES;

/** The gateway, as one user who has logged in. */
export class Gateway {
  readonly welcome: Welcome;
  readonly statements: Line;
  /** For the tree and administration, which must neither wait for the user's statements nor join their transaction. */
  readonly catalog: Line;
  private hasEnded = false;

  private constructor(
    private readonly logins: Logins,
    private readonly onEnd: OnEnd,
  ) {
    const lost = (): void => this.logOut(`The connection has ended. ${LOSSES[this.stake]}Log in again.`);
    this.welcome = logins.statements;
    this.statements = new Line(logins.statements.token, lost);
    this.catalog = new Line(logins.catalog.token, lost);
  }

  static async logIn(credentials: Credentials, onEnd: OnEnd): Promise<Gateway> {
    const logIn = (): Promise<Welcome> => call('login', credentials, { token: '' });
    const logins = { statements: await logIn(), catalog: await logIn() };
    stored.write(logins);
    storedStake.write('nothing');
    return new Gateway(logins, onEnd);
  }

  /** The login of this browser tab, from before it was reloaded. */
  static resume(onEnd: OnEnd): Gateway | undefined {
    const logins = stored.read();
    return logins && new Gateway(logins, onEnd);
  }

  /** It outlasts a reload. */
  get stake(): Stake {
    return storedStake.read() ?? 'nothing';
  }

  set stake(stake: Stake) {
    storedStake.write(stake);
  }

  logOut(notice?: string): void {
    if (this.hasEnded) return;
    this.hasEnded = true;
    stored.write(undefined);
    const { statements, catalog } = this.logins;
    void Promise.allSettled([statements, catalog].map(({ token }) => call('logout', {}, { token })));
    this.onEnd(notice);
  }
}
