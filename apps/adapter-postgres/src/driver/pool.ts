import { Pool as SqlPool, type PoolLimits } from '@trivium/sql-source';
import { Connection } from './connection';
import { type ConnectionSettings, isServerFull, logIn } from './login';

export type PoolSettings = ConnectionSettings & PoolLimits;

export class Pool extends SqlPool<Connection> {
  constructor(settings: PoolSettings) {
    super(settings, {
      product: 'PostgreSQL',
      server: JSON.stringify(settings.url.endpoints),
      connect: async () => new Connection(await logIn(settings), settings.lockMillis),
      isServerFull,
    });
  }

  /** After a change of schema, prepared statements may describe columns as they no longer are. */
  forgetStatements(): void {
    for (const connection of this.all) connection.statements.clear();
  }
}
