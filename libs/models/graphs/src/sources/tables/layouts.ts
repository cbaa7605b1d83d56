import type { Entity, ForeignKey, NamespaceRef } from '@trivium/algebra';
import { isView, type Schemas } from '@trivium/contracts';
import { notSupported, TriviumError } from '@trivium/errors';
import type { PatternElement } from '../source';

/** A foreign key, as the relationship from the row that holds it to the row that it names. */
export interface Link {
  readonly key: ForeignKey;
  /** Positions in the pattern. */
  readonly child: number;
  readonly parent: number;
  /** It runs against the way in which an undirected relationship is written. */
  readonly reversed: boolean;
}

/** One way to lay a pattern over the tables, by position in the pattern. */
export interface Layout {
  readonly tables: ReadonlyMap<number, Entity>;
  readonly links: ReadonlyMap<number, Link>;
}

const MAX_LAYOUTS = 1000;

/** The entities that the pattern's nodes could be rows of. Labels are exact, as everywhere in Cypher. */
export async function entitiesFor(
  elements: readonly PatternElement[],
  namespace: NamespaceRef,
  schemas: Schemas,
): Promise<Entity[]> {
  const nodes = elements.filter((element) => element.kind === 'node');
  const labels = new Set(nodes.flatMap((node) => node.labels));
  const all = nodes.some((node) => node.labels.length === 0) ? await schemas.entities(namespace) : [];
  const names = [...new Set([...labels, ...all.filter(({ view }) => !view).map(({ name }) => name)])];
  const found = await Promise.all(names.map((name) => schemas.entity(namespace, name)));
  return found.flatMap((entity, index) => {
    if (!entity || entity.name !== names[index]) return [];
    if (isView(entity)) throw notSupported(`Cypher on the view "${entity.name}"`);
    if (entity.kind === 'collection' && !entity.fields.some(({ name, hidden }) => name === '_id' && !hidden))
      throw new TriviumError(
        'PERMISSION_DENIED',
        `Cypher tells the documents of "${entity.name}" apart by _id, and so takes SELECT on that.`,
      );
    return [entity];
  });
}

/** A column that was added at the source since its table was cached is looked for, as SQL would. */
export async function withColumns(entity: Entity, names: readonly string[], schemas: Schemas): Promise<Entity> {
  const missing = names.filter((key) => !entity.fields.some(({ name }) => name === key));
  return entity.kind === 'table' && missing.length > 0 ? schemas.findFields(entity, missing) : entity;
}

export function layoutsOf(elements: readonly PatternElement[], entities: readonly Entity[]): Layout[] {
  const byName = new Map(entities.map((entity) => [entity.name, entity]));
  const fits = ({ tables }: Layout, position: number, entity: Entity): boolean => {
    const node = elements[position];
    const labels = node?.kind === 'node' ? node.labels : [];
    return (
      (tables.get(position) ?? entity) === entity &&
      (labels.length > 0 ? labels.every((label) => label === entity.name) : !entity.view)
    );
  };
  const place = (layout: Layout, position: number, entity: Entity | undefined): Layout[] =>
    entity && fits(layout, position, entity)
      ? [{ ...layout, tables: new Map([...layout.tables, [position, entity]]) }]
      : [];

  const link = (
    layout: Layout,
    position: number,
    { types, start, end, directed }: PatternElement & { kind: 'relationship' },
  ): Layout[] =>
    entities.flatMap((holder) =>
      holder.foreignKeys
        .filter(
          ({ name, referenced }) =>
            referenced.container === holder.namespace.container && (types.length === 0 || types.includes(name)),
        )
        .flatMap((key): Link[] => [
          { key, child: start, parent: end, reversed: false },
          ...(directed ? [] : [{ key, child: end, parent: start, reversed: true }]),
        ])
        .flatMap((each) =>
          place({ ...layout, links: new Map([...layout.links, [position, each]]) }, each.child, holder).flatMap(
            (next) => place(next, each.parent, byName.get(each.key.referenced.entity)),
          ),
        ),
    );

  const empty: Layout = { tables: new Map(), links: new Map() };
  if (elements.length === 1) return entities.flatMap((entity) => place(empty, 0, entity));
  let layouts = [empty];
  for (const [position, element] of elements.entries()) {
    if (element.kind === 'relationship') layouts = layouts.flatMap((layout) => link(layout, position, element));
    if (layouts.length > MAX_LAYOUTS)
      throw new TriviumError(
        'LIMIT_EXCEEDED',
        `The pattern fits the tables in more than the limit of ${MAX_LAYOUTS} ways.`,
        {
          hint: 'Give its nodes labels, or its relationships types.',
        },
      );
  }
  return layouts;
}
