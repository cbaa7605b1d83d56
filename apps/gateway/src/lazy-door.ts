import type { Route } from './http';

interface HttpDoor {
  readonly handle: Route;
  close(): Promise<void>;
}

/** A door that is loaded by its first request, which spares every start that never sees one. */
export function lazyDoor(load: () => Promise<HttpDoor>): HttpDoor {
  let door: Promise<HttpDoor> | undefined;
  return {
    handle: async (request, response) => (await (door ??= load())).handle(request, response),
    close: async () => (await door)?.close(),
  };
}
