import type { Entity, NamespaceRef } from '@trivium/algebra';
import type { ExecutionContext, ExplainNode } from '@trivium/contracts';
import { joinTables } from '../../lower/patterns';
import type { Listing } from '../../query/query';
import { entryOf } from '../../steps/operator';
import type { CypherList } from '../../values/value';
import { matchesOf, type PatternPlan, planFor } from '../pattern-plan';
import { schemaGraph, type SchemaLink } from '../schema-graph';
import type { GraphSource, Pattern } from '../source';
import { propertyFields } from './identity';
import { entitiesFor, type Layout, layoutsOf, withColumns } from './layouts';

/**
 * Tables or collections as a graph: a node for each row or document, and a relationship for each foreign key. A pattern
 * is lowered to the algebra, once for each way in which it fits the tables, and the planner pushes that down.
 */
export class TableGraph implements GraphSource {
  readonly keepsInstantsInUtc = true;
  protected readonly layouts = new Map<Pattern['elements'], Promise<Layout[]>>();

  constructor(
    protected readonly context: ExecutionContext,
    protected readonly namespace: NamespaceRef,
  ) {}

  async *match(pattern: Pattern): AsyncGenerator<CypherList[]> {
    for (const plan of await this.plans(pattern)) yield* matchesOf(plan, this.context);
  }

  async explain(pattern: Pattern): Promise<ExplainNode[]> {
    return Promise.all((await this.plans(pattern)).map(({ plan }) => this.context.explain(plan)));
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

  private async plans(pattern: Pattern): Promise<PatternPlan[]> {
    const layouts = await entryOf(this.layouts, pattern.elements, () => this.layOut(pattern));
    return layouts.flatMap(
      (layout) =>
        planFor(pattern, this.namespace.model, (placed, relation) => joinTables(layout, placed, relation)) ?? [],
    );
  }

  private async layOut({ elements, outputs }: Pattern): Promise<Layout[]> {
    const { schemas } = this.context;
    const namesRead = (entity: Entity): string[] =>
      outputs.flatMap(({ element, need = [] }) =>
        need !== 'all' && isLabelled(elements[element], entity) ? need : [],
      );
    const entities = await entitiesFor(elements, this.namespace, schemas);
    return layoutsOf(
      elements,
      await Promise.all(entities.map((entity) => withColumns(entity, namesRead(entity), schemas))),
    );
  }
}

const isLabelled = (element: Pattern['elements'][number] | undefined, { name }: Entity): boolean =>
  element?.kind === 'node' && element.labels.includes(name);
