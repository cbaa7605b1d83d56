import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf, TriviumError } from '@trivium/errors';
import { sentence } from '@trivium/sql-source';
import type { TrinoOptions } from '../options';

/** The protocol asks a client to try again after these. */
const BUSY = [429, 502, 503, 504];
const RETRY_MILLIS = 100;
/** Trino answers each request within seconds, with or without rows. */
const SILENCE_MILLIS = 120_000;

interface Reply {
  /** Absent if the connection failed. */
  readonly status?: number;
  readonly text: string;
  readonly retryMillis?: number;
}

/** Requests to one coordinator. */
export class Http {
  private readonly headers: Readonly<Record<string, string>>;

  constructor(private readonly options: TrinoOptions) {
    const { user, password } = options;
    const utf8 = Buffer.from(user).toString('latin1');
    this.headers = {
      'X-Trino-User': utf8,
      'X-Trino-Source': 'trivium',
      // Without it, times come with three places only.
      'X-Trino-Client-Capabilities': 'PARAMETRIC_DATETIME',
      ...(password && { Authorization: `Basic ${Buffer.from(`${user}:${password}`).toString('base64')}` }),
    };
  }

  /**
   * Any request may be repeated: a page comes again until the next is asked for, and a query that was posted does not
   * start until its first page is.
   */
  async request(
    uri: string,
    init: Pick<RequestInit, 'method' | 'body' | 'signal'> & { session?: string },
  ): Promise<string> {
    let deadline: number | undefined;
    for (let tries = 1; ; tries++) {
      const { status, text, retryMillis = RETRY_MILLIS * tries } = await this.send(uri, init);
      if (status !== undefined && status < 300) return text;
      deadline ??= Date.now() + this.options.retry_timeout;
      // A server that is not there at all is reported at once.
      const mayPass = status === undefined ? init.method === 'GET' || tries === 1 : BUSY.includes(status);
      if (!mayPass || Date.now() + retryMillis > deadline) throw refusal(status, text);
      await sleep(retryMillis, undefined, { signal: init.signal ?? undefined }).catch(() => undefined);
    }
  }

  private async send(uri: string, { session, signal, ...init }: Parameters<Http['request']>[1]): Promise<Reply> {
    // The login goes only to the address that was configured, whatever host the server names.
    const { pathname, search } = new URL(uri, this.options.url);
    const url = Object.assign(new URL(this.options.url), { pathname, search });
    const headers = { ...this.headers, ...(session && { 'X-Trino-Session': session }) };
    const stop = new AbortController();
    const abort = (): void => stop.abort(new Error('no answer'));
    const timer = setTimeout(abort, SILENCE_MILLIS);
    signal?.addEventListener('abort', abort);
    try {
      signal?.throwIfAborted();
      const response = await fetch(url, { ...init, headers, redirect: 'manual', signal: stop.signal });
      const retryMillis = Number(response.headers.get('Retry-After')) * 1000 || undefined;
      return { status: response.status, text: await response.text(), retryMillis };
    } catch (error) {
      signal?.throwIfAborted();
      return { text: messageOf(error instanceof Error && error.cause ? error.cause : error) };
    } finally {
      clearTimeout(timer);
      signal?.removeEventListener('abort', abort);
    }
  }
}

function refusal(status: number | undefined, text: string): TriviumError {
  if (status === undefined)
    return new TriviumError('SOURCE_UNAVAILABLE', sentence(`The connection to Trino failed: ${text || 'refused'}`));
  const reason = text.startsWith('<') ? '' : text.trim().slice(0, 200);
  const message = sentence(`Trino answered with status ${status}${reason && `: ${reason}`}`);
  if (status === 401 || status === 403) return new TriviumError('AUTHENTICATION_FAILED', message);
  return new TriviumError(BUSY.includes(status) ? 'SOURCE_UNAVAILABLE' : 'SOURCE_ERROR', message);
}
