import type { ConsoleOptions } from '@trivium/console-door';
import type { Limits, SessionSettings } from '@trivium/contracts';
import type { TlsIdentity } from '@trivium/door-kit';
import type { AuditOptions, MergingOptions } from '@trivium/session';

/** Where the adapter for a type of source runs. */
export interface AdapterEndpoint {
  /** Asked on every connection attempt, so that a launcher can start or restart the process. */
  address(): Promise<string>;
  readonly token?: string;
  /** Turns TLS on. Without an `authority` (PEM text), the system's are trusted. */
  readonly tls?: { readonly authority?: string };
}

export interface GatewayOptions extends ConsoleOptions {
  readonly host: string;
  /** For each port, 0 picks a free one. */
  readonly port: number;
  readonly httpPort: number;
  readonly grpcPort?: number;
  readonly pgPort?: number;
  /** Do without the PostgreSQL door if its port is taken. */
  readonly pgPortIsOptional?: boolean;
  readonly socket?: string;
  /** Do without the Unix socket if its path cannot be had. */
  readonly socketIsOptional?: boolean;
  /** The size of Prism frames for clients of API 1.x. */
  readonly legacyFrameBytes?: number;
  /** For Avatica, gRPC and the console, whose connections no socket stands for. */
  readonly idleConnectionMillis?: number;
  readonly tls?: TlsIdentity;
  readonly catalogUrl: string;
  /** The PostgreSQL database of the default store, as its adapter reaches it. */
  readonly storeUrl: string;
  /** The default store's `pool_size`. */
  readonly storePoolSize?: number;
  /** Encrypts the sources' options in the catalog. Gateways that share a catalog share it. */
  readonly secretKey: string;
  /** Holds the files that sources' options name with SECRET. */
  readonly secretsDirectory?: string;
  readonly audit?: AuditOptions;
  /** Given to `pa` if that user has no password yet. */
  readonly adminPassword?: string;
  /** For the doors that have none of their own. */
  readonly sqlDialect?: SessionSettings['dialect'];
  /** By type of source. A source created with AT needs none. */
  readonly adapters: ReadonlyMap<string, AdapterEndpoint>;
  /** Adjusts a source's stored options just before they are used, for a launcher whose own store has moved. */
  readonly relocate?: (options: Readonly<Record<string, string>>) => Readonly<Record<string, string>>;
  /** For spilled merges and spooled results. */
  readonly scratchDirectory: string;
  /** The folder that COPY reads and writes in. */
  readonly filesRoot?: string;
  readonly limits: Limits;
  readonly merging: MergingOptions;
  /** A statement that takes this long is logged. */
  readonly slowQueryMillis: number;
}
