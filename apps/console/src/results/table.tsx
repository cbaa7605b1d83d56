import type { VNode } from 'preact';
import { useEffect, useLayoutEffect, useMemo, useRef, useState } from 'preact/hooks';
import { copy } from '../controls/copy-button';
import { lookOf } from './cells';
import { ColumnHead } from './column-head';
import { Grid, shown } from './grid';
import { Inspector } from './inspector';
import { copiedText, everything, includes, moved, type Place, type Selection } from './selection';
import type { ViewProps } from './view';

const ROW_HEIGHT = 30;
const SPARE_ROWS = 20;
/** The padding and the border of a cell. */
const CELL_PIXELS = 28;

/** Browsers cannot scroll an element of many more rows. */
const MAX_ROWS = 500_000;

const widthFor = (characters: number): string => `calc(${characters}ch + ${CELL_PIXELS}px)`;

/** Only the rows in sight are in the page. */
export function Table({ result, canReadOn, onNeed }: ViewProps): VNode {
  const grid = useMemo(() => new Grid(result), [result.columns]).follow(result);
  const scroller = useRef<HTMLDivElement>(null);
  const [first, setFirst] = useState(0);
  const [widths, setWidths] = useState<Readonly<Record<number, number | undefined>>>({});
  const [selection, setSelection] = useState<Selection>();
  const [isInspecting, setInspecting] = useState(false);
  const head = selection?.head;
  const length = Math.min(grid.length, MAX_ROWS);
  const end = first + Math.ceil(window.innerHeight / ROW_HEIGHT) + 2 * SPARE_ROWS;

  useEffect(() => {
    if (canReadOn && end >= length && length < MAX_ROWS) onNeed(length + 1);
  }, [end, length, canReadOn]);
  useLayoutEffect(
    () => scroller.current?.querySelector('.chosen')?.scrollIntoView({ block: 'nearest', inline: 'nearest' }),
    [head],
  );

  function select(place: Place, isExtending: boolean): void {
    setSelection({ anchor: isExtending && selection ? selection.anchor : place, head: place });
  }

  function click(place: Place, { shiftKey }: MouseEvent): void {
    if (place.row === head?.row && place.column === head.column) setInspecting(true);
    select(place, shiftKey);
  }

  function press(event: KeyboardEvent): void {
    if (event.target !== event.currentTarget) return;
    const command = event.ctrlKey || event.metaKey ? event.key : undefined;
    const next = moved(head, event.key, grid);
    if (next) select(next, event.shiftKey);
    else if (command === 'a') setSelection(everything(grid));
    else if (command === 'c' && selection) copy(copiedText(grid, selection));
    else if (event.key === 'Enter') setInspecting(!isInspecting);
    else return;
    event.preventDefault();
  }

  function rowAt(row: number): VNode {
    const cells = grid.row(row);
    return (
      <div key={row} role="row" aria-rowindex={row + 2}>
        <span class="muted right" aria-hidden>
          {row + 1}
        </span>
        {grid.columns.map((each, column) => {
          const isHead = row === head?.row && column === head.column;
          return (
            <span
              key={column}
              role="gridcell"
              aria-selected={selection !== undefined && includes(selection, { row, column })}
              class={[lookOf(cells[column] ?? null), each.hasNumbers && 'right', isHead && 'chosen']
                .filter(Boolean)
                .join(' ')}
              onClick={(event) => click({ row, column }, event)}
            >
              {shown(cells[column], each)}
            </span>
          );
        })}
      </div>
    );
  }

  const template = [
    widthFor(String(length).length),
    ...grid.columns.map(({ characters }, index) => (widths[index] ? `${widths[index]}px` : widthFor(characters))),
  ];
  return (
    <div class="split">
      <div
        ref={scroller}
        class="view table"
        role="grid"
        aria-label="Rows"
        aria-multiselectable
        aria-rowcount={result.isLast ? grid.length + 1 : -1}
        tabIndex={0}
        style={{ '--columns': template.join(' '), '--row-height': `${ROW_HEIGHT}px` }}
        onKeyDown={press}
        onScroll={({ currentTarget }) =>
          setFirst(Math.max(0, Math.floor(currentTarget.scrollTop / ROW_HEIGHT) - SPARE_ROWS))
        }
      >
        <div class="head" role="row" aria-rowindex={1}>
          <span aria-hidden />
          {grid.columns.map((column, index) => (
            <ColumnHead key={index} column={column} onResize={(pixels) => setWidths({ ...widths, [index]: pixels })} />
          ))}
        </div>
        <div
          role="rowgroup"
          style={{ height: `${length * ROW_HEIGHT}px`, paddingTop: `${Math.min(first, length) * ROW_HEIGHT}px` }}
        >
          {Array.from({ length: Math.min(end, length) - first }, (_, offset) => rowAt(first + offset))}
        </div>
      </div>
      {isInspecting && head && (
        <Inspector
          title={`${grid.columns[head.column]?.name}, row ${head.row + 1}`}
          cell={grid.row(head.row)[head.column] ?? null}
          onClose={() => setInspecting(false)}
        />
      )}
    </div>
  );
}
