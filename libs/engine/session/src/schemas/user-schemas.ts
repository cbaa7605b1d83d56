import {
  ALL_ELEMENTS,
  type Capabilities,
  type Entity,
  type EntitySummary,
  type Field,
  type FunctionDescription,
  type NamespaceRef,
  type Plan,
  type Privilege,
} from '@trivium/algebra';
import type { ContainerSchema, DescribedEntity, ViewRecord } from '@trivium/catalog';
import type { CompileContext, ResultShape, Schemas, View } from '@trivium/contracts';
import { didYouMean, matchName, notSupported, required, TriviumError } from '@trivium/errors';
import { types } from '@trivium/values';
import { type Rights, SYSTEM } from '../access/rights';
import type { Services } from '../services';
import { compile, unplaced } from '../statements/compile';
import type { Dependencies } from './dependencies';
import { withFieldsOnly, withGrantedColumns, withoutStatistics } from './visible-part';

interface Viewpoint {
  /** Shows only namespaces with this privilege. Otherwise any will do: an INSERT has to know its table. */
  readonly privilege?: Privilege;
  /** Asks the source for each list of entities, and for samples that a write has outdated. */
  readonly current?: boolean;
  readonly dependencies?: Dependencies;
  /** The connection's own rights, where these are only lent to it. */
  readonly onBehalfOf?: Rights;
  /** The views that are being compiled around it. */
  readonly within?: readonly ViewRecord[];
}

export class UserSchemas implements Schemas {
  constructor(
    private readonly services: Services,
    private readonly rights: Rights,
    private readonly viewpoint: Viewpoint = {},
  ) {}

  async namespaces(): Promise<readonly NamespaceRef[]> {
    return (await this.services.sources.namespaces()).filter(({ name }) =>
      this.rights.allowsSome(name, this.viewpoint.privilege),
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
    if (exact !== ALL_ELEMENTS && !this.sees(namespace, exact))
      throw this.rights.denial(namespace.name, this.viewpoint.privilege, exact);
    const record = this.viewsOf(namespace).find((each) => each.name === exact);
    if (record && !record.materialized) return this.view(namespace, exact) ?? this.asEntity(namespace, record);
    const afterWrites = this.viewpoint.current ?? this.viewpoint.dependencies?.followsWrites;
    const entity = await this.load(namespace, container.entity(exact, { afterWrites }));
    return entity && record ? { ...entity, view: 'materialized' } : entity;
  }

  view(namespace: NamespaceRef, name: string): View | undefined {
    const view = this.viewsOf(namespace).find((each) => each.name === name && !each.materialized);
    if (!view || this.isScanned(view)) return undefined;
    this.checkTrusted(view);
    const lender = this.isLent ? this.rights.user : undefined;
    const need = { namespace: namespace.name, privilege: 'select', entity: name, columns: 'all', lender } as const;
    this.rights.check([need]);
    this.viewpoint.dependencies?.viewNeeds.push(need);
    return { namespace, name, definition: view.definition };
  }

  isRestricted(namespace: NamespaceRef, name?: string): boolean {
    const view = this.viewsOf(namespace).find((each) => each.name === name && !each.materialized);
    return view ? this.isScanned(view) : this.rights.isRestricted(namespace, name);
  }

  /** The query of a view that is bound as a scan, with the rights that it reads with. */
  async compileView(
    view: ViewRecord,
    settings: Pick<CompileContext, 'timeZone' | 'partOf'> = {},
  ): Promise<{ plan: Plan; shape: ResultShape; rights: Rights }> {
    const { dependencies, onBehalfOf = this.rights, within = [] } = this.viewpoint;
    const { text, dialect, defaultNamespace: namespace, language, lendsRights } = view.definition;
    if (within.includes(view)) throw new TriviumError('INVALID_STATEMENT', `The view "${view.name}" refers to itself.`);
    if (!lendsRights) this.checkTrusted(view);
    const rights = lendsRights ? this.rights.of(required(view.author, 'author of the view')) : this.rights;
    const schemas = new UserSchemas(this.services, rights, { dependencies, onBehalfOf, within: [...within, view] });
    const { user, roles } = onBehalfOf;
    const context = { ...settings, schemas, namespace, user, roles, dialect, limits: this.services.limits };
    const { action } = await compile(language, text, context, within.length).catch((error: unknown) => {
      throw unplaced(error);
    });
    if (action.kind !== 'query') throw notSupported(`A rule on the MQL view "${view.name}"`);
    return { plan: action.plan, shape: action.shape, rights };
  }

  async findFields(entity: Entity, names: readonly string[]): Promise<Entity> {
    if (this.viewsOf(entity.namespace).some((each) => each.name === entity.name && !each.materialized)) return entity;
    const described = this.containerOf(entity.namespace).withFields(entity.name, names);
    const found = await this.load(entity.namespace, described, names);
    return found ? { ...found, view: entity.view } : entity;
  }

  async functions(namespace: NamespaceRef): Promise<readonly FunctionDescription[]> {
    const container = this.containerOf(namespace);
    return this.rights.allows(namespace.name, this.viewpoint.privilege) ? container.functions() : [];
  }

  async describeQuery(source: string, text: string): Promise<readonly Field[]> {
    // There the text is a ticket, which carries its own rights.
    if (source !== SYSTEM) this.rights.checkAdministrator("send a source's own SQL");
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

  private async load(
    namespace: NamespaceRef,
    described: DescribedEntity,
    wanted: readonly string[] = [],
  ): Promise<Entity | undefined> {
    const { services, rights } = this;
    const { dependencies, privilege } = this.viewpoint;
    dependencies?.addEntity(described);
    const description = await described.description.value;
    if (!description) return undefined;
    if (dependencies && description.fields.some((field) => field.sampled)) dependencies.usesSamples = true;
    const { name, kind } = description;
    if (name === ALL_ELEMENTS) return rights.isRestricted(namespace) ? undefined : { ...description, namespace };

    const granted = withGrantedColumns({ ...description, namespace }, rights, privilege);
    const hidesRows =
      namespace.model === 'graph' ? rights.isRestricted(namespace) : rights.policies(namespace.name, name).length > 0;
    if (!hidesRows) return granted;
    const entity = privilege ? withoutStatistics(granted) : granted;
    if (kind === 'table') return entity;
    const seen = rights.columns(namespace.name, name, 'select')
      ? await services.visibleFields.of(services, rights.user, entity, description, wanted)
      : new Set(['_id']);
    return withFieldsOnly(entity, (field) => seen.has(field));
  }

  /** Its rules are then applied as a table's are, and its query takes the scan's place afterwards. */
  private isScanned({ namespace, name, definition }: ViewRecord): boolean {
    return definition.lendsRights ?? this.rights.isRestricted({ name: namespace, model: 'relational' }, name);
  }

  private async asEntity(namespace: NamespaceRef, view: ViewRecord): Promise<Entity> {
    const { name, definition } = view;
    // One whose query no longer compiles must still be found, to be dropped or replaced. Reading it gives the error.
    const compiled = await this.compileView(view).catch((error: unknown) => {
      if (error instanceof TriviumError && !this.viewpoint.within && !this.viewpoint.current) return undefined;
      throw error;
    });
    if (!compiled) this.viewpoint.dependencies?.add({ isFresh: false });
    const fields = definition.columns.map((column, position) => ({
      name: column,
      type: compiled?.shape.columns[position]?.type ?? types.any,
    }));
    const entity = { namespace, name, kind: 'table', view: 'plain', fields, foreignKeys: [], indexes: [] } as const;
    return withGrantedColumns(entity, this.rights, this.viewpoint.privilege);
  }

  private get isLent(): boolean {
    return (this.viewpoint.onBehalfOf ?? this.rights) !== this.rights;
  }

  /** Whoever can replace an ordinary view could otherwise read through it with the rights that are lent. */
  private checkTrusted({ namespace, name, author }: ViewRecord): void {
    if (!this.isLent || author === undefined || author === this.rights.user) return;
    if (this.services.catalog.state.users.get(author)?.administrator) return;
    throw new TriviumError(
      'PERMISSION_DENIED',
      `The view "${namespace}.${name}" was made by "${author}", and so is not read with another's rights.`,
    );
  }

  private sees(namespace: NamespaceRef, name: string): boolean {
    return this.rights.columns(namespace.name, name, this.viewpoint.privilege) !== undefined;
  }

  private withViews(namespace: NamespaceRef, stored: readonly EntitySummary[]): readonly EntitySummary[] {
    const views = this.viewsOf(namespace).map(({ name, materialized, definition }): EntitySummary => ({
      name,
      kind: definition.language === 'sql' ? 'table' : 'collection',
      view: materialized ? 'materialized' : 'plain',
    }));
    const all = [...stored.filter((entity) => !views.some((view) => view.name === entity.name)), ...views];
    return all.filter(({ name }) => this.sees(namespace, name));
  }

  private viewsOf(namespace: NamespaceRef): readonly ViewRecord[] {
    return this.services.catalog.state.views.filter((view) => view.namespace === namespace.name);
  }

  private containerOf(namespace: NamespaceRef): ContainerSchema {
    this.checkVisible(namespace);
    return this.services.sources.get(namespace.source).container(namespace.container);
  }

  private checkVisible({ name }: NamespaceRef): void {
    if (!this.rights.allowsSome(name, this.viewpoint.privilege))
      throw this.rights.denial(name, this.viewpoint.privilege);
  }
}
