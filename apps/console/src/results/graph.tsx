import type { Cell } from '@trivium/console-door/api';
import type { JSX, VNode } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import { palette } from '../colours';
import { counted } from '../figures';
import { draw, type GraphEdge, type GraphNode, MAX_DRAWN_ROWS } from './graph-layout';
import { Inspector } from './inspector';
import type { ViewProps } from './view';

const RADIUS = 13;
const MARGIN = 60;
const CAPTION_CHARACTERS = 20;
const MAX_NAMED_EDGES = 20;
const ZOOM_STEP = 1.5;

const colourOfLabel = palette();

/** Bent to its right, so that edges in both directions, and parallel ones, stay apart. */
function curveOf({ source, target, rank }: GraphEdge): { path: string; x: number; y: number } {
  const { x, y } = source;
  if (source === target) {
    const reach = 55 + 20 * rank;
    return { path: `M${x - 8},${y - 10} c${-reach / 2},${-reach} ${reach / 2 + 16},${-reach} 18,-2`, x, y: y - reach };
  }
  const bend = 0.1 + 0.2 * rank;
  const [cx, cy] = [(x + target.x) / 2 - (target.y - y) * bend, (y + target.y) / 2 + (target.x - x) * bend];
  const short = (RADIUS + 3) / Math.hypot(target.x - cx, target.y - cy);
  const end = [target.x + (cx - target.x) * short, target.y + (cy - target.y) * short];
  return {
    path: `M${x},${y} Q${cx},${cy} ${end.join()}`,
    x: (x + target.x + 2 * cx) / 4,
    y: (y + target.y + 2 * cy) / 4,
  };
}

function viewBoxOf(nodes: readonly GraphNode[]): string {
  const extent = (values: number[], least: number): [number, number] => {
    const [low, high] = [Math.min(0, ...values), Math.max(0, ...values)];
    const size = Math.max(least, high - low + 2 * MARGIN);
    return [(low + high - size) / 2, size];
  };
  const [x, width] = extent(
    nodes.map((node) => node.x),
    480,
  );
  const [y, height] = extent(
    nodes.map((node) => node.y),
    360,
  );
  return `${x} ${y} ${width} ${height}`;
}

export function Graph({ result }: ViewProps): VNode {
  const { rows } = result;
  const { nodes, edges, isPartial } = useMemo(() => draw(rows), [rows[0], Math.min(rows.length, MAX_DRAWN_ROWS + 1)]);
  const [chosen, setChosen] = useState<Cell>(null);
  const [zoom, setZoom] = useState(1);
  const choosing = (cell: Cell): JSX.IntrinsicElements['g'] => ({
    tabindex: 0,
    role: 'button',
    onFocus: () => setChosen(cell),
    onClick: () => setChosen(cell),
  });
  return (
    <div class="split">
      <div class="graph">
        <div class="view">
          <svg
            viewBox={viewBoxOf(nodes)}
            width={`${100 * zoom}%`}
            height={`${100 * zoom}%`}
            role="group"
            aria-label="Drawing"
          >
            <marker id="arrow" viewBox="0 0 10 10" refX="8" refY="5" markerWidth="6" markerHeight="6" orient="auto">
              <path d="M0,0 L10,5 L0,10z" />
            </marker>
            {edges.map((edge, index) => {
              const { path, x, y } = curveOf(edge);
              return (
                <g key={index} class="edge" aria-label={edge.type} {...choosing(edge.cell)}>
                  <path d={path} marker-end="url(#arrow)" />
                  {edges.length <= MAX_NAMED_EDGES * zoom ** 2 && (
                    <text x={x} y={y}>
                      {edge.type}
                    </text>
                  )}
                </g>
              );
            })}
            {nodes.map(({ label, caption, cell, x, y }, index) => (
              <g key={index} class="node" aria-label={caption} {...choosing(cell)}>
                <circle cx={x} cy={y} r={RADIUS} fill={label ? colourOfLabel(label) : 'gray'} />
                <text x={x} y={y + RADIUS + 14}>
                  {caption.slice(0, CAPTION_CHARACTERS)}
                </text>
              </g>
            ))}
          </svg>
        </div>
        <div class="bar legend">
          <button aria-label="Zoom in" onClick={() => setZoom(zoom * ZOOM_STEP)}>
            +
          </button>
          <button aria-label="Zoom out" disabled={zoom <= 1} onClick={() => setZoom(zoom / ZOOM_STEP)}>
            −
          </button>
          {[...new Set(nodes.map(({ label }) => label))].filter(Boolean).map((label) => (
            <span key={label} class="chip" style={{ '--colour': colourOfLabel(label) }}>
              {label}
            </span>
          ))}
          <span class="muted">
            {counted(nodes.length, 'node')}, {counted(edges.length, 'relationship')}
            {(isPartial || !result.isLast) && '; the result has more'}
          </span>
        </div>
      </div>
      {chosen && <Inspector title="Element" cell={chosen} onClose={() => setChosen(null)} />}
    </div>
  );
}
