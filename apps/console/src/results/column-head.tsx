import type { VNode } from 'preact';
import { useRef } from 'preact/hooks';
import type { GridColumn } from './grid';

const MIN_PIXELS = 40;
const KEY_STEPS = new Map([
  ['ArrowLeft', -20],
  ['ArrowRight', 20],
]);

interface Props {
  readonly column: GridColumn;
  /** Without a width, it fits its content again. */
  readonly onResize: (pixels?: number) => void;
}

export function ColumnHead({ column: { name, type, hasNumbers }, onResize }: Props): VNode {
  const head = useRef<HTMLSpanElement>(null);

  function moveEdge(by: (right: number) => number): void {
    const box = head.current?.getBoundingClientRect();
    if (box) onResize(Math.max(MIN_PIXELS, by(box.right) - box.left));
  }

  function press(event: KeyboardEvent): void {
    const step = KEY_STEPS.get(event.key);
    if (step === undefined) return;
    event.preventDefault();
    moveEdge((right) => right + step);
  }

  return (
    <span ref={head} role="columnheader" aria-label={name} title={name} class={hasNumbers ? 'right' : undefined}>
      {name}
      <small>{type}</small>
      <i
        role="separator"
        aria-orientation="vertical"
        aria-label={`Width of ${name}`}
        tabIndex={0}
        onPointerDown={({ currentTarget, pointerId }) => currentTarget.setPointerCapture(pointerId)}
        onPointerMove={({ currentTarget, pointerId, clientX }) =>
          currentTarget.hasPointerCapture(pointerId) && moveEdge(() => clientX)
        }
        onDblClick={() => onResize()}
        onKeyDown={press}
      />
    </span>
  );
}
