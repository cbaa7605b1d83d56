import { connect, type PrismClient } from '@trivium/prism-client';
import { client } from './settings/catalogue';
import type { Configuration } from './settings/configuration';

export function connectTo(configuration: Configuration): Promise<PrismClient> {
  const authority = configuration.find(client.authority);
  return connect({
    host: configuration.get(client.host),
    port: configuration.get(client.port),
    socket: configuration.find(client.socket) || undefined,
    user: configuration.find(client.user),
    password: configuration.find(client.password),
    namespace: configuration.find(client.namespace),
    tls: authority === undefined ? configuration.find(client.tls) : { ca: authority },
  });
}
