import { type ChannelCredentials, type ChannelOptions, credentials, Metadata } from '@grpc/grpc-js';
import { transportOptions } from '@trivium/adapter-protocol';
import type { SourceOptions } from '@trivium/algebra';
import type { Backend } from '@trivium/contracts';

export interface SourceConnection {
  readonly id: string;
  readonly name: string;
  readonly type: string;
  readonly options: SourceOptions;
  /** `host:port` or `unix:/path`. Asked again on every reconnection. */
  address(): Promise<string>;
  readonly token?: string;
  /** Turns TLS on. Without an `authority` (PEM text), the system's are trusted. */
  readonly tls?: { readonly authority?: string };
  /** Speaks plain DAS even to an adapter that serves the extension. */
  readonly stockOnly?: boolean;
}

/** A source as one adapter process serves it. Once it is no longer open, it is replaced. */
export interface Replica extends Required<Backend> {
  readonly isOpen: boolean;
}

/** All that gRPC needs to reach one process. */
export interface Route {
  readonly target: string;
  readonly credentials: ChannelCredentials;
  readonly options: ChannelOptions;
  readonly metadata: Metadata;
}

/** @param target one of the processes behind `address`, whose certificate bears the name in `address` */
export function routeTo(target: string, address: string, { token, tls }: SourceConnection): Route {
  const metadata = new Metadata();
  if (token !== undefined) metadata.set('authorization', `Bearer ${token}`);
  const authority = tls?.authority === undefined ? undefined : Buffer.from(tls.authority);
  const naming = { 'grpc.default_authority': address, 'grpc.ssl_target_name_override': address.replace(/:\d+$/, '') };
  return {
    target,
    metadata,
    credentials: tls ? credentials.createSsl(authority) : credentials.createInsecure(),
    options: {
      ...transportOptions,
      ...(target === address ? {} : naming),
      // Reconnecting and retrying are ours: gRPC must not repeat a write, nor hold a new channel to an old one's backoff.
      'grpc.enable_retries': 0,
      'grpc.use_local_subchannel_pool': 1,
      'grpc.enable_http_proxy': 0,
      'grpc.service_config_disable_resolution': 1,
      // Credit bounds what is in flight. HTTP/2's own window of 64 KB would only add round trips.
      'grpc-node.flow_control_window': 16 << 20,
    },
  };
}
