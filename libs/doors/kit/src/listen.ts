import { once } from 'node:events';
import { BlockList, isIP, type Server } from 'node:net';
import { messageOf, TriviumError } from '@trivium/errors';

/** PEM text. */
export interface TlsIdentity {
  readonly certificate: string;
  readonly key: string;
}

/** How long a door that is closing waits for the statements that are running. */
export const DRAIN_MILLIS = 10_000;

export const hostAndPort = (host: string, port: number): string => `${host.includes(':') ? `[${host}]` : host}:${port}`;

export function cannotListen(address: string, cause: unknown): TriviumError {
  const reason = messageOf(cause).includes('EADDRINUSE') ? 'the address is already in use' : messageOf(cause);
  return new TriviumError('INVALID_CONFIGURATION', `Cannot listen on ${address}: ${reason}.`, { cause });
}

/** Gives the port, which is chosen freely for 0. */
export async function listenOnPort(server: Server, host: string, port: number): Promise<number> {
  try {
    await once(server.listen(port, host), 'listening');
  } catch (error) {
    throw cannotListen(hostAndPort(host, port), error);
  }
  const address = server.address();
  return typeof address === 'object' && address ? address.port : port;
}

export function isLoopback(host: string): boolean {
  const loopback = new BlockList();
  loopback.addSubnet('127.0.0.0', 8);
  loopback.addAddress('::1', 'ipv6');
  return host === 'localhost' || (isIP(host) !== 0 && loopback.check(host, isIP(host) === 6 ? 'ipv6' : 'ipv4'));
}
