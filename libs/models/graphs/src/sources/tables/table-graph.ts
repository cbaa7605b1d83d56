import type { Entity, NamespaceRef } from '@trivium/algebra';
import type { ExecutionContext, ExplainNode } from '@trivium/contracts';
import { rowsOf } from '@trivium/values';
import type { Memory } from '../../evaluate/memory';
import type { Listing } from '../../query/query';
import { entryOf } from '../../steps/operator';
import type { CypherList } from '../../values/value';
import { schemaGraph, type SchemaLink } from '../schema-graph';
import { allOf, type GraphSource, type Pattern } from '../source';
import { propertyFields } from './identity';
import { entitiesFor, type Layout, layoutsOf } from './layouts';
import { planFor, type TablePlan } from './plan';

/**
 * Tables or collections as a graph: a node for each row or document, and a relationship for each foreign key. A pattern
 * is lowered to the algebra, once for each way in which it fits the tables, and the planner pushes that down.
 */
export class TableGraph implements GraphSource {
  protected readonly layouts = new Map<Pattern['elements'], Promise<Layout[]>>();

  constructor(
    protected readonly context: ExecutionContext,
    protected readonly namespace: NamespaceRef,
    private readonly memory: Memory,
  ) {}

  async *match(pattern: Pattern): AsyncGenerator<CypherList[]> {
    for (const plan of (await this.plans(pattern, false)) ?? []) yield* this.run(plan);
  }

  async summarize(pattern: Pattern): Promise<CypherList[] | undefined> {
    const plans = await this.plans(pattern, true);
    if (!plans) return undefined;
    using held = this.memory.reserve();
    const batches: CypherList[][] = [];
    for (const plan of plans) {
      for await (const matches of this.run(plan)) {
        for (const match of matches) held.holdRow(match);
        batches.push(matches);
      }
    }
    return batches.flat();
  }

  async explain(pattern: Pattern, exact: boolean): Promise<ExplainNode[] | undefined> {
    const plans = await this.plans(pattern, exact);
    return plans && Promise.all(plans.map(({ plan }) => this.context.explain(plan)));
  }

  async list(of: Listing): Promise<CypherList> {
    const entities =
      of === 'indexes' ? [] : await entitiesFor([{ kind: 'node', labels: [] }], this.namespace, this.context.schemas);
    if (of === 'schema') {
      const labels = entities.map(({ name }) => name).sort();
      const links = entities.flatMap(({ name, foreignKeys }) =>
        foreignKeys
          .filter(
            ({ referenced }) => referenced.container === this.namespace.container && labels.includes(referenced.entity),
          )
          .map((key): SchemaLink => [name, key.name, key.referenced.entity]),
      );
      return [schemaGraph(labels, links)];
    }
    const namesOf = (entity: Entity): readonly { readonly name: string }[] =>
      of === 'labels' ? [entity] : of === 'types' ? entity.foreignKeys : propertyFields(entity);
    return [...new Set(entities.flatMap(namesOf).map(({ name }) => name))].sort();
  }

  private async *run({ plan, read }: TablePlan): AsyncGenerator<CypherList[]> {
    for await (const batch of this.context.query(plan)) yield rowsOf(batch).map(read);
  }

  private async plans(pattern: Pattern, exact: boolean): Promise<TablePlan[] | undefined> {
    const layouts = await entryOf(this.layouts, pattern.elements, () => this.layOut(pattern));
    // Groups from several layouts would have to be merged; their top rows need only be sorted again, as they are anyway.
    if (pattern.grouped && layouts.length !== 1) return undefined;
    const plans = allOf(layouts, (layout) => planFor(pattern, layout, exact));
    return plans?.filter((plan) => plan !== 'none');
  }

  /** A column that was added at the source since its table was cached is looked for, as SQL would. */
  private async layOut({ elements, outputs }: Pattern): Promise<Layout[]> {
    const { schemas } = this.context;
    const entities = await entitiesFor(elements, this.namespace, schemas);
    const current = entities.map(async (entity) => {
      const missing = outputs
        .flatMap((output) =>
          output.kind === 'element' && isLabelled(elements[output.element], entity) ? (output.keys ?? []) : [],
        )
        .filter((key) => !entity.fields.some(({ name }) => name === key));
      return entity.kind === 'table' && missing.length > 0 ? schemas.findFields(entity, missing) : entity;
    });
    return layoutsOf(elements, await Promise.all(current));
  }
}

const isLabelled = (element: Pattern['elements'][number] | undefined, { name }: Entity): boolean =>
  element?.kind === 'node' && element.labels.includes(name);
