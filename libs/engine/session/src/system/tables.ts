import { printFreshness } from '@trivium/sql';
import { type DataType, formatType, type Row, TimestampValue, types } from '@trivium/values';
import { SYSTEM } from '../access/rights';
import type { Connection } from '../connection';
import { SessionMetadata } from '../metadata';
import { visibleSources } from '../schemas/visible-sources';
import { accessTables } from './access-tables';

export interface SystemTable {
  readonly columns: Readonly<Record<string, DataType>>;
  /**
   * Only those that the viewer's user may see. Sources' options never appear.
   * @param wanted texts that columns must equal, which may save work. The gateway checks them again.
   */
  rows(viewer: Connection, wanted: ReadonlyMap<string, string>): AsyncIterable<Row>;
}

const { text, integer, bigint, boolean, timestamp } = types;

const canSee = (viewer: Connection, owner: Connection): boolean =>
  viewer.user === owner.user || viewer.rights.isAdministrator;

const sources: SystemTable = {
  columns: { name: text, type: text, address: text, status: text, error: text },
  async *rows(viewer) {
    const listed = visibleSources(viewer).filter(({ name }) => name !== SYSTEM);
    yield* await Promise.all(
      listed.map(async (source): Promise<Row> => {
        const { isAvailable, error = null } = await source.check();
        return [source.name, source.type, source.address ?? null, isAvailable ? 'available' : 'unavailable', error];
      }),
    );
  },
};

const namespaces: SystemTable = {
  columns: { name: text, model: text, source: text },
  async *rows(viewer) {
    for (const { name, model, source } of await new SessionMetadata(viewer).namespaces()) yield [name, model, source];
  },
};

const entities: SystemTable = {
  columns: { namespace: text, name: text, kind: text, type: text },
  async *rows(viewer) {
    const metadata = new SessionMetadata(viewer);
    for (const namespace of await metadata.namespaces()) {
      for (const entity of await metadata.list(namespace))
        yield [namespace.name, entity.name, entity.kind, metadata.tableTypeOf(namespace, entity)];
    }
  },
};

const columns: SystemTable = {
  columns: {
    namespace: text,
    entity: text,
    name: text,
    position: integer,
    type: text,
    nullable: boolean,
    hidden: boolean,
    sampled: boolean,
  },
  async *rows(viewer) {
    const metadata = new SessionMetadata(viewer);
    for (const namespace of await metadata.namespaces()) {
      for (const summary of await metadata.list(namespace)) {
        const { fields } = await metadata.describe(namespace, summary);
        yield* fields.map(({ name, type, hidden = false, sampled = false }, index) => [
          namespace.name,
          summary.name,
          name,
          index + 1,
          formatType(type),
          type.nullable,
          hidden,
          sampled,
        ]);
      }
    }
  },
};

const queries: SystemTable = {
  columns: {
    id: bigint,
    connection_id: bigint,
    user_name: text,
    language: text,
    statement: text,
    started_at: timestamp,
    elapsed_ms: bigint,
    rows_written: bigint,
  },
  async *rows(viewer) {
    for (const { id, connection, language, text: statement = null, startedAt, rows } of [
      ...viewer.services.activity.queries.values(),
    ]) {
      if (canSee(viewer, connection))
        yield [
          BigInt(id),
          BigInt(connection.id),
          connection.user,
          language,
          statement,
          TimestampValue.ofMillis(startedAt),
          BigInt(Date.now() - startedAt),
          rows === undefined ? null : BigInt(rows),
        ];
    }
  },
};

const transactions: SystemTable = {
  columns: { id: text, user_name: text, state: text, sources: text, started_at: timestamp },
  async *rows(viewer) {
    const { activity, catalog } = viewer.services;
    for (const owner of [...activity.connections]) {
      const { isOpen, hasFailed, sources: joined, startedAt } = owner.transaction;
      if (isOpen && canSee(viewer, owner))
        yield [
          String(owner.id),
          owner.user,
          hasFailed ? 'failed' : 'active',
          joined.join(', '),
          TimestampValue.ofMillis(startedAt),
        ];
    }
    if (!viewer.rights.isAdministrator) return;
    for (const { id, participants, lastResource, outcome, settled, ageMillis } of await catalog.commitLog.list()) {
      const state = outcome === undefined ? 'in doubt' : outcome === 'committed' ? 'committing' : 'aborting';
      const joined = lastResource === undefined ? participants : [...participants, lastResource];
      if (!settled)
        yield [id, null, state, joined.join(', '), TimestampValue.ofMillis(Math.round(Date.now() - ageMillis))];
    }
  },
};

const materializedViews: SystemTable = {
  columns: { namespace: text, name: text, freshness: text, refreshed_at: timestamp, failed_at: timestamp, error: text },
  async *rows({ services: { catalog }, rights, user }) {
    for (const { namespace, name, materialized, refreshedAt, failure } of await catalog.refreshes.list()) {
      if (!rights.columns(namespace, name, 'select')) continue;
      // The message may name tables and values that only the view's owner can read.
      const error = failure && (rights.isAdministrator || user === materialized.owner) ? failure.message : null;
      const failedAt = failure ? TimestampValue.ofMillis(failure.at) : null;
      yield [
        namespace,
        name,
        printFreshness(materialized.freshness),
        TimestampValue.ofMillis(refreshedAt),
        failedAt,
        error,
      ];
    }
  },
};

export const systemTables: ReadonlyMap<string, SystemTable> = new Map(
  Object.entries({
    materialized_views: materializedViews,
    sources,
    namespaces,
    entities,
    columns,
    queries,
    transactions,
    ...accessTables,
  }),
);
