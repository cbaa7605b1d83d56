import type { NamespaceRef, Privilege } from '@trivium/algebra';
import type { ClientBase } from 'pg';
import type { CatalogState, SourceRecord, UserRecord, ViewRecord } from './records';
import type { Sealer } from './sealer';

/** The writes of one catalog change. No other change runs meanwhile, so checks against `state` hold. */
export class CatalogEditor {
  constructor(
    /** As it was when the change began. */
    readonly state: CatalogState,
    private readonly client: ClientBase,
    private readonly sealer: Sealer,
  ) {}

  async putSource({ name, id, type, address, options }: SourceRecord): Promise<void> {
    await this.client.query(
      `INSERT INTO trivium_catalog.sources VALUES ($1, $2, $3, $4, $5)
       ON CONFLICT (name) DO UPDATE SET id = $2, sealed_options = $5`,
      [name, id, type, address, this.sealer.seal(options)],
    );
  }

  async removeSource(name: string): Promise<void> {
    await this.client.query('DELETE FROM trivium_catalog.sources WHERE name = $1', [name]);
  }

  async addNamespace({ name, source, container, model }: NamespaceRef): Promise<void> {
    await this.client.query('INSERT INTO trivium_catalog.namespaces VALUES ($1, $2, $3, $4)', [
      name,
      source,
      container,
      model,
    ]);
  }

  /** Its views and grants follow it. */
  async renameNamespace(name: string, to: string): Promise<void> {
    await this.client.query(
      `WITH views AS (UPDATE trivium_catalog.views SET namespace = $2 WHERE namespace = $1),
            grants AS (UPDATE trivium_catalog.grants SET namespace = $2 WHERE namespace = $1)
       UPDATE trivium_catalog.namespaces SET name = $2 WHERE name = $1`,
      [name, to],
    );
  }

  /** Its views and grants go too, so that a later namespace of the same name starts without them. */
  async removeNamespace(name: string): Promise<void> {
    await this.client.query(
      `WITH views AS (DELETE FROM trivium_catalog.views WHERE namespace = $1),
            grants AS (DELETE FROM trivium_catalog.grants WHERE namespace = $1)
       DELETE FROM trivium_catalog.namespaces WHERE name = $1`,
      [name],
    );
  }

  async putView({ namespace, name, definition, materialized }: ViewRecord): Promise<void> {
    await this.client.query(
      `INSERT INTO trivium_catalog.views (namespace, name, definition, materialized) VALUES ($1, $2, $3, $4)
       ON CONFLICT (namespace, name) DO UPDATE SET definition = $3, materialized = $4`,
      [namespace, name, definition, materialized],
    );
  }

  async removeView({ namespace, name }: ViewRecord): Promise<void> {
    await this.client.query('DELETE FROM trivium_catalog.views WHERE namespace = $1 AND name = $2', [namespace, name]);
  }

  async putUser({ name, passwordHash, administrator }: Omit<UserRecord, 'grants'>): Promise<void> {
    await this.client.query(
      `INSERT INTO trivium_catalog.users VALUES ($1, $2, $3)
       ON CONFLICT (name) DO UPDATE SET password_hash = $2, administrator = $3`,
      [name, passwordHash, administrator],
    );
  }

  async removeUser(name: string): Promise<void> {
    await this.client.query('DELETE FROM trivium_catalog.users WHERE name = $1', [name]);
  }

  async grant(user: string, namespace: string, privileges: readonly Privilege[]): Promise<void> {
    await this.client.query(
      'INSERT INTO trivium_catalog.grants SELECT $1, $2, unnest($3::text[]) ON CONFLICT DO NOTHING',
      [user, namespace, privileges],
    );
  }

  async revoke(user: string, namespace: string, privileges: readonly Privilege[]): Promise<void> {
    await this.client.query(
      'DELETE FROM trivium_catalog.grants WHERE grantee = $1 AND namespace = $2 AND privilege = ANY ($3)',
      [user, namespace, privileges],
    );
  }
}
