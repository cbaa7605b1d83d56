import type { CallOptions } from '@trivium/contracts';
import type { Environment } from '@trivium/protocol/das';

const USER = 'x-trivium-user';
const TRACE_PARENT = 'traceparent';

export function toEnvironment({ user, traceParent }: CallOptions): Environment {
  const httpHeaders = new Map<string, string>();
  if (user !== undefined) httpHeaders.set(USER, user);
  if (traceParent !== undefined) httpHeaders.set(TRACE_PARENT, traceParent);
  return { scopes: [], httpHeaders };
}

export const fromEnvironment = (environment: Environment | undefined): CallOptions => ({
  user: environment?.httpHeaders.get(USER),
  traceParent: environment?.httpHeaders.get(TRACE_PARENT),
});
