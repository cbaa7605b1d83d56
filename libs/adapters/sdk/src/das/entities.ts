import { deserialize, type Entity, type NamespaceRef } from '@trivium/algebra';
import type { Backend } from '@trivium/contracts';
import { hasCode, TriviumError } from '@trivium/errors';
import type * as das from '@trivium/protocol/das';
import { type DataType, types, widen } from '@trivium/values';
import { LRUCache } from 'lru-cache';

/** DAS asks several questions before each scan, and describing may mean sampling. */
const FRESH_MILLIS = 10_000;

export class Entities {
  private readonly described = new LRUCache<string, Entity>({ max: 10_000, ttl: FRESH_MILLIS });
  /** The types that samples missed, by entity and field. */
  private readonly mismatchedTypes = new Map<string, DataType>();

  constructor(
    private readonly backend: Backend,
    private readonly namespace: NamespaceRef,
  ) {}

  /** One entity that cannot be read does not hide the others. */
  async list(): Promise<Entity[]> {
    this.described.clear();
    const entities: Entity[] = [];
    for (const { name } of await this.backend.listEntities(this.namespace.container)) {
      try {
        entities.push(await this.get({ name }));
      } catch (error) {
        if (!(error instanceof TriviumError) || hasCode(error, 'SOURCE_UNAVAILABLE')) throw error;
      }
    }
    return entities;
  }

  /** @param columns names that the call uses, which a sample may have missed */
  async get(id: das.TableId | undefined, columns: readonly string[] = []): Promise<Entity> {
    const name = id?.name ?? '';
    const known = this.described.get(name);
    if (known && columns.every((column) => known.fields.some((field) => field.name === column))) return known;
    const description = await this.backend.describeEntity(this.namespace.container, name, columns);
    if (!description) throw new TriviumError('UNKNOWN_ENTITY', `There is no table "${name}".`);
    const fields = description.fields.map((field) => {
      const found = this.mismatchedTypes.get(JSON.stringify([name, field.name]));
      return found ? { ...field, type: widen(field.type, found) } : field;
    });
    const entity = { ...description, fields, namespace: this.namespace };
    this.described.set(name, entity);
    return entity;
  }

  /** Corrects what is known by what an error shows. Says whether trying again could now succeed. */
  learnFrom(error: unknown): boolean {
    if (!hasCode(error, 'SAMPLE_MISFIT', 'SCHEMA_CHANGED')) return false;
    const { entity, field, found } = error.context.details ?? {};
    if (found !== undefined) {
      const key = JSON.stringify([entity, field]);
      this.mismatchedTypes.set(
        key,
        widen(this.mismatchedTypes.get(key) ?? types.null, deserialize<DataType>(found, 'kind')),
      );
    }
    this.described.clear();
    return true;
  }
}
