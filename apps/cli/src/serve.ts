import { mkdirSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { defaultLimits, type Limits } from '@trivium/contracts';
import { messageOf } from '@trivium/errors';
import { type AdapterEndpoint, type Gateway, type GatewayOptions, startGateway } from '@trivium/gateway';
import { type DemoPlaces, loadDemo } from './demo/load';
import { demoQueries, queriesToTry } from './demo/queries';
import { setHeapGrowth } from './heap-growth';
import { hostAndPort } from './host-and-port';
import { badSetup } from './settings/bad-setup';
import { limits, server } from './settings/catalogue';
import type { Configuration } from './settings/configuration';
import { sourceForms } from './source-forms';

/** What differs between `start` and `gateway`. */
export interface Backing extends Pick<
  GatewayOptions,
  'catalogUrl' | 'storeUrl' | 'secretKey' | 'adapters' | 'relocate' | 'filesRoot'
> {
  /** Set with --demo. */
  readonly demo?: DemoPlaces;
  /** The PostgreSQL door's port where no flag names one. */
  readonly pgPortIfFree?: number;
}

function limitsOf(configuration: Configuration): Limits {
  const entries = Object.entries(limits).map(([key, setting]): [string, number] => [key, configuration.get(setting)]);
  return { ...defaultLimits, ...Object.fromEntries(entries) };
}

function remoteAdapters(configuration: Configuration): [string, AdapterEndpoint][] {
  const token = configuration.find(server.adapterToken);
  const authority = configuration.find(server.adapterAuthority);
  const tls = authority !== undefined || configuration.find(server.adapterTls) ? { authority } : undefined;
  const addresses = configuration.find(server.adapters) ?? [];
  return Array.from(addresses, ([type, address]) => [type, { address: async () => address, token, tls }]);
}

function scratchDirectoryIn(dataDir: string): string {
  const path = join(dataDir, 'scratch');
  try {
    mkdirSync(path, { recursive: true, mode: 0o700 });
  } catch (error) {
    throw badSetup(`Cannot use the data folder ${dataDir}: ${messageOf(error)}`);
  }
  return path;
}

async function optionsOf(configuration: Configuration, backing: Backing): Promise<GatewayOptions> {
  const socket = configuration.find(server.socket);
  const grpcPort = configuration.get(server.grpcPort);
  const pgPort = configuration.find(server.pgPort);
  const adapters = new Map([...backing.adapters, ...remoteAdapters(configuration)]);
  const readsOwnFiles = adapters.get('files') === backing.adapters.get('files');
  return {
    ...backing,
    host: configuration.get(server.host),
    port: configuration.get(server.port),
    httpPort: configuration.get(server.httpPort),
    consoleHosts: configuration
      .find(server.consoleHosts)
      ?.toLowerCase()
      .split(/\s*,\s*/),
    examples: backing.demo && demoQueries,
    grpcPort: grpcPort === false ? undefined : grpcPort,
    pgPort: pgPort === false ? undefined : (pgPort ?? backing.pgPortIfFree),
    pgPortIsOptional: pgPort === undefined,
    // Polypheny's clients look here when they are given no address.
    socket: socket === false ? undefined : (socket ?? join(homedir(), '.polypheny', 'polypheny-prism.sock')),
    socketIsOptional: socket === undefined,
    tls: await configuration.tlsIdentity(),
    legacyFrameBytes: configuration.get(server.legacyFrameBytes),
    idleConnectionMillis: configuration.get(server.idleConnectionMillis),
    storePoolSize: configuration.get(server.storePoolSize),
    sqlDialect: configuration.get(server.sqlDialect),
    secretsDirectory: configuration.find(server.secretsDir),
    merging: {
      engine: configuration.find(server.mergeEngine),
      aboveBytes: configuration.get(server.mergeEngineBytes),
      ticketMillis: configuration.get(server.mergeTicketMillis),
    },
    audit: {
      allStatements: configuration.find(server.auditStatements),
      historyDays: configuration.get(server.historyDays),
    },
    adminPassword: configuration.find(server.adminPassword),
    adapters,
    sourceTypes: sourceForms([...adapters.keys()], readsOwnFiles ? backing.filesRoot : undefined),
    scratchDirectory: scratchDirectoryIn(configuration.get(server.dataDir)),
    limits: limitsOf(configuration),
    slowQueryMillis: configuration.get(server.slowQueryMillis),
  };
}

function readyLines({ host, tls }: GatewayOptions, { port, httpPort, grpcPort, pgPort, socket }: Gateway): string[] {
  const http = `${tls ? 'https' : 'http'}://${hostAndPort(host, httpPort)}`;
  const addresses = {
    Prism: hostAndPort(host, port),
    Socket: socket,
    psql: pgPort && `postgres://pa@${hostAndPort(host, pgPort)}/trivium`,
    Console: http,
    Avatica: `${http}/avatica`,
    gRPC: grpcPort && hostAndPort(host, grpcPort),
  };
  const lines = Object.entries(addresses).flatMap(([name, address]) =>
    address ? [`  ${name.padEnd(9)}${address}`] : [],
  );
  return ['Trivium is ready', ...lines];
}

/** Runs a gateway until `stopped`, and drains it. */
export async function serve(configuration: Configuration, backing: Backing, stopped: Promise<void>): Promise<void> {
  setHeapGrowth('gateway');
  const options = await optionsOf(configuration, backing);
  const gateway = await startGateway(options);
  try {
    if (backing.demo) await loadDemo(gateway.sessions, backing.demo);
    console.log([...readyLines(options, gateway), ...(backing.demo ? queriesToTry(gateway.port) : [])].join('\n'));
    await stopped;
  } finally {
    await gateway.close();
  }
}
