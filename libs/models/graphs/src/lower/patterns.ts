import {
  call,
  columnRef,
  type Entity,
  type Expr,
  outputColumns,
  passThrough,
  type PatternElement,
  project,
} from '@trivium/algebra';
import { required } from '@trivium/errors';
import type { Layout } from '../sources/tables/layouts';
import type { Relation } from './relation';
import { columnOf, differ, type ElementTerm } from './term';

/** A term for each position of a pattern, of which those that earlier steps have set come filled in. */
export type Placed = (ElementTerm | undefined)[];

/** Joins the tables of one layout by their foreign keys. False if a known node lacks the columns. */
export function joinTables({ tables, links }: Layout, placed: Placed, relation: Relation): boolean {
  for (const [position, entity] of tables) placed[position] ??= relation.scan(entity);
  for (const [position, { key, child, parent, reversed }] of links) {
    const [holder, named] = [required(placed[child]), required(placed[parent])];
    const pairs = key.fields.map((name, index) => [
      holder.columns.get(name),
      named.columns.get(key.referenced.fields[index] ?? ''),
    ]);
    for (const [from, to] of pairs) {
      if (!from || !to) return false;
      relation.filter([call('=', [from, to])]);
    }
    // A row that names itself matches an undirected relationship once.
    if (reversed) relation.filter([differ(holder, named)]);
    placed[position] = { ...holder, isNull: undefined, link: { key, parent: { ...named, isNull: undefined } } };
  }
  return true;
}

/** A relationship of a stored graph, with the ids of the nodes that it leads from and to in the pattern. */
function scanRelationships(entity: Entity, directed: boolean, relation: Relation): [ElementTerm, from: Expr, to: Expr] {
  if (directed) {
    const element = relation.scan(entity);
    return [element, columnOf(element, '_start'), columnOf(element, '_end')];
  }
  const { columns: factory } = relation.lowering;
  const inputs = [false, true].map((isReversed) => {
    const half = relation.inner();
    const element = half.scan(entity);
    const ends = ['_start', '_end'].map((name) => columnOf(element, name));
    if (isReversed) half.filter([call('<>', ends.reverse())]);
    const items = ends.map((expr) => ({ column: factory.create('end', expr.type), expr }));
    return project(half.plan, [...items, ...outputColumns(half.plan).map(passThrough)]);
  });
  const columns = outputColumns(required(inputs[0])).map(({ name, type }) => factory.create(name, type));
  relation.cross({ kind: 'setOperation', operation: 'union', all: true, inputs, columns });
  const [from, to, ...fields] = columns;
  const element: ElementTerm = {
    kind: 'element',
    entity,
    columns: new Map(fields.map((column) => [column.name, columnRef(column)])),
  };
  return [element, columnRef(required(from)), columnRef(required(to))];
}

/**
 * Joins the tables of a stored graph's labels and types. False unless each relationship has one type, and each node at most
 * one label. A node without a label has an id, and nothing else.
 */
export function joinStored(
  elements: readonly PatternElement[],
  entities: readonly Entity[],
  placed: Placed,
  relation: Relation,
): boolean {
  const only = (names: readonly string[], kind: Entity['kind']): Entity | undefined =>
    entities.find((entity) => names.length === 1 && entity.name === names[0] && entity.kind === kind);
  const meet = (position: number, id: Expr): void => {
    const known = placed[position];
    if (known) relation.filter([call('=', [columnOf(known, '_id'), id])]);
    else placed[position] = { kind: 'element', columns: new Map([['_id', id]]) };
  };

  for (const [position, element] of elements.entries()) {
    if (element.kind === 'node') {
      if (element.labels.every((label) => label === placed[position]?.entity?.name)) continue;
      const entity = only(element.labels, 'label');
      if (!entity) return false;
      const node = relation.scan(entity);
      if (placed[position]) meet(position, columnOf(node, '_id'));
      else placed[position] = node;
      continue;
    }
    const entity = only(element.types, 'relationship');
    if (!entity) return false;
    const [relationship, from, to] = scanRelationships(entity, element.directed, relation);
    placed[position] = relationship;
    meet(element.start, from);
    meet(element.end, to);
  }
  return elements.every((_, position) => placed[position] !== undefined);
}

/** No relationship appears twice in one match. */
export function keepApart(relationships: readonly ElementTerm[], relation: Relation): void {
  for (const [index, one] of relationships.entries()) {
    const rivals = relationships.slice(0, index).filter((other) => other.entity === one.entity);
    relation.filter(rivals.map((other) => differ(other, one)));
  }
}
