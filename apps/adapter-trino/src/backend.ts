import {
  type Capabilities,
  type EntityDescription,
  type EntitySummary,
  type Fragment,
  isWrite,
  resultTypesOf,
} from '@trivium/algebra';
import type { Backend, CallOptions, FragmentRequest, SourceDescription } from '@trivium/contracts';
import { notSupported, TriviumError } from '@trivium/errors';
import { generateInline, inlineCapabilities, querySql, type Template } from '@trivium/sqlgen/kit';
import type { Batch } from '@trivium/values';
import { trinoDialect } from './dialect/dialect';
import { MAX_DECIMAL } from './dialect/spelling';
import type { TrinoOptions } from './options';
import { batchOfPage } from './protocol/cells';
import { TrinoClient } from './protocol/client';
import { TrinoCatalog } from './tables/describe';

/** Keys travel in the statement's text, of which Trino takes a million characters. */
const MAX_KEYS = 10_000;

/** Trino would hand work back to the gateway, which is what a merge goes there to avoid. */
const MERGE_SESSION = 'allow_pushdown_into_connectors=false,enable_dynamic_filtering=false';

/** It only reads: what a failed write leaves behind depends on the connector, and Trino does not say. */
export class TrinoBackend implements Backend {
  private readonly client: TrinoClient;
  private readonly catalog: TrinoCatalog | undefined;
  private readonly compiled = new WeakMap<Fragment, Template>();

  constructor(private readonly options: TrinoOptions) {
    this.client = new TrinoClient(options);
    this.catalog = options.catalog ? new TrinoCatalog(this.client, options.catalog) : undefined;
  }

  async describe(): Promise<SourceDescription> {
    const { catalog, schema, gateway_catalog: gateway } = this.options;
    const [schemas = []] = await Promise.all([this.catalog?.schemas(), gateway && this.checkCatalog(gateway)]);
    if (schema && !schemas.includes(schema))
      throw new TriviumError('INVALID_CONFIGURATION', `The catalog "${catalog}" has no schema "${schema}".`);
    return {
      capabilities: this.capabilities,
      containers: schemas.map((name) => ({ name, model: 'relational', isDefault: name === schema })),
    };
  }

  async listEntities(container: string): Promise<readonly EntitySummary[]> {
    return (await this.catalog?.tables(container)) ?? [];
  }

  async describeEntity(container: string, name: string): Promise<EntityDescription | undefined> {
    return this.catalog?.describe(container, name);
  }

  async *execute(request: FragmentRequest, { signal }: CallOptions = {}): AsyncGenerator<Batch> {
    const { fragment } = request;
    const isMerge = fragment.kind === 'relational' && fragment.partsParameter !== undefined;
    const pages = this.client.pages(await this.explain(request), signal, isMerge ? MERGE_SESSION : undefined);
    const columnTypes = resultTypesOf(fragment);
    for await (const rows of pages) yield batchOfPage(rows, columnTypes);
  }

  async explain(request: FragmentRequest): Promise<string> {
    const template = this.compiled.get(request.fragment) ?? this.compile(request.fragment);
    this.compiled.set(request.fragment, template);
    return template(request);
  }

  async close(): Promise<void> {}

  private get capabilities(): Capabilities {
    const { gateway_catalog: gateway, merge_parts: parts } = this.options;
    const common = inlineCapabilities(trinoDialect(''));
    return {
      ...common,
      nodes: [...common.nodes, 'input'],
      decimals: MAX_DECIMAL,
      maxKeys: MAX_KEYS,
      lacks: ['rangeOffsets'],
      features: ['groupingSets', 'distinctAggregates', 'filteredAggregates'],
      joins: { types: ['inner', 'left', 'full', 'semi', 'anti'], condition: 'any', acrossContainers: true },
      merges: gateway ? { parts } : undefined,
      cluster: new URL(this.options.url).origin,
      writes: [],
    };
  }

  /** It is only looked for: the gateway behind it may be the one that is starting. */
  private async checkCatalog(name: string): Promise<void> {
    if (!(await this.client.rows('SHOW CATALOGS')).some(([each]) => each === name))
      throw new TriviumError('INVALID_CONFIGURATION', `Trino has no catalog "${name}".`);
  }

  private compile(fragment: Fragment): Template {
    if (fragment.kind !== 'relational' || isWrite(fragment.root))
      throw notSupported('Changing anything through Trino', { hint: 'A trino source is read-only.' });
    const { root, partsParameter: parameter } = fragment;
    const { catalog = '', gateway_catalog: gatewayCatalog } = this.options;
    const gateway = gatewayCatalog && parameter !== undefined ? { catalog: gatewayCatalog, parameter } : undefined;
    if (parameter !== undefined && !gateway) throw notSupported('A merge at a source without gateway_catalog');
    return generateInline(trinoDialect(catalog, gateway), (context) => querySql(root, context, { ordered: true }));
  }
}
