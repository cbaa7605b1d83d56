import type { ServerResponse } from 'node:http';
import type { Failure } from './api';
import type { TriviumError } from '@trivium/errors';

/** Resolves once the event has left, or can no longer. */
export type Emit<Event> = (event: Event) => Promise<void>;

export const failureOf = ({ code, message, context: { hint, source, span } }: TriviumError): Failure => ({
  code,
  message,
  hint,
  source,
  span,
});

/** The second header keeps nginx from holding the lines back. */
const HEADERS = { 'content-type': 'application/x-ndjson; charset=utf-8', 'x-accel-buffering': 'no' };

export function emitTo(response: ServerResponse): Emit<unknown> {
  return async (event) => {
    if (response.destroyed) return;
    if (!response.headersSent) response.writeHead(200, HEADERS);
    if (response.write(`${JSON.stringify(event)}\n`)) return;
    await new Promise<void>((resolve) => {
      const goOn = (): void => {
        response.off('drain', goOn).off('close', goOn);
        resolve();
      };
      response.on('drain', goOn).on('close', goOn);
    });
  };
}
