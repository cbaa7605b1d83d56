import { createHash, timingSafeEqual } from 'node:crypto';
import { ServerInterceptingCall, type ServerInterceptor, status } from '@grpc/grpc-js';

/** Equal lengths, so that the comparison takes the same time whatever was sent. */
const digest = (text: string): Buffer => createHash('sha256').update(text).digest();

/** Refuses a call before any of its messages is read. Probes cannot send a token, so standard health needs none. */
export function requireToken(token: string): ServerInterceptor {
  const expected = digest(`Bearer ${token}`);
  return ({ path }, call) =>
    new ServerInterceptingCall(call, {
      start: (listen) =>
        listen({
          onReceiveMetadata(metadata, accept) {
            const sent = digest(String(metadata.get('authorization')[0]));
            if (timingSafeEqual(sent, expected) || path.startsWith('/grpc.health.v1.')) accept(metadata);
            else call.sendStatus({ code: status.UNAUTHENTICATED, details: 'The token is missing or wrong.' });
          },
        }),
    });
}
