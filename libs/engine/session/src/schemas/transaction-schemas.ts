import {
  blankEntity,
  type Entity,
  type EntityKind,
  type Model,
  type NamespaceRef,
  refOf,
  untypedField,
} from '@trivium/algebra';
import type { View } from '@trivium/contracts';
import { required } from '@trivium/errors';
import { isDocument, rowsOf } from '@trivium/values';
import type { Connection } from '../connection';
import type { Dependencies } from './dependencies';
import { UserSchemas } from './user-schemas';

const SAMPLE_ROWS = 1000;

const kindsOf: Record<Model, readonly EntityKind[]> = {
  relational: [],
  document: ['collection'],
  graph: ['label', 'relationship'],
};

/**
 * Sources describe what is committed. Where that lacks a name and the connection's own transaction has written, this
 * looks inside the transaction, so that SQL finds the collections, labels and fields that it has just made.
 */
export class TransactionSchemas extends UserSchemas {
  constructor(
    private readonly connection: Connection,
    private readonly dependencies: Dependencies,
  ) {
    super(connection.services, connection.rights, { dependencies });
  }

  override async entity(namespace: NamespaceRef, name: string): Promise<Entity | View | undefined> {
    const committed = await super.entity(namespace, name);
    if (committed || !this.mayDiffer(namespace, name)) return committed;
    for (const kind of kindsOf[namespace.model]) {
      const found = await this.withOwnFields(blankEntity({ namespace, name, kind }), []);
      if (found) return found;
    }
    return undefined;
  }

  override async findFields(entity: Entity, names: readonly string[]): Promise<Entity> {
    const committed = await super.findFields(entity, names);
    return (
      (this.mayDiffer(entity.namespace, entity.name) ? await this.withOwnFields(committed, names) : undefined) ??
      committed
    );
  }

  /** The look goes round the rules, so it is only for those who see the whole entity. */
  private mayDiffer(namespace: NamespaceRef, name: string): boolean {
    const { connection } = this;
    if (!connection.hasWritten(namespace) || this.isRestricted(namespace, name)) return false;
    return connection.rights.columns(namespace.name, name, 'select') === 'all';
  }

  /** Undefined if the entity has no rows. */
  private async withOwnFields(entity: Entity, wanted: readonly string[]): Promise<Entity | undefined> {
    // What is found holds for this transaction alone, so the statement must not be shared.
    this.dependencies.add({ isFresh: false });
    const field = required(entity.fields.find(({ role }) => role === 'document' || role === 'properties'));
    const { source } = entity.namespace;
    const root = {
      kind: 'scan',
      entity: refOf(entity),
      columns: [{ id: 0, name: field.name, type: field.type, field }],
    } as const;
    const { services, transaction, settings } = this.connection;
    const batches = transaction.execute(
      services.sources.get(source),
      { fragment: { kind: 'relational', source, root } },
      {},
      { scope: 'none', commitMode: settings.commitMode },
    );

    const names = new Set<string>();
    let rows = 0;
    for await (const batch of batches) {
      for (const [document] of rowsOf(batch))
        if (isDocument(document)) for (const name of document.keys()) names.add(name);
      rows += batch.length;
      if (rows >= SAMPLE_ROWS && wanted.every((name) => names.has(name))) break;
    }
    for (const { name } of entity.fields) names.delete(name);
    return rows === 0 ? undefined : { ...entity, fields: [...entity.fields, ...[...names].map(untypedField)] };
  }
}
