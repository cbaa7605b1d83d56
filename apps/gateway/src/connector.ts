import { connectSource } from '@trivium/adapter-client';
import type { Connector, SourceRecord } from '@trivium/catalog';
import type { Backend } from '@trivium/contracts';
import { didYouMean, TriviumError } from '@trivium/errors';
import type { AdapterEndpoint, GatewayOptions } from './options';
import { followingSecrets } from './secrets';

/** Options that are for the gateway. An adapter never sees them. */
const GATEWAY_OPTIONS = new Set(['adapter_token', 'adapter_tls', 'adapter_ca', 'pushdown', 'read_only']);

/** A source with its own address gets only its own token: ours is never sent to another server. */
function endpointOf(
  { name, type, address, options }: SourceRecord,
  adapters: ReadonlyMap<string, AdapterEndpoint>,
): AdapterEndpoint {
  if (address !== undefined) {
    const { adapter_token: token, adapter_tls: tls = 'off', adapter_ca: authority } = options;
    if (tls !== 'on' && tls !== 'off')
      throw new TriviumError('INVALID_ARGUMENT', "The option adapter_tls takes 'on' or 'off'.");
    return {
      address: async () => address,
      token,
      tls: tls === 'on' || authority !== undefined ? { authority } : undefined,
    };
  }
  // Failing on use, not here, lets a gateway start although it lacks the adapter for one of the catalog's sources.
  const hint =
    didYouMean(type, adapters.keys()) ??
    `The types are ${[...adapters.keys()].join(', ')}; for another, give its address with AT.`;
  const missing = new TriviumError('UNKNOWN_OBJECT', `There is no adapter of type '${type}'.`, { source: name, hint });
  return adapters.get(type) ?? { address: () => Promise.reject(missing) };
}

export function connectorFor({
  adapters,
  relocate = (options) => options,
  secretsDirectory,
}: GatewayOptions): Connector {
  const connect = (record: SourceRecord): Required<Backend> => {
    const endpoint = endpointOf(record, adapters);
    return connectSource({
      id: record.id,
      name: record.name,
      type: record.type,
      options: Object.fromEntries(
        Object.entries(relocate(record.options)).filter(([key]) => !GATEWAY_OPTIONS.has(key)),
      ),
      address: () => endpoint.address(),
      token: endpoint.token,
      tls: endpoint.tls,
    });
  };
  return (record) =>
    Object.keys(record.secrets ?? {}).length > 0
      ? followingSecrets(record, secretsDirectory, connect)
      : connect(record);
}
