import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import { listenOnPort, type TlsIdentity } from '@trivium/door-kit';
import { log } from '@trivium/telemetry';

export type Route = (request: IncomingMessage, response: ServerResponse) => void | Promise<void>;

export interface HttpOptions {
  readonly host: string;
  readonly port: number;
  readonly tls?: TlsIdentity;
}

export interface HttpServer {
  readonly port: number;
  close(): Promise<void>;
}

export function answer(response: ServerResponse, status: number, text: string): void {
  response
    .writeHead(status, { 'content-type': 'text/plain; charset=utf-8', 'x-content-type-options': 'nosniff' })
    .end(`${text}\n`);
}

/** Routes go by the first segment of the path, such as `/healthz`; the route for `/` takes all others. */
export async function serveHttp(
  routes: ReadonlyMap<string, Route>,
  { host, port, tls }: HttpOptions,
): Promise<HttpServer> {
  async function dispatch(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const route = routes.get(/^\/[^/?]*/.exec(request.url ?? '')?.[0] ?? '') ?? routes.get('/');
    try {
      await (route ? route(request, response) : answer(response, 404, 'Not found'));
    } catch (error) {
      log.error({ err: error }, 'An HTTP request failed.');
      if (response.headersSent) response.destroy();
      else answer(response, 500, 'Internal error');
    }
  }
  const server = tls ? createSecureServer({ cert: tls.certificate, key: tls.key }) : createServer();
  // Longer than clients keep an idle socket, so that none is closed just as a request is sent on it.
  server.keepAliveTimeout = 200_000;
  server.on('request', (request: IncomingMessage, response: ServerResponse) => void dispatch(request, response));
  return {
    port: await listenOnPort(server, host, port),
    close: () =>
      new Promise((resolve) => {
        server.close(() => resolve());
        server.closeAllConnections();
      }),
  };
}
