import { TriviumError } from '@trivium/errors';
import { parse } from 'lossless-json';
import { z } from 'zod';
import { errorOf } from '../errors';
import type { TrinoOptions } from '../options';
import { Http } from './http';

export type JsonRow = readonly unknown[];

const pageShape = z.object({
  id: z.string(),
  nextUri: z.string().optional(),
  data: z.custom<readonly JsonRow[]>(Array.isArray).optional(),
  error: z.object({ message: z.string().optional(), errorName: z.string(), errorType: z.string() }).optional(),
});

type Page = z.output<typeof pageShape>;

/** A cell that JSON.parse might round. */
const LONG_INTEGER = /[[,]-?\d{16,}[,\]]/;

const exactNumber = (text: string): number | bigint => (/^-?\d{16,}$/.test(text) ? BigInt(text) : Number(text));

function pageOf(text: string): Page {
  try {
    return pageShape.parse(LONG_INTEGER.test(text) ? parse(text, null, exactNumber) : JSON.parse(text));
  } catch (cause) {
    throw new TriviumError('SOURCE_ERROR', "The server's answer is not in Trino's protocol.", { cause });
  }
}

/** Trino's own client for Node rounds a BIGINT to 53 bits and never tries again, so the protocol is spoken here. */
export class TrinoClient {
  private readonly http: Http;

  constructor(options: TrinoOptions) {
    this.http = new Http(options);
  }

  /**
   * The rows of a statement, one page ahead of the reader. A query that is left early is cancelled.
   * @param session properties, as `name=value,name=value`
   */
  async *pages(body: string, signal?: AbortSignal, session?: string): AsyncGenerator<readonly JsonRow[]> {
    const stop = new AbortController();
    let nextUri: string | undefined;
    const leave = (): void => {
      stop.abort(signal?.reason);
      if (nextUri) this.http.request(nextUri, { method: 'DELETE' }).catch(() => undefined);
      nextUri = undefined;
    };
    signal?.throwIfAborted();
    // Also while the reader holds a page, and so does not come back here.
    signal?.addEventListener('abort', leave);
    try {
      let coming = this.http.request('/v1/statement', { method: 'POST', body, session, signal: stop.signal });
      for (;;) {
        const page = pageOf(await coming);
        signal?.throwIfAborted();
        nextUri = page.nextUri;
        if (page.error) throw errorOf(page.error);
        if (nextUri) coming = this.http.request(nextUri, { method: 'GET', signal: stop.signal });
        coming.catch(() => undefined);
        if (page.data?.length) yield page.data;
        if (!page.nextUri) return;
      }
    } finally {
      signal?.removeEventListener('abort', leave);
      leave();
    }
  }

  async rows(text: string, signal?: AbortSignal): Promise<JsonRow[]> {
    const pages: (readonly JsonRow[])[] = [];
    for await (const page of this.pages(text, signal)) pages.push(page);
    return pages.flat();
  }
}
