import {
  BarController,
  BarElement,
  CategoryScale,
  Chart,
  type ChartDataset,
  Legend,
  LinearScale,
  LineController,
  LineElement,
  PointElement,
  ScatterController,
  Tooltip,
} from 'chart.js';
import { palette } from '../colours';
import { numberOf, textOf } from './cells';
import type { Grid } from './grid';

Chart.register(BarController, LineController, ScatterController, BarElement, LineElement, PointElement);
Chart.register(CategoryScale, LinearScale, Legend, Tooltip);
// Both can be read in either theme.
Chart.defaults.color = '#7c8398';
Chart.defaults.borderColor = '#7c839830';

export const MAX_CHARTED_ROWS = 5000;
const MAX_MARKED_POINTS = 100;

export type ChartKind = 'bar' | 'line' | 'scatter';

export interface ChartChoice {
  readonly kind: ChartKind;
  /** Positions of columns. */
  readonly x: number;
  readonly series: readonly number[];
}

/** A cell that is not a number leaves a gap. */
export function drawChart(
  canvas: HTMLCanvasElement,
  grid: Grid,
  { kind, x, series }: ChartChoice,
): Pick<Chart, 'destroy'> {
  const rows = Array.from({ length: Math.min(grid.length, MAX_CHARTED_ROWS) }, (_, index) => grid.row(index));
  const numbersIn = (column: number): number[] => rows.map((row) => numberOf(row[column] ?? null) ?? NaN);
  const across = numbersIn(x);
  // Numbers keep their distances, except under bars.
  const isLinear = kind === 'scatter' || (kind === 'line' && across.every(Number.isFinite));
  const colourOf = palette();

  const datasets = series.map((column): ChartDataset<ChartKind> => {
    const colour = colourOf(String(column));
    const values = numbersIn(column);
    return {
      label: grid.columns[column]?.name,
      data: isLinear ? values.map((y, index) => ({ x: across[index] ?? NaN, y })).sort((a, b) => a.x - b.x) : values,
      borderColor: colour,
      backgroundColor: colour,
      hoverBorderColor: colour,
      hoverBackgroundColor: colour,
    };
  });
  return new Chart(canvas, {
    type: kind,
    data: { labels: isLinear ? undefined : rows.map((row) => textOf(row[x] ?? 'NULL')), datasets },
    options: {
      animation: false,
      maintainAspectRatio: false,
      interaction: { intersect: false, mode: 'nearest' },
      elements: {
        line: { borderWidth: 2 },
        point: { radius: kind === 'line' && rows.length > MAX_MARKED_POINTS ? 0 : 3 },
      },
      scales: { x: { type: isLinear ? 'linear' : 'category', title: { display: true, text: grid.columns[x]?.name } } },
    },
  });
}
