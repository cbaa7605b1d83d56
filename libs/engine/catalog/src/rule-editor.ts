import type { EntityName } from '@trivium/algebra';
import type { CatalogState, EntityGrant, Grantee, PolicyRecord } from './records';
import type { Queries } from './tables';

const GRANTS = { user: 'entity_grants', role: 'role_entity_grants' } as const;

/** The part of a catalog change that is about single entities: their grants and policies. */
export class RuleEditor {
  constructor(
    private readonly state: CatalogState,
    private readonly db: Queries,
  ) {}

  async grant({ kind, name: grantee }: Grantee, { columns = [''], ...grant }: EntityGrant): Promise<void> {
    await this.db
      .insertInto(GRANTS[kind])
      .values(columns.map((field) => ({ grantee, ...grant, field })))
      .onConflict((conflict) => conflict.doNothing())
      .execute();
  }

  /** Without columns, it also takes the grants on single ones. */
  async revoke({ kind, name: grantee }: Grantee, { columns, ...grant }: EntityGrant): Promise<void> {
    const all = this.db.deleteFrom(GRANTS[kind]).where((eb) => eb.and({ grantee, ...grant }));
    await (columns ? all.where('field', 'in', columns) : all).execute();
  }

  /** Everyone's grants on the entity, or on one of its columns. */
  async removeGrants({ namespace, entity }: EntityName, field?: string): Promise<void> {
    for (const table of Object.values(GRANTS)) {
      await this.db
        .deleteFrom(table)
        .where((eb) => eb.and({ namespace, entity, field }))
        .execute();
    }
  }

  /** Those that the new name had were for other data, and go. */
  async moveGrants({ namespace, entity }: EntityName, to: string): Promise<void> {
    await this.removeGrants({ namespace, entity: to });
    for (const table of Object.values(GRANTS)) {
      await this.db
        .updateTable(table)
        .set({ entity: to })
        .where((eb) => eb.and({ namespace, entity }))
        .execute();
    }
  }

  async moveColumnGrants({ namespace, entity }: EntityName, field: string, to: string): Promise<void> {
    await this.removeGrants({ namespace, entity }, to);
    for (const table of Object.values(GRANTS)) {
      await this.db
        .updateTable(table)
        .set({ field: to })
        .where((eb) => eb.and({ namespace, entity, field }))
        .execute();
    }
  }

  async putPolicy({ namespace, entity, name, ...rest }: PolicyRecord): Promise<void> {
    const definition = JSON.stringify(rest);
    await this.db
      .insertInto('policies')
      .values({ namespace, entity, name, definition })
      .onConflict((conflict) => conflict.columns(['namespace', 'entity', 'name']).doUpdateSet({ definition }))
      .execute();
  }

  async removePolicy({ namespace, entity, name }: PolicyRecord): Promise<void> {
    await this.db
      .deleteFrom('policies')
      .where((eb) => eb.and({ namespace, entity, name }))
      .execute();
  }

  /** A policy that is left for nobody stays, because without it its entity might be open to all. */
  async removeFromPolicies(gone: Pick<Grantee, 'kind' | 'name'>): Promise<void> {
    for (const policy of this.state.policies) {
      const grantees = policy.grantees.filter(({ kind, name }) => kind !== gone.kind || name !== gone.name);
      if (grantees.length < policy.grantees.length) await this.putPolicy({ ...policy, grantees });
    }
  }
}
