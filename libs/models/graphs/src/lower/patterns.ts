import { call } from '@trivium/algebra';
import { required } from '@trivium/errors';
import type { Layout } from '../sources/tables/layouts';
import type { Relation } from './relation';
import { differ, type ElementTerm } from './term';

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

function mayCoincide({ entity, stored }: ElementTerm, other: ElementTerm): boolean {
  if (!stored || !other.stored) return entity === other.entity;
  const { names } = other.stored;
  return stored.names.length === 0 || names.length === 0 || names.some((name) => stored.names.includes(name));
}

/** No relationship appears twice in one match. */
export function keepApart(relationships: readonly ElementTerm[], relation: Relation): void {
  for (const [index, one] of relationships.entries()) {
    const rivals = relationships.slice(0, index).filter((other) => mayCoincide(one, other));
    relation.filter(rivals.map((other) => differ(other, one)));
  }
}
