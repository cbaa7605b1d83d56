import { createHash } from 'node:crypto';
import type { Socket } from 'node:net';
import { toTriviumError, TriviumError } from '@trivium/errors';
import type { Response } from '../messages';

/** A client that keeps its sockets open, and closes one this soon after an answer, may not have got the answer. */
const RESEND_WINDOW_MILLIS = 1000;

/** What is known of the socket that carried a request. */
export interface Carrier {
  readonly socket: Socket;
  /** It had carried a request before. */
  readonly isReused: boolean;
}

interface Answered extends Carrier {
  readonly digest: Buffer;
  readonly response: Response;
  readonly wasLost: boolean;
  readonly answeredAt: number;
}

const digestOf = (body: Buffer): Buffer => createHash('sha256').update(body).digest();

/** A failure counts: a batch may have written before it failed, and a failed commit would succeed the second time. */
const isUnsafeToRepeat = (response: Response): boolean =>
  response.kind === 'error' ||
  response.kind === 'executeBatch' ||
  (response.kind === 'executeResults' && 'count' in response.outcome);

/** The answer to a request that equals the one before it, or undefined if the client means it to run again. */
function answerToRepeat({ socket, isReused, response, wasLost, answeredAt }: Answered): Response | undefined {
  if (wasLost) return response;
  if (!isReused || socket.writable || performance.now() - answeredAt > RESEND_WINDOW_MILLIS) return undefined;
  if (response.kind === 'error') return response;
  const message = 'This write repeats one that succeeded, but whose answer may have been lost.';
  const hint = 'It was not run again. To run it twice, send it once more.';
  return { kind: 'error', error: new TriviumError('OUTCOME_UNKNOWN', message, { hint }) };
}

/**
 * Java sends a request again when its socket closes unanswered, and nothing in the request says so: two equal inserts
 * look the same. The fate of the socket tells them apart.
 */
export class ResendGuard {
  private last: Answered | undefined;

  /** Call it in the connection's turn, so that a resend waits for the request that it repeats. */
  async run(body: Buffer, { socket, isReused }: Carrier, work: () => Promise<Response>): Promise<Response> {
    const { last } = this;
    const isRepeat = last !== undefined && last.socket !== socket && last.digest.equals(digestOf(body));
    const response =
      (isRepeat ? answerToRepeat(last) : undefined) ??
      (await work().catch((thrown): Response => ({ kind: 'error', error: toTriviumError(thrown) })));
    this.last = isUnsafeToRepeat(response)
      ? { digest: digestOf(body), response, socket, isReused, wasLost: !socket.writable, answeredAt: performance.now() }
      : undefined;
    return response;
  }
}
