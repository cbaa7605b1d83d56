import type { AvaticaDoor } from '@trivium/avatica-door';
import type { Sessions } from '@trivium/contracts';
import type { Route } from './http';

/** The door is loaded by its first request, which spares every start that never sees one. */
export function avaticaRoute(sessions: Sessions, idleMillis?: number): { route: Route; close(): Promise<void> } {
  let door: Promise<AvaticaDoor> | undefined;
  return {
    async route(request, response) {
      door ??= import('@trivium/avatica-door').then((loaded) => new loaded.AvaticaDoor(sessions, idleMillis));
      await (await door).handle(request, response);
    },
    close: async () => (await door)?.close(),
  };
}
