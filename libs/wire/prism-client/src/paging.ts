import { tags } from '@trivium/prism-wire';
import { type Channel, fieldOf } from './channel';
import type { FrameDecoder, Page } from './frames';
import { gather, type Result } from './result';

export interface PagingOptions {
  /** Rows in each page. By default the first page is small and later ones take about half a megabyte. */
  readonly fetchSize?: number;
}

export const FIRST_PAGE_ROWS = 1000;
const PAGE_BYTES = 2 ** 19;

/** For a request whose answer nobody needs. If the connection fails, the next request says so. */
export const inBackground = (request: Promise<unknown>): void => void request.catch(() => undefined);

/** A result whose first page has arrived. */
export interface OpenResult {
  readonly statementId: number;
  readonly first: Page;
  readonly decoder: FrameDecoder;
  /** Called once, when the result has been read or left. */
  release(isFinished: boolean): void;
}

/** Each page is asked for before the one in hand is decoded, so that the server and the caller work at once. */
export async function* pagesOf(
  channel: Channel,
  result: OpenResult,
  { fetchSize }: PagingOptions,
): AsyncGenerator<Result, void> {
  let page = result.first;
  try {
    while (!page.isLast) {
      const rows = fetchSize ?? Math.max(1, Math.round((PAGE_BYTES * page.rows) / page.bytes));
      const next = channel.send({ $case: 'fetchRequest', value: { statementId: result.statementId, fetchSize: rows } });
      inBackground(next);
      yield page.decode();
      page = result.decoder.frame(fieldOf(await next, tags.response.frame));
    }
    yield page.decode();
  } finally {
    result.release(page.isLast);
  }
}

export async function readAll(channel: Channel, result: OpenResult, options: PagingOptions): Promise<Result> {
  if (result.first.isLast) {
    result.release(true);
    return result.first.decode();
  }
  return gather(pagesOf(channel, result, options));
}
