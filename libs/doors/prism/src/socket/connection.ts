import type { Socket } from 'node:net';
import { setTimeout as delay } from 'node:timers/promises';
import type { Sessions } from '@trivium/contracts';
import { TriviumError } from '@trivium/errors';
import { apiVersions, dialects, greetings, MessageBuffer } from '@trivium/prism-wire';
import { requireMemory } from '@trivium/resources';
import { Conversation, loginOf, settingsOf } from '../conversation';
import { answer } from './answers';
import { type Answer, decodeQuestion, encodeAnswer, failure, type Question, requestIdOf } from './envelope';

export type Transport = keyof typeof greetings;

/** What a peer may cost before it has logged in. */
const LOGIN_BYTES = 65_536;
const LOGIN_MILLIS = 30_000;

/** Reading goes on while a request runs, so that a disconnect is seen, but only this far ahead. */
const READ_AHEAD_BYTES = 2 ** 20;

/** Many clients that each send one at once must not fill the memory. */
const LARGE_MESSAGE_BYTES = 8 * 2 ** 20;

/** JDBC hangs for good if the error overtakes its handling of the response before it. */
const LEGACY_ERROR_DELAY_MILLIS = 50;

/** How long a peer has to read our last words, and, while draining, to fetch its next page. */
const LINGER_MILLIS = 1000;

/** One socket: the greeting, the login, and then requests, one at a time and in order. */
export class Connection {
  /** Resolves once the socket is closed and the session has rolled back. */
  readonly closed: Promise<void>;
  private readonly input = new MessageBuffer();
  private phase: 'greeting' | 'login' | 'incompatible' | 'ready' | 'ending' = 'greeting';
  private conversation: Conversation | undefined;
  private isBusy = false;
  private isDraining = false;
  private deadline: NodeJS.Timeout | undefined;

  constructor(
    private readonly socket: Socket,
    private readonly transport: Transport,
    private readonly sessions: Sessions,
    private readonly legacyFrameBytes: number,
  ) {
    this.closed = new Promise((resolve) => socket.once('close', resolve)).then(() => this.release());
    socket.setNoDelay(true).setKeepAlive(true, 60_000);
    socket.on('error', () => socket.destroy());
    socket.on('end', () => this.end());
    socket.on('data', (chunk: Buffer) => this.receive(chunk));
    socket.write(greetings[transport]);
    this.destroyAfter(LOGIN_MILLIS);
  }

  /** Closes as soon as no request runs and no result is being read. */
  drain(): void {
    this.isDraining = true;
    if (this.isBusy || this.phase === 'ending') return;
    if (this.conversation?.statements.hasOpenResults) this.destroyAfter(LINGER_MILLIS);
    else this.socket.destroySoon();
  }

  destroy(): void {
    this.socket.destroy();
  }

  private receive(chunk: Buffer): void {
    if (this.phase === 'ending') return;
    this.input.push(chunk);
    try {
      if (this.input.size > LARGE_MESSAGE_BYTES) requireMemory(0);
    } catch (error) {
      return this.end(encodeAnswer(0n, failure(error)));
    }
    if (!this.isBusy) void this.serve();
    else if (this.input.size > READ_AHEAD_BYTES) this.socket.pause();
  }

  private async serve(): Promise<void> {
    this.isBusy = true;
    try {
      for (let message = this.nextMessage(); message; message = this.nextMessage()) {
        if (this.isDraining) clearTimeout(this.deadline);
        await this.respond(message);
        if (this.socket.writableNeedDrain) await this.flushed();
      }
    } catch (error) {
      // The framing is lost, and with it the id of the request.
      this.end(encodeAnswer(0n, failure(error)));
    }
    this.isBusy = false;
    this.socket.resume();
    if (this.isDraining) this.drain();
  }

  private nextMessage(): Buffer | undefined {
    if (this.phase === 'greeting') this.readGreeting();
    if (this.phase === 'greeting' || this.phase === 'ending') return undefined;
    const { messageBytes } = this.sessions.limits;
    return this.input.next(this.phase === 'ready' ? messageBytes : Math.min(messageBytes, LOGIN_BYTES));
  }

  private readGreeting(): void {
    const expected = greetings[this.transport];
    const echo = this.input.take(expected.length);
    if (echo?.equals(expected)) this.phase = 'login';
    else if (echo) this.end();
  }

  private async respond(message: Buffer): Promise<void> {
    const id = requestIdOf(message);
    const isLegacy = this.conversation?.dialect.name === 'v1';
    let announcedAt = -Infinity;
    const announce = (preliminary: Answer): void => {
      announcedAt = performance.now();
      this.send(encodeAnswer(id, preliminary, false));
    };
    try {
      const question = decodeQuestion(message);
      if (!question) throw new TriviumError('PROTOCOL_ERROR', 'The request is of no known kind.');
      // Go and .NET are the clients that give every request the id 0.
      const reply = this.conversation
        ? await answer(this.conversation, question, { announce, neverFetches: isLegacy && id === 0n })
        : await this.logIn(question);
      this.send(encodeAnswer(id, reply));
      if (question.$case === 'disconnectRequest') this.end();
    } catch (error) {
      const wait = announcedAt + LEGACY_ERROR_DELAY_MILLIS - performance.now();
      if (isLegacy && wait > 0) await delay(wait);
      this.send(encodeAnswer(id, failure(error)));
      if (this.phase === 'login') this.end();
    }
  }

  private async logIn(question: Question): Promise<Answer> {
    if (this.phase === 'incompatible') throw new TriviumError('PROTOCOL_ERROR', 'Only API 1.x and 2.x are served.');
    if (question.$case !== 'connectionRequest') {
      throw new TriviumError('PROTOCOL_ERROR', 'The first request must be a connection request.');
    }
    const major = question.value.majorApiVersion;
    if (major !== 1 && major !== 2) {
      this.phase = 'incompatible';
      return { $case: 'connectionResponse', value: { isCompatible: false, ...apiVersions[2] } };
    }
    const { limits } = this.sessions;
    const settings = settingsOf(question.value.connectionProperties);
    const login = loginOf(question.value, this.transport === 'unix');
    const session = await this.sessions.open(
      { ...login, origin: { door: 'prism', address: this.socket.remoteAddress } },
      settings,
    );
    if (this.phase === 'ending') {
      await session.close();
    } else {
      const frameBytes = major === 1 ? this.legacyFrameBytes : undefined;
      this.conversation = new Conversation(session, dialects[`v${major}`], limits, frameBytes);
      this.phase = 'ready';
      clearTimeout(this.deadline);
    }
    return { $case: 'connectionResponse', value: { isCompatible: true, ...apiVersions[major] } };
  }

  private send(message: Buffer): void {
    if (this.socket.writable) this.socket.write(message);
  }

  private flushed(): Promise<void> {
    return new Promise((resolve) => {
      const done = (): void => {
        this.socket.off('drain', done).off('close', done);
        resolve();
      };
      this.socket.on('drain', done).on('close', done);
    });
  }

  /** Input is still read, and dropped: closing on unread bytes would reset the connection and lose our last words. */
  private end(lastWords?: Buffer): void {
    if (this.phase === 'ending') return;
    this.phase = 'ending';
    if (lastWords) this.send(lastWords);
    this.socket.end().resume();
    this.destroyAfter(LINGER_MILLIS);
  }

  private destroyAfter(millis: number): void {
    clearTimeout(this.deadline);
    this.deadline = setTimeout(() => this.socket.destroy(), millis).unref();
  }

  private async release(): Promise<void> {
    this.phase = 'ending';
    clearTimeout(this.deadline);
    // Nobody is left to hear of a failed rollback, and the sources undo what was never committed.
    await this.conversation?.session.close().catch(() => undefined);
  }
}
