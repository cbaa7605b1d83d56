// A small ticket tracker with a paged REST API, for the adapter beside it to have something to read.
import { createServer, type IncomingMessage } from 'node:http';
import { json } from 'node:stream/consumers';

const PAGE_SIZE = 50;
const STATUSES = ['open', 'pending', 'closed'];

type Ticket = Readonly<Record<string, unknown>>;

const tickets = new Map<number, Ticket>();
for (let id = 1; id <= 500; id++) {
  const opened = new Date(Date.UTC(2024, 0, id)).toISOString();
  tickets.set(id, {
    id,
    customer_id: 1 + ((id * 7) % 100),
    status: STATUSES[id % 3],
    opened,
    tags: id % 5 ? [] : ['urgent'],
  });
}

/** `GET /tickets?page=2&status=open` gives `{tickets, next}`. */
function list(query: URLSearchParams): object {
  const page = Number(query.get('page') ?? 1);
  const isWanted = (ticket: Ticket): boolean =>
    [...query].every(([name, value]) => name === 'page' || String(ticket[name]) === value);
  const found = [...tickets.values()].filter(isWanted);
  return {
    tickets: found.slice((page - 1) * PAGE_SIZE, page * PAGE_SIZE),
    next: page * PAGE_SIZE < found.length ? page + 1 : null,
  };
}

async function answer(request: IncomingMessage): Promise<[status: number, body?: object]> {
  const url = new URL(request.url ?? '', 'http://api');
  if (request.method === 'GET' && url.pathname === '/tickets') return [200, list(url.searchParams)];
  const id = Number(/^\/tickets\/(\d+)$/.exec(url.pathname)?.[1]);
  if (request.method === 'DELETE') return [tickets.delete(id) ? 204 : 404];
  if (request.method !== 'PUT' || Number.isNaN(id)) return [404];
  if (request.headers['if-none-match'] === '*' && tickets.has(id)) return [412];
  tickets.set(id, { ...Object(await json(request)), id });
  return [204];
}

const server = createServer((request, response) => {
  answer(request).then(
    ([status, body]) => response.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify(body)),
    () => response.writeHead(400).end(),
  );
});
server.listen(Number(process.env.PORT ?? 8080), process.env.HOST ?? '127.0.0.1', () => {
  const address = server.address();
  console.log(`The API is ready on port ${typeof address === 'object' ? address?.port : address}`);
});
