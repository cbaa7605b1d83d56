import type { Cell, Rows } from '@trivium/console-door/api';
import type { VNode } from 'preact';
import { useEffect, useMemo, useState } from 'preact/hooks';
import { isNumber, lookOf, textOf } from './cells';

const ROW_HEIGHT = 30;
const SPARE_ROWS = 20;
const MEASURED_ROWS = 100;
const SHOWN_CHARACTERS = 2000;

/** Browsers cannot scroll an element of many more rows. */
const MAX_ROWS = 500_000;

const shown = (cell: Cell): string => (cell === null ? 'NULL' : textOf(cell).slice(0, SHOWN_CHARACTERS));

/** Taken from the first rows, so that nothing moves during a scroll. */
function layoutOf({ columns, rows }: Rows): { characters: number; align: string }[] {
  return columns.map(({ name, type }, index) => {
    const cells = rows.slice(0, MEASURED_ROWS).map((row) => row[index] ?? null);
    const widest = Math.max(name.length, type.length * 0.8, ...cells.map((cell) => shown(cell).length));
    return {
      characters: Math.min(widest, columns.length === 1 ? 160 : 60) + 5,
      align: cells.some(isNumber) ? 'right' : '',
    };
  });
}

/** Only the rows in sight are in the page. */
export function Table({ result, onNeed }: { readonly result: Rows; readonly onNeed: (rows: number) => void }): VNode {
  const { columns, rows, isLast } = result;
  const [first, setFirst] = useState(0);
  const layout = useMemo(() => layoutOf(result), [columns]);
  const end = first + Math.ceil(window.innerHeight / ROW_HEIGHT) + 2 * SPARE_ROWS;
  useEffect(() => {
    if (!isLast && end >= rows.length && rows.length < MAX_ROWS) onNeed(rows.length + 1);
  }, [end, rows]);

  const template = `9ch ${layout.map(({ characters }) => `${characters}ch`).join(' ')}`;
  return (
    <div
      class="view table"
      role="table"
      aria-label="Rows"
      aria-rowcount={isLast ? rows.length + 1 : -1}
      tabIndex={0}
      style={{ '--columns': template, '--row-height': `${ROW_HEIGHT}px` }}
      onScroll={({ currentTarget }) =>
        setFirst(Math.max(0, Math.floor(currentTarget.scrollTop / ROW_HEIGHT) - SPARE_ROWS))
      }
    >
      <div class="head" role="row" aria-rowindex={1}>
        <span aria-hidden />
        {columns.map(({ name, type }, index) => (
          <span key={index} role="columnheader" class={layout[index]?.align}>
            {name}
            <small>{type}</small>
          </span>
        ))}
      </div>
      <div
        role="rowgroup"
        style={{ height: `${Math.min(rows.length, MAX_ROWS) * ROW_HEIGHT}px`, paddingTop: `${first * ROW_HEIGHT}px` }}
      >
        {rows.slice(first, end).map((row, offset) => (
          <div key={first + offset} role="row" aria-rowindex={first + offset + 2}>
            <span class="muted right" aria-hidden>
              {first + offset + 1}
            </span>
            {row.map((cell, index) => (
              <span key={index} role="cell" class={`${lookOf(cell)} ${layout[index]?.align}`} title={shown(cell)}>
                {shown(cell)}
              </span>
            ))}
          </div>
        ))}
      </div>
    </div>
  );
}
