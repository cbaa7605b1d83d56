import { blankEntity, type Entity, type EntityRef, type NamespaceRef, untypedField } from '@trivium/algebra';
import { FIRST_USER } from '@trivium/catalog';
import { isView, type View } from '@trivium/contracts';
import { types } from '@trivium/values';
import type { Rights } from '../access/rights';
import { isSameName } from '../commands/names';
import type { Services } from '../services';
import type { Dependencies } from './dependencies';
import { UserSchemas } from './user-schemas';

interface Subject {
  /** The one that has the policy. */
  readonly entity: EntityRef;
  /** The condition is for rows that are being written, whose values need not fit a sample. */
  readonly isNew?: boolean;
  readonly dependencies?: Dependencies;
}

/**
 * The catalog as a policy sees it: whole. A policy on a collection or a label also holds while that is empty or gone, so
 * there any name is a field.
 */
export class PolicySchemas extends UserSchemas {
  constructor(
    services: Services,
    rights: Rights,
    private readonly subject: Subject,
  ) {
    super(services, rights.of(FIRST_USER), { dependencies: subject.dependencies, onBehalfOf: rights });
  }

  override async entity(namespace: NamespaceRef, name: string): Promise<Entity | View | undefined> {
    const found = await super.entity(namespace, name);
    if (!this.isSubject({ namespace, name })) return found;
    const { entity } = this.subject;
    return this.asRead(
      found && !isView(found) && found.name === name && found.kind === entity.kind ? found : blankEntity(entity),
    );
  }

  override async findFields(entity: Entity, names: readonly string[]): Promise<Entity> {
    if (!this.isSubject(entity)) return super.findFields(entity, names);
    const missing = names.filter((name) => !entity.fields.some((field) => isSameName(field.name, name)));
    return { ...entity, fields: [...entity.fields, ...missing.map(untypedField)] };
  }

  private isSubject({ namespace, name }: Pick<EntityRef, 'namespace' | 'name'>): boolean {
    const { entity } = this.subject;
    return entity.kind !== 'table' && namespace.name === entity.namespace.name && name === entity.name;
  }

  private asRead(entity: Entity): Entity {
    if (!this.subject.isNew) return entity;
    return { ...entity, fields: entity.fields.map((field) => (field.sampled ? { ...field, type: types.any } : field)) };
  }
}
