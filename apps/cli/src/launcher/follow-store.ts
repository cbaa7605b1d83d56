import type { GatewayOptions } from '@trivium/gateway';
import { withoutTls } from '../embedded-store';

/**
 * The embedded server moves to another port when its own is taken. Sources that live on it, such as the demo's, are
 * known by its random password, and follow it.
 */
export function followStore(storeUrl: string): GatewayOptions['relocate'] {
  const { protocol, username, password, hostname, port } = new URL(storeUrl);
  const server = `${protocol}//${username}:${password}@${hostname}:`;
  return (options) => {
    const { url } = options;
    return url?.startsWith(server)
      ? { ...options, url: withoutTls(server + url.slice(server.length).replace(/^\d+/, port)) }
      : options;
  };
}
