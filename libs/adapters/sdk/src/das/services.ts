import type { Server } from '@grpc/grpc-js';
import * as das from '@trivium/protocol/das';
import { functionsService } from './functions';
import type { Registry } from './registry';
import { tablesService } from './tables';

/** The four services of DAS v1, derived from whatever a Backend declares, for clients that know nothing of the extension. */
export function addDasServices(server: Server, registry: Registry, stopping: AbortSignal): void {
  const { SERVING, NOT_SERVING } = das.HealthCheckResponse_ServingStatus;
  server.addService(das.HealthCheckServiceService, {
    check: (_, reply) => reply(null, { status: stopping.aborted ? NOT_SERVING : SERVING }),
  } satisfies das.HealthCheckServiceServer);
  server.addService(das.RegistrationServiceService, {
    register: ({ request }, reply) => void registry.register(request).then((answer) => reply(null, answer)),
    unregister: ({ request }, reply) => void registry.unregister(request.id).then(() => reply(null, {})),
  } satisfies das.RegistrationServiceServer);
  server.addService(das.TablesServiceService, tablesService(registry));
  server.addService(das.FunctionsServiceService, functionsService(registry));
}
