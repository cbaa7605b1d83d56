import { required } from '@trivium/errors';
import type { Match, PatternNode, PatternRelationship, Variable } from '../query/query';
import type { PatternElement } from '../sources/source';

/** Nodes that relationships of fixed length connect. As elements of a pattern query, the nodes come first. */
export interface Component {
  readonly nodes: readonly PatternNode[];
  readonly relationships: readonly PatternRelationship[];
}

export function componentsOf({ nodes, relationships }: Match): Component[] {
  const owners = new Map(
    nodes.map((node): [Variable, Component] => [node.variable, { nodes: [node], relationships: [] }]),
  );
  for (const relationship of relationships) {
    if (relationship.repetition) continue;
    const parts = [...new Set([relationship.left, relationship.right].map((end) => required(owners.get(end))))];
    const merged = {
      nodes: parts.flatMap((part) => part.nodes),
      relationships: [...parts.flatMap((part) => part.relationships), relationship],
    };
    for (const { variable } of merged.nodes) owners.set(variable, merged);
  }
  return [...new Set(owners.values())];
}

export const variablesIn = ({ nodes, relationships }: Component): Variable[] =>
  [...nodes, ...relationships].map(({ variable }) => variable);

export function relationshipElement(
  { types, direction }: PatternRelationship,
  left: number,
  right: number,
): PatternElement {
  const [start, end] = direction === 'left' ? [right, left] : [left, right];
  return { kind: 'relationship', types, start, end, directed: direction !== 'both' };
}

export function elementsOf({ nodes, relationships }: Component): PatternElement[] {
  const position = (end: Variable): number => nodes.findIndex(({ variable }) => variable === end);
  return [
    ...nodes.map(({ labels }): PatternElement => ({ kind: 'node', labels })),
    ...relationships.map((each) => relationshipElement(each, position(each.left), position(each.right))),
  ];
}

/** As it might be written, for EXPLAIN. */
export function describeComponent({ nodes, relationships }: Component): string {
  const node = (end: Variable): string =>
    `(${[end.name, ...(nodes.find(({ variable }) => variable === end)?.labels ?? [])].join(':')})`;
  const hop = ({ variable, types, left, right, direction, repetition }: PatternRelationship): string => {
    const length = repetition ? `*${repetition.min}..${repetition.max < Infinity ? repetition.max : ''}` : '';
    const inside = `${variable.name}${types.length > 0 ? `:${types.join('|')}` : ''}${length}`;
    return `${node(left)}${direction === 'left' ? '<' : ''}-[${inside}]-${direction === 'right' ? '>' : ''}${node(right)}`;
  };
  return (relationships.length > 0 ? relationships.map(hop) : nodes.map(({ variable }) => node(variable))).join(', ');
}
