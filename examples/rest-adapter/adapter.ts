// Makes a table of a paged REST API. docs/write-an-adapter.md shows how to run it.
import {
  type Cells,
  defineAdapter,
  jsonText,
  plainText,
  serveAdapter,
  type Table,
  TriviumError,
  types,
} from 'trivium/adapter-sdk';
import { z } from 'zod';

const pageShape = z.object({ tickets: z.array(z.looseObject({})), next: z.number().nullable() });

/** The API can filter by these, and only by equality. */
const SEARCHABLE = ['id', 'customer_id', 'status'];

function ticketsAt(base: string): Table {
  async function send(path: string, init: RequestInit): Promise<Response> {
    const response = await fetch(new URL(path, base), init);
    if (response.status === 412) throw new TriviumError('DUPLICATE_KEY', 'There is already a ticket with that id.');
    if (!response.ok) throw new Error(`The ticket API answered ${response.status}.`);
    return response;
  }
  const put = (row: Cells, headers = {}): Promise<Response> =>
    send(`tickets/${plainText(row.id ?? null)}`, {
      method: 'PUT',
      headers,
      body: jsonText(new Map(Object.entries(row))),
    });

  return {
    name: 'tickets',
    columns: {
      id: types.integer,
      customer_id: types.integer,
      status: types.text,
      opened: types.timestamp,
      tags: types.array(types.text),
    },
    key: 'id',
    indexed: SEARCHABLE,
    // A page is fetched only when its rows are wanted, so a LIMIT stops the paging.
    async *rows({ filters, signal }) {
      const query = new URLSearchParams();
      for (const filter of filters) {
        if (filter.operator === '=' && SEARCHABLE.includes(filter.column))
          query.set(filter.column, plainText(filter.value));
      }
      for (let page: number | null = 1; page !== null;) {
        query.set('page', String(page));
        const { tickets, next } = pageShape.parse(await (await send(`tickets?${query}`, { signal })).json());
        yield* tickets;
        page = next;
      }
    },
    insert: (row) => put(row, { 'if-none-match': '*' }),
    async update(id, row) {
      if (row.id !== id) throw new TriviumError('CONSTRAINT_VIOLATION', "A ticket's id cannot change.");
      await put(row);
    },
    delete: (id) => send(`tickets/${plainText(id)}`, { method: 'DELETE' }),
  };
}

const adapter = defineAdapter({
  type: 'tickets',
  open({ url }) {
    if (!url) throw new TriviumError('INVALID_CONFIGURATION', 'A tickets source needs the option "url".');
    return { tables: [ticketsAt(url)], filters: ['='] };
  },
});

const { ADDRESS = '127.0.0.1:50051', TRIVIUM_TOKEN } = process.env;
const running = await serveAdapter(adapter, { address: ADDRESS, token: TRIVIUM_TOKEN });
console.log(`The tickets adapter is ready at ${running.address}`);
process.once('SIGTERM', () => void running.close());
