import {
  ALL_ELEMENTS,
  type Capabilities,
  type Entity,
  type EntitySummary,
  type Field,
  type FunctionDescription,
  type NamespaceRef,
  type Privilege,
} from '@trivium/algebra';
import type { ContainerSchema, DescribedEntity, ViewRecord } from '@trivium/catalog';
import type { Schemas, View } from '@trivium/contracts';
import { didYouMean, matchName, notSupported, TriviumError } from '@trivium/errors';
import type { Rights } from '../access/rights';
import type { Services } from '../services';
import type { Dependencies } from './dependencies';

interface Viewpoint {
  /** Shows only namespaces with this privilege. Otherwise any will do: an INSERT has to know its table. */
  readonly privilege?: Privilege;
  /** Asks the source for each list of entities, and for samples that a write has outdated. */
  readonly current?: boolean;
  readonly dependencies?: Dependencies;
}

export class UserSchemas implements Schemas {
  constructor(
    private readonly services: Pick<Services, 'catalog' | 'sources'>,
    private readonly rights: Rights,
    private readonly viewpoint: Viewpoint = {},
  ) {}

  async namespaces(): Promise<readonly NamespaceRef[]> {
    return (await this.services.sources.namespaces()).filter(({ name }) =>
      this.rights.allows(name, this.viewpoint.privilege),
    );
  }

  async namespace(name: string): Promise<NamespaceRef | undefined> {
    const namespace = await this.services.sources.namespace(name);
    if (namespace) this.checkVisible(namespace);
    else this.viewpoint.dependencies?.add({ isFresh: false });
    return namespace;
  }

  async requireNamespace(name: string): Promise<NamespaceRef> {
    const namespace = await this.namespace(name);
    if (namespace) return namespace;
    const hint = didYouMean(
      name,
      (await this.namespaces()).map((each) => each.name),
    );
    throw new TriviumError('UNKNOWN_NAMESPACE', `There is no namespace "${name}".`, { hint });
  }

  async entities(namespace: NamespaceRef): Promise<readonly EntitySummary[]> {
    const listing = this.containerOf(namespace).entities({ reload: this.viewpoint.current });
    this.viewpoint.dependencies?.add(listing);
    return this.withViews(namespace, await listing.value);
  }

  async entity(namespace: NamespaceRef, name: string): Promise<Entity | View | undefined> {
    const container = this.containerOf(namespace);
    const exact = await this.spell(namespace, container, name);
    const view = this.view(namespace, exact);
    if (view) return view;
    const afterWrites = this.viewpoint.current ?? this.viewpoint.dependencies?.followsWrites;
    const entity = await this.load(namespace, container.entity(exact, { afterWrites }));
    const isMaterialized = this.viewsOf(namespace).some((each) => each.name === exact);
    return entity && isMaterialized ? { ...entity, view: 'materialized' } : entity;
  }

  view(namespace: NamespaceRef, name: string): View | undefined {
    const view = this.viewsOf(namespace).find((each) => each.name === name && !each.materialized);
    if (!view) return undefined;
    const need = { namespace: namespace.name, privilege: 'select', entity: name } as const;
    this.rights.check([need]);
    this.viewpoint.dependencies?.viewNeeds.push(need);
    return { namespace, name, definition: view.definition };
  }

  async findFields(entity: Entity, names: readonly string[]): Promise<Entity> {
    const found = await this.load(entity.namespace, this.containerOf(entity.namespace).withFields(entity.name, names));
    return found ? { ...found, view: entity.view } : entity;
  }

  functions(namespace: NamespaceRef): Promise<readonly FunctionDescription[]> {
    return this.containerOf(namespace).functions();
  }

  async describeQuery(source: string, text: string): Promise<readonly Field[]> {
    this.rights.checkAdministrator("send a source's own SQL");
    // What it reads is not known, so nothing would tell when the answer is outdated.
    this.viewpoint.dependencies?.add({ isFresh: false });
    const { backend } = this.services.sources.get(source);
    if (!backend.describeQuery) throw notSupported('A native query', { source });
    return backend.describeQuery(text);
  }

  capabilities(source: string): Promise<Capabilities> {
    return this.services.sources.get(source).capabilities();
  }

  /** The stored spelling of a name. One that nobody lists stays as it is, for the source to judge. */
  private async spell(namespace: NamespaceRef, container: ContainerSchema, name: string): Promise<string> {
    if (name === ALL_ELEMENTS || container.isDescribed(name)) return name;
    const match = async (reload: boolean): Promise<string | undefined> =>
      matchName(name, this.withViews(namespace, await container.entities({ reload }).value), (entity) => entity.name)
        ?.name;
    return (await match(false)) ?? (await this.services.catalog.sync().then(() => match(true))) ?? name;
  }

  private async load(namespace: NamespaceRef, described: DescribedEntity): Promise<Entity | undefined> {
    const { dependencies } = this.viewpoint;
    dependencies?.addEntity(described);
    const description = await described.description.value;
    if (dependencies && description?.fields.some((field) => field.sampled)) dependencies.usesSamples = true;
    return description && { ...description, namespace };
  }

  private withViews(namespace: NamespaceRef, stored: readonly EntitySummary[]): readonly EntitySummary[] {
    const views = this.viewsOf(namespace).map(({ name, materialized, definition }): EntitySummary => ({
      name,
      kind: definition.language === 'sql' ? 'table' : 'collection',
      view: materialized ? 'materialized' : 'plain',
    }));
    return [...stored.filter((entity) => !views.some((view) => view.name === entity.name)), ...views];
  }

  private viewsOf(namespace: NamespaceRef): readonly ViewRecord[] {
    return this.services.catalog.state.views.filter((view) => view.namespace === namespace.name);
  }

  private containerOf(namespace: NamespaceRef): ContainerSchema {
    this.checkVisible(namespace);
    return this.services.sources.get(namespace.source).container(namespace.container);
  }

  private checkVisible({ name }: NamespaceRef): void {
    if (!this.rights.allows(name, this.viewpoint.privilege)) throw this.rights.denial(name, this.viewpoint.privilege);
  }
}
