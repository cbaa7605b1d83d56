import type {
  Capabilities,
  Entity,
  EntitySummary,
  Field,
  FunctionDescription,
  NamespaceRef,
  ViewDefinition,
} from '@trivium/algebra';

export interface View {
  readonly namespace: NamespaceRef;
  readonly name: string;
  readonly definition: ViewDefinition;
}

/**
 * The catalog as one user sees it, loaded lazily and cached. Lookups match as `matchName` does, and ask the source again
 * before they give undefined.
 */
export interface Schemas {
  namespaces(): Promise<readonly NamespaceRef[]>;
  namespace(name: string): Promise<NamespaceRef | undefined>;
  /** Views included. */
  entities(namespace: NamespaceRef): Promise<readonly EntitySummary[]>;
  /** A materialized view is an Entity, and so is a view that `isRestricted`. */
  entity(namespace: NamespaceRef, name: string): Promise<Entity | View | undefined>;
  /** The view of exactly this name, without a word to the source. */
  view(namespace: NamespaceRef, name: string): View | undefined;
  /**
   * Whether the user sees only a part of the entity, or without a name of the namespace. It can then be reached only by
   * plans, to whose scans the rules are applied: a native fragment for it is denied.
   */
  isRestricted(namespace: NamespaceRef, name?: string): boolean;
  /** The entity as it is now, with those of the fields that the cache or the sample missed but the source has. */
  findFields(entity: Entity, names: readonly string[]): Promise<Entity>;
  functions(namespace: NamespaceRef): Promise<readonly FunctionDescription[]>;
  /** The columns of a read in the source's own SQL. For administrators. */
  describeQuery?(source: string, text: string): Promise<readonly Field[]>;
  capabilities(source: string): Promise<Capabilities>;
}

export const isView = (found: Entity | View): found is View => 'definition' in found;
