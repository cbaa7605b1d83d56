import { createHmac } from 'node:crypto';
import { Catalog, withDriverTlsRules } from '@trivium/catalog';
import type { Sessions } from '@trivium/contracts';
import { DRAIN_MILLIS, isLoopback } from '@trivium/door-kit';
import type { PostgresDoor } from '@trivium/postgres-door';
import { openGrpcDoor, openPrismDoor } from '@trivium/prism-door';
import { Engine } from '@trivium/session';
import { startTracing } from '@trivium/telemetry';
import { connectorFor } from './connector';
import { answer, type Route, serveHttp } from './http';
import { lazyDoor } from './lazy-door';
import { monitor } from './monitoring';
import type { GatewayOptions } from './options';

export interface Gateway {
  readonly port: number;
  readonly httpPort: number;
  readonly grpcPort?: number;
  readonly pgPort?: number;
  readonly socket?: string;
  readonly sessions: Sessions;
  /** Lets running statements and open transactions end, for a while, and then stops. */
  close(): Promise<void>;
}

interface Closeable {
  close(): Promise<void>;
}

function startEngine(catalog: Catalog, options: GatewayOptions): Promise<Engine> {
  const { storeUrl, storePoolSize, secretKey, host, limits, scratchDirectory, adminPassword } = options;
  // Follows the definition, as every source's id does, without giving its password away.
  const id = createHmac('sha256', secretKey).update(storeUrl).digest('hex');
  const pool = storePoolSize !== undefined && { pool_size: String(storePoolSize) };
  // The same rules as for the catalog's URL, which is usually of the same server.
  const store = { id, type: 'postgres', options: { url: withDriverTlsRules(storeUrl), ...pool } };
  return Engine.start({
    catalog,
    connect: connectorFor(options),
    store,
    limits,
    scratchDirectory,
    adminPassword,
    audit: options.audit,
    merging: options.merging,
    sqlDialect: options.sqlDialect,
    filesRoot: options.filesRoot,
    allowsEmptyPasswords: isLoopback(host),
  });
}

async function openPostgresDoor(sessions: Sessions, options: GatewayOptions): Promise<PostgresDoor | undefined> {
  const { pgPort, pgPortIsOptional } = options;
  if (pgPort === undefined) return undefined;
  const { PostgresDoor } = await import('@trivium/postgres-door');
  try {
    return await PostgresDoor.open(sessions, { ...options, port: pgPort });
  } catch (error) {
    if (pgPortIsOptional) return undefined;
    throw error;
  }
}

/** Opens the catalog, the engine on it and the front doors on that, and closes them in the opposite order. */
export async function startGateway(options: GatewayOptions): Promise<Gateway> {
  const opened: Closeable[] = [];
  const keep = <T extends Closeable>(part: T): T => {
    opened.unshift(part);
    return part;
  };
  const closeAll = async (): Promise<void> => {
    for (const part of opened.splice(0)) await part.close();
  };

  try {
    keep(await startTracing('trivium-gateway'));
    const catalog = keep(await Catalog.open(options.catalogUrl, options.secretKey));
    const engine = keep(await startEngine(catalog, options));
    const prism = keep(await openPrismDoor(engine, options));
    const { grpcPort } = options;
    const grpc = grpcPort === undefined ? undefined : keep(await openGrpcDoor(engine, { ...options, port: grpcPort }));
    const avatica = keep(
      lazyDoor(
        async () => new (await import('@trivium/avatica-door')).AvaticaDoor(engine, options.idleConnectionMillis),
      ),
    );
    const webConsole = keep(
      lazyDoor(async () => new (await import('@trivium/console-door')).ConsoleDoor(engine, options)),
    );

    let isDraining = false;
    const isReady = async (): Promise<boolean> =>
      !isDraining &&
      catalog.sync().then(
        () => true,
        () => false,
      );
    const routes = new Map<string, Route>([
      ['/', webConsole.handle],
      ['/avatica', avatica.handle],
      ['/metrics', monitor(engine, options.slowQueryMillis)],
      ['/healthz', (_, response) => answer(response, 200, 'ok')],
      [
        '/readyz',
        async (_, response) =>
          (await isReady()) ? answer(response, 200, 'ready') : answer(response, 503, 'not ready'),
      ],
    ]);
    const http = keep(await serveHttp(routes, { ...options, port: options.httpPort }));
    // Last, so that its default port never takes one that a flag gives to another door.
    const postgres = await openPostgresDoor(engine, options);
    if (postgres) keep(postgres);

    return {
      port: prism.port,
      httpPort: http.port,
      grpcPort: grpc?.port,
      pgPort: postgres?.port,
      socket: prism.socket,
      sessions: engine,
      async close() {
        isDraining = true;
        await engine.drain(DRAIN_MILLIS);
        await closeAll();
      },
    };
  } catch (error) {
    await closeAll();
    throw error;
  }
}
