import { createHash } from 'node:crypto';
import type { Socket } from 'node:net';
import { TriviumError } from '@trivium/errors';
import type { Response } from '../messages';

/** A client that keeps its sockets open, and closes one this soon after an answer, may not have got the answer. */
const DOUBT_MILLIS = 1000;

const isWrite = (response: Response): boolean =>
  response.kind === 'executeBatch' || (response.kind === 'executeResults' && 'count' in response.outcome);

interface Write {
  readonly digest: Buffer;
  readonly response: Response;
  readonly socket: Socket;
  readonly wasLost: boolean;
  readonly wasReused: boolean;
  readonly answeredAt: number;
}

/** What is known of the socket that carried a request. */
export interface Carrier {
  readonly socket: Socket;
  /** It had carried a request before. */
  readonly isReused: boolean;
}

/**
 * Java sends a request again when its socket closes unanswered, and nothing in the request says so: two equal inserts
 * look the same. The fate of the socket tells them apart.
 */
export class ResendGuard {
  private last: Write | undefined;

  /** Call it in the connection's turn, so that a resend waits for the request that it repeats. */
  async run(body: Buffer, { socket, isReused }: Carrier, work: () => Promise<Response>): Promise<Response> {
    const { last } = this;
    this.last = undefined;
    const digest = (): Buffer => createHash('sha256').update(body).digest();
    const isRepeat = last !== undefined && last.socket !== socket && last.digest.equals(digest());
    if (isRepeat && !last.wasLost && isDoubtful(last)) throw repeated();
    const response = isRepeat && last.wasLost ? last.response : await work();
    if (isWrite(response)) {
      const fate = { wasLost: !socket.writable, wasReused: isReused, answeredAt: performance.now() };
      this.last = { digest: digest(), response, socket, ...fate };
    }
    return response;
  }
}

const isDoubtful = ({ socket, wasReused, answeredAt }: Write): boolean =>
  wasReused && !socket.writable && performance.now() - answeredAt < DOUBT_MILLIS;

const repeated = (): TriviumError =>
  new TriviumError('OUTCOME_UNKNOWN', 'This write repeats one that succeeded, but whose answer may have been lost.', {
    hint: 'It was not run again. To run it twice, send it once more.',
  });
