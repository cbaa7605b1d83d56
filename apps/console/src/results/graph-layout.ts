import type { Cell, Row } from '@trivium/console-door/api';
import { forceCollide, forceLink, forceManyBody, forceSimulation, forceX, forceY } from 'd3-force';
import { fieldOf, fieldsOf, itemsOf, textOf } from './cells';

export interface GraphNode {
  readonly label: string;
  readonly caption: string;
  readonly cell: Cell;
  x: number;
  y: number;
}

export interface GraphEdge {
  readonly type: string;
  readonly cell: Cell;
  readonly source: GraphNode;
  readonly target: GraphNode;
  /** How many edges between the same two nodes come before it. */
  readonly rank: number;
}

export interface Drawing {
  readonly nodes: readonly GraphNode[];
  readonly edges: readonly GraphEdge[];
  readonly isPartial: boolean;
}

/** More than this is slow to lay out, and cannot be read. */
const MAX_ELEMENTS = 600;

/** Enough to fill a drawing, unless the same few elements repeat. */
export const MAX_DRAWN_ROWS = 10_000;

const textAt = (cell: Cell, name: string): string => textOf(fieldOf(cell, name));
const keysOf = (cell: Cell): string | undefined =>
  fieldsOf(cell)
    ?.map(([name]) => name)
    .join();
const isNode = (cell: Cell): boolean => keysOf(cell) === 'id,labels,properties';
const isEdge = (cell: Cell): boolean => keysOf(cell) === 'id,type,start,end,properties';

/** Wherever they are: in paths, lists and maps. */
function elementsIn(cell: Cell): readonly Cell[] {
  if (isNode(cell) || isEdge(cell)) return [cell];
  return (itemsOf(cell) ?? fieldsOf(cell)?.map(([, field]) => field) ?? []).flatMap(elementsIn);
}

export const holdsElements = (rows: readonly Row[]): boolean =>
  rows.slice(0, MAX_DRAWN_ROWS).some((row) => row.some((cell) => elementsIn(cell).length > 0));

function nodeOf(cell: Cell): GraphNode {
  const properties = fieldOf(cell, 'properties');
  const caption = fieldOf(properties, 'name') ?? fieldOf(properties, 'title') ?? fieldsOf(properties)?.[0]?.[1];
  const label = (itemsOf(fieldOf(cell, 'labels')) ?? []).map(textOf).join(':');
  // The simulation places a node that has no position yet.
  return { label, caption: textOf(caption ?? label), cell, x: NaN, y: NaN };
}

/** The nodes and relationships in a result, each once, placed so that linked nodes lie close. */
export function draw(rows: readonly Row[]): Drawing {
  const distinct = new Map(
    rows
      .slice(0, MAX_DRAWN_ROWS)
      .flat()
      .flatMap(elementsIn)
      .map((cell) => [`${isEdge(cell)} ${textAt(cell, 'id')}`, cell]),
  );
  const elements = [...distinct.values()].slice(0, MAX_ELEMENTS);
  const byId = new Map(elements.filter((cell) => !isEdge(cell)).map((cell) => [textAt(cell, 'id'), nodeOf(cell)]));

  /** A result may hold a relationship without its ends. */
  function endOf(id: string): GraphNode {
    const node = byId.get(id) ?? nodeOf({ fields: [['id', id]] });
    byId.set(id, node);
    return node;
  }

  const edges: GraphEdge[] = [];
  for (const cell of elements.filter(isEdge)) {
    const [source, target] = [endOf(textAt(cell, 'start')), endOf(textAt(cell, 'end'))];
    const rank = edges.filter((edge) => edge.source === source && edge.target === target).length;
    edges.push({ type: textAt(cell, 'type'), cell, source, target, rank });
  }
  const nodes = [...byId.values()];
  forceSimulation(nodes)
    .force('links', forceLink(edges).distance(100))
    .force('charge', forceManyBody().strength(-420))
    .force('collide', forceCollide(42))
    .force('x', forceX().strength(0.06))
    .force('y', forceY().strength(0.16))
    .stop()
    .tick(250);
  return { nodes, edges, isPartial: distinct.size > elements.length || rows.length > MAX_DRAWN_ROWS };
}
