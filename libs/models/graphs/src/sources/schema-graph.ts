import { type CypherMap, type CypherValue, Node, Relationship } from '../values/value';

/** Nodes of one label have relationships of a type to nodes of another. */
export type SchemaLink = readonly [start: string, type: string, end: string];

/** What `db.schema.visualization()` gives: a node for each label and a relationship for each link, with ids below 0. */
export function schemaGraph(labels: readonly string[], links: readonly SchemaLink[]): CypherMap {
  const idOf = (label: string): string => String(-1 - labels.indexOf(label));
  const named = (name: string): Map<string, CypherValue> => new Map([['name', name]]);
  const nodes = labels.map((label) => new Node(idOf(label), [label], named(label)));
  const relationships = links.map(
    ([start, type, end], index) => new Relationship(String(-1 - index), type, idOf(start), idOf(end), named(type)),
  );
  return new Map<string, CypherValue>([
    ['nodes', nodes],
    ['relationships', relationships],
  ]);
}
