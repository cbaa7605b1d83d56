import type { NamespaceRef } from '@trivium/algebra';
import type { Backend, Container } from '@trivium/contracts';
import { didYouMean, matchName, messageOf, TriviumError } from '@trivium/errors';
import { log } from '@trivium/telemetry';
import type { Catalog } from './catalog';
import type { SourceRecord } from './records';
import { Source } from './source';

export type Connector = (record: SourceRecord) => Backend;

/** A built-in source, with the namespaces that it has without a catalog entry. */
export interface BuiltIn {
  readonly source: Source;
  readonly namespaces: readonly NamespaceRef[];
}

/** Whether the source could have a namespace of this name: `<source>` or `<source>_<schema>`. */
export const mayHold = (source: string, namespace: string): boolean =>
  `${namespace.toLowerCase()}_`.startsWith(`${source.toLowerCase()}_`);

/** The name under which users see a source's schema or database. */
export const namespaceName = (source: string, { name, isDefault }: Pick<Container, 'name' | 'isDefault'>): string =>
  isDefault ? source : `${source}_${name}`;

/** For the containers of a source that does not say what they are. */
const STAND_IN: Container = { name: '', model: 'relational', isDefault: true };

/** Every source of the catalog, connected on first use, and the namespaces that they hold. */
export class Sources {
  private readonly builtIns: BuiltIn[] = [];
  private readonly declared = new Map<string, Source>();

  constructor(
    private readonly catalog: Catalog,
    readonly connect: Connector,
  ) {
    catalog.on('state', () => this.followCatalog());
    catalog.on('schema', (name) => this.find(name)?.expire());
    this.followCatalog();
  }

  addBuiltIn(builtIn: BuiltIn): void {
    this.builtIns.push(builtIn);
  }

  get all(): readonly Source[] {
    return [...this.builtIns.map(({ source }) => source), ...this.declared.values()];
  }

  find(name: string): Source | undefined {
    return this.declared.get(name) ?? matchName(name, this.all, (source) => source.name);
  }

  get(name: string): Source {
    const source = this.find(name);
    if (source) return source;
    const hint = didYouMean(
      name,
      this.all.map((each) => each.name),
    );
    throw new TriviumError('UNKNOWN_SOURCE', `There is no source "${name}".`, { hint });
  }

  /** A source that does not answer still shows its own name, so that it is not silently missing. */
  async namespaces(): Promise<readonly NamespaceRef[]> {
    const discovered = [...this.declared.values()].map((source) =>
      source.probeBriefly().then(
        ({ containers }) => this.discover(source, containers),
        () => this.discover(source, [STAND_IN]),
      ),
    );
    return firstOfEachName([...this.recorded, ...(await Promise.all(discovered)).flat()]);
  }

  /** Without a word to the source. Until it has answered once, they are its own name and those that grants mention. */
  knownNamespaces(source: Source): readonly NamespaceRef[] {
    const recorded = this.recorded.filter((namespace) => namespace.source === source.name);
    if (!this.declared.has(source.name)) return recorded;
    const claimed = [...this.catalog.state.owners]
      .filter(([name, owner]) => owner === source.name && name.startsWith(`${owner}_`))
      .map(([name]) => ({ ...STAND_IN, name: name.slice(source.name.length + 1), isDefault: false }));
    return firstOfEachName([...recorded, ...this.discover(source, source.knownContainers ?? [STAND_IN, ...claimed])]);
  }

  async namespace(name: string): Promise<NamespaceRef | undefined> {
    const known = await this.lookUp(name, { reload: false });
    if (known) return known;
    await this.catalog.sync();
    return this.lookUp(name, { reload: true });
  }

  async close(): Promise<void> {
    await Promise.allSettled(this.all.map((source) => source.backend.close()));
  }

  private get recorded(): readonly NamespaceRef[] {
    return [...this.builtIns.flatMap(({ namespaces }) => namespaces), ...this.catalog.state.namespaces];
  }

  /** Asks only the sources that could hold the name, so that a dead one does not hinder the others. */
  private async lookUp(name: string, options: { reload: boolean }): Promise<NamespaceRef | undefined> {
    const candidates = [...this.recorded];
    const holders = [...this.declared.values()].filter((source) => mayHold(source.name, name));
    for (const source of holders.sort((a, b) => b.name.length - a.name.length)) {
      if (candidates.some((namespace) => namespace.name === name)) break;
      candidates.push(...this.discover(source, (await source.describe(options)).containers));
    }
    return matchName(name, firstOfEachName(candidates), (namespace) => namespace.name);
  }

  /** A container that CREATE NAMESPACE made goes by that name alone, so that one set of grants covers it. */
  private discover(source: Source, containers: readonly Container[]): NamespaceRef[] {
    const named = new Set(this.recorded.filter((each) => each.source === source.name).map((each) => each.container));
    return containers
      .filter((container) => !named.has(container.name))
      .map(({ name, model, isDefault }) => ({
        name: namespaceName(source.name, { name, isDefault }),
        source: source.name,
        container: name,
        model,
      }))
      .filter(({ name }) => name === source.name || !this.declared.has(name))
      .filter(({ name }) => (this.catalog.state.owners.get(name) ?? source.name) === source.name);
  }

  private followCatalog(): void {
    const records = this.catalog.state.sources;
    for (const [name, source] of this.declared) {
      if (records.some((record) => record.id === source.record.id)) continue;
      this.declared.delete(name);
      source.expire();
      source.backend.close().catch((error) => log.warn({ source: name }, messageOf(error)));
    }
    for (const record of records) {
      if (!this.declared.has(record.name)) this.declared.set(record.name, new Source(record, this.connect(record)));
    }
  }
}

function firstOfEachName(namespaces: readonly NamespaceRef[]): NamespaceRef[] {
  const byName = new Map<string, NamespaceRef>();
  for (const namespace of namespaces) if (!byName.has(namespace.name)) byName.set(namespace.name, namespace);
  return [...byName.values()];
}
