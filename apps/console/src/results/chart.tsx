import type { VNode } from 'preact';
import { useEffect, useMemo, useRef, useState } from 'preact/hooks';
import { Choice } from '../controls/choice';
import { counted } from '../figures';
import { type ChartKind, drawChart, MAX_CHARTED_ROWS } from './chart-drawing';
import { Grid } from './grid';
import type { ViewProps } from './view';

const kinds: readonly (readonly [ChartKind, string])[] = [
  ['bar', 'Bar'],
  ['line', 'Line'],
  ['scatter', 'Scatter'],
];

export function ChartView({ result, canReadOn, onNeed }: ViewProps): VNode {
  const grid = useMemo(() => new Grid(result), [result.columns]).follow(result);
  const canvas = useRef<HTMLCanvasElement>(null);
  const [kind, setKind] = useState<ChartKind>('bar');
  const [chosenX, setX] = useState<number>();
  const [chosenSeries, setSeries] = useState<readonly number[]>();

  const all = [...grid.columns.keys()];
  const numeric = all.filter((index) => grid.columns[index]?.hasNumbers);
  const offered = kind === 'scatter' ? numeric : all;
  const x =
    offered.find((index) => index === chosenX) ?? offered.find((index) => !numeric.includes(index)) ?? offered[0] ?? 0;
  const series = chosenSeries ?? [numeric.find((index) => index !== x) ?? x];
  const length = Math.min(grid.length, MAX_CHARTED_ROWS);
  const nameOf = (index: number): string => grid.columns[index]?.name ?? '';

  useEffect(() => {
    if (canReadOn && length < MAX_CHARTED_ROWS) onNeed(MAX_CHARTED_ROWS);
  }, [canReadOn]);
  useEffect(() => {
    const chart = canvas.current && drawChart(canvas.current, grid, { kind, x, series });
    return () => chart?.destroy();
  }, [grid, length, kind, x, series.join()]);

  if (numeric.length === 0) return <p class="empty muted">A chart needs a column of numbers.</p>;
  const toggle = (index: number): void =>
    setSeries(numeric.filter((each) => series.includes(each) !== (each === index)));
  return (
    <div class="chart">
      <div class="bar">
        <Choice label="Kind of chart" look="segments" options={kinds} value={kind} onChange={setKind} />
        <select
          aria-label="Horizontal axis"
          value={x}
          onChange={({ currentTarget }) => setX(Number(currentTarget.value))}
        >
          {offered.map((index) => (
            <option key={index} value={index}>
              by {nameOf(index)}
            </option>
          ))}
        </select>
        {numeric.map((index) => (
          <label key={index} class="check">
            <input type="checkbox" checked={series.includes(index)} onChange={() => toggle(index)} />
            {nameOf(index)}
          </label>
        ))}
        {(length < grid.length || !result.isLast) && <span class="muted">Only the first {counted(length, 'row')}</span>}
      </div>
      <div class="canvas">
        <canvas
          ref={canvas}
          role="img"
          aria-label={`A ${kind} chart of ${series.map(nameOf).join(', ')} by ${nameOf(x)}`}
        />
      </div>
    </div>
  );
}
