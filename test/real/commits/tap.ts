import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';

/**
 * - `before`: the server never gets the message.
 * - `after`: the server has acted on it, and its answer is lost.
 * - `late`: the server gets it only when the test says so, although its sender is long dead.
 */
export type Moment = 'before' | 'after' | 'late';

export interface Caught {
  /** Delivers a `late` message, waits for the server's word on it, and cuts the connection. */
  release(): Promise<void>;
}

interface Trap {
  readonly pattern: RegExp;
  readonly moment: Moment;
  /** What each client has sent since the trap was set. */
  readonly sent: Map<Socket, string>;
  spring(caught: Caught): void;
}

/** Sits on the wire to a real server, and stops one message there, so that a test can crash at exactly that step. */
export class Tap {
  private trap: Trap | undefined;
  private readonly sockets = new Set<Socket>();
  private readonly server = createServer({ noDelay: true }, (client) => this.relay(client));

  constructor(private readonly target: URL) {}

  /** Gives the URL that reaches the server through the tap. */
  async open(): Promise<string> {
    await once(this.server.listen(0, '127.0.0.1'), 'listening');
    const url = new URL(this.target);
    url.host = `127.0.0.1:${(this.server.address() as AddressInfo).port}`;
    return url.href;
  }

  /** Stops the message that makes what one connection has sent from now on match the pattern. */
  catch(pattern: RegExp, moment: Moment): Promise<Caught> {
    return new Promise((spring) => (this.trap = { pattern, moment, sent: new Map(), spring }));
  }

  close(): void {
    this.server.close();
    for (const socket of this.sockets) socket.destroy();
  }

  private relay(client: Socket): void {
    const server = connect({ host: this.target.hostname, port: Number(this.target.port), noDelay: true });
    let held = false;
    const cut = () => [client, server].forEach((socket) => (socket.destroy(), this.sockets.delete(socket)));
    const answered = () =>
      new Promise((resolve) =>
        server.destroyed ? resolve(null) : server.once('data', resolve).once('close', resolve),
      );
    for (const socket of [client, server]) {
      this.sockets.add(socket);
      socket.on('error', () => undefined).on('close', () => held || cut());
    }
    server.on('data', (data) => held || client.write(data));
    client.on('data', async (data) => {
      const { trap } = this;
      if (held) return;
      trap?.sent.set(client, (trap.sent.get(client) ?? '') + data.toString('latin1'));
      if (!trap?.pattern.test(trap.sent.get(client)!)) return void server.write(data);
      [held, this.trap] = [true, undefined];
      const deliver = () => (server.write(data), answered());
      if (trap.moment === 'after') await deliver();
      trap.spring({
        async release() {
          if (trap.moment === 'late') await deliver();
          cut();
        },
      });
    });
  }
}
