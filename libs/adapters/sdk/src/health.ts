import { type ServerWritableStream, status } from '@grpc/grpc-js';
import {
  type HealthCheckRequest,
  type HealthCheckResponse,
  HealthCheckResponse_ServingStatus as Status,
  type HealthServer,
} from '@trivium/protocol/health';

const isOurs = ({ service }: HealthCheckRequest): boolean =>
  service === '' || service.startsWith('trivium.adapter.v1.') || service.startsWith('com.rawlabs.protocol.das.v1.');

/** Reports on the process, not on its sources: one dead database must not take the adapter out of service. */
export function healthService(stopping: AbortSignal): HealthServer {
  const watchers = new Set<ServerWritableStream<HealthCheckRequest, HealthCheckResponse>>();
  stopping.addEventListener('abort', () => {
    for (const watcher of watchers) watcher.end({ status: Status.NOT_SERVING });
  });
  return {
    check({ request }, reply) {
      if (isOurs(request)) reply(null, { status: stopping.aborted ? Status.NOT_SERVING : Status.SERVING });
      else reply({ code: status.NOT_FOUND, details: 'There is no such service.' });
    },
    watch(call) {
      watchers.add(call.once('close', () => watchers.delete(call)));
      call.write({ status: isOurs(call.request) ? Status.SERVING : Status.SERVICE_UNKNOWN });
    },
  };
}
