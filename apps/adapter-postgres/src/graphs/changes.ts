import type { ChangeOperation, ElementKind, ElementUpdate } from '@trivium/algebra';
import { cypherError } from '@trivium/graphs';
import type { Database } from '../driver/database';
import { tableOf } from './format';

/** From this many new rows on, it is worth asking whether the statistics have fallen behind. */
const BULK_ROWS = 200;

const list = (items: readonly string[]): string => `[${items.join()}]`;
const texts = (json: string): string => `ARRAY(SELECT jsonb_array_elements_text(${json}))`;

/**
 * Applies changes in bulk. What foreign keys would check row by row is checked once: a new relationship locks its ends,
 * so a deletion of one of them waits, and then sees the relationship.
 */
class GraphWriter {
  private readonly nodes: string;
  private readonly relationships: string;

  constructor(
    private readonly db: Database,
    private readonly schema: string,
  ) {
    [this.nodes, this.relationships] = [tableOf(schema, 'node'), tableOf(schema, 'relationship')];
  }

  async apply(change: ChangeOperation): Promise<number> {
    await this.onIds(`DELETE FROM ${this.relationships} WHERE id = ANY ($1::text[])`, change.deletedRelationships);
    await this.onIds(`DELETE FROM ${this.nodes} WHERE id = ANY ($1::text[])`, change.deletedNodes);
    const detached = await this.onIds(
      `DELETE FROM ${this.relationships} WHERE start_id = ANY ($1::text[]) OR end_id = ANY ($1::text[])`,
      change.detachedNodes,
    );
    await this.update('node', change.updatedNodes);
    await this.update('relationship', change.updatedRelationships);
    await this.create(change);
    await this.checkIsolated(change.isolatedNodes);
    return detached;
  }

  private async onIds(text: string, ids: readonly string[] = []): Promise<number> {
    return ids.length === 0 ? 0 : this.db.run(text, [ids], planning(ids));
  }

  /** Only what changed is sent, so that writers of different properties do not undo each other. */
  private async update(kind: ElementKind, updates: readonly ElementUpdate[] = []): Promise<void> {
    if (updates.length === 0) return;
    const rows = updates.map(({ id, set, removed, addedLabels, removedLabels }) =>
      list([
        JSON.stringify(id),
        set,
        ...[removed, addedLabels, [...addedLabels, ...removedLabels]].map((names) => JSON.stringify(names)),
      ]),
    );
    const changesLabels = updates.some(
      ({ addedLabels, removedLabels }) => addedLabels.length + removedLabels.length > 0,
    );
    const labels = `, labels = ARRAY(SELECT label FROM unnest(e.labels) label WHERE NOT (u -> 4) ? label) || ${texts('u -> 3')}`;
    await this.db.run(
      `UPDATE ${tableOf(this.schema, kind)} e SET properties = (e.properties - ${texts('u -> 2')}) || (u -> 1)${changesLabels ? labels : ''}
       FROM jsonb_array_elements($1::jsonb) u WHERE e.id = u ->> 0 AND e.id = ANY ($2::text[])`,
      [list(rows), updates.map(({ id }) => id)],
      planning(updates),
    );
  }

  private async create({ createdNodes = [], createdRelationships = [] }: ChangeOperation): Promise<void> {
    const ends = new Set(createdRelationships.flatMap(([, , start, end]) => [start, end]));
    for (const [id] of createdNodes) ends.delete(id);
    const locked = await this.onIds(`SELECT FROM ${this.nodes} WHERE id = ANY ($1::text[]) FOR KEY SHARE`, [...ends]);
    if (locked < ends.size)
      throw cypherError(
        'EntityNotFound',
        'DeletedEntityAccess',
        'A node at the end of a new relationship does not exist.',
      );

    const nodes = createdNodes.map(([id, labels, properties]) =>
      list([JSON.stringify(id), JSON.stringify(labels), properties]),
    );
    await this.insert(this.nodes, `e ->> 0, ${texts('e -> 1')}, e -> 2`, nodes);
    const relationships = createdRelationships.map(([id, type, start, end, properties]) =>
      list([JSON.stringify([id, type, start, end]).slice(1, -1), properties]),
    );
    await this.insert(this.relationships, 'e ->> 0, e ->> 1, e ->> 2, e ->> 3, e -> 4', relationships);
  }

  private async insert(table: string, columns: string, rows: readonly string[]): Promise<void> {
    if (rows.length === 0) return;
    await this.db.run(`INSERT INTO ${table} SELECT ${columns} FROM jsonb_array_elements($1::jsonb) e`, [list(rows)]);
    if (rows.length < BULK_ROWS) return;
    // The next statement often matches what was just loaded, long before autovacuum would look at it.
    const doubled = `SELECT FROM pg_class WHERE oid = $1::regclass AND pg_relation_size(oid) > 2.0 * relpages * current_setting('block_size')::int`;
    if ((await this.db.run(doubled, [table])) > 0) await this.db.script(`ANALYZE (SKIP_LOCKED) ${table}`);
  }

  private async checkIsolated(ids: readonly string[] = []): Promise<void> {
    const attached = (end: string): string => `SELECT FROM ${this.relationships} WHERE ${end} = ANY ($1::text[])`;
    if (
      (await this.onIds(
        `WITH found AS MATERIALIZED (${attached('start_id')} UNION ALL ${attached('end_id')}) SELECT FROM found LIMIT 1`,
        ids,
      )) === 0
    )
      return;
    throw cypherError(
      'ConstraintVerificationFailed',
      'DeleteConnectedNode',
      'A node that still has relationships cannot be deleted.',
      {
        hint: 'Delete them too, or use DETACH DELETE.',
      },
    );
  }
}

/** A prepared plan takes every list for a short one. */
export const planning = ({ length }: readonly unknown[]): { planAfresh: boolean } => ({ planAfresh: length > 100 });

/** Gives the number of relationships that went with detached nodes. */
export const applyChanges = (db: Database, schema: string, change: ChangeOperation): Promise<number> =>
  db.atomically(() => new GraphWriter(db, schema).apply(change));
