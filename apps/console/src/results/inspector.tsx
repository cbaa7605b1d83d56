import type { Cell } from '@trivium/console-door/api';
import type { VNode } from 'preact';
import { CopyButton } from '../controls/copy-button';
import { fieldsOf, itemsOf, literalOf, lookOf, textOf } from './cells';
import { Tree } from './documents';

interface Props {
  readonly title: string;
  readonly cell: Cell;
  readonly onClose: () => void;
}

function Content({ cell }: Pick<Props, 'cell'>): VNode {
  const children = fieldsOf(cell) ?? itemsOf(cell)?.map((item, index) => [String(index), item] as const);
  if (!children?.length) return <pre class={lookOf(cell)}>{typeof cell === 'string' ? cell : literalOf(cell)}</pre>;
  return (
    <div class="tree">
      {children.map(([name, child]) => (
        <Tree key={name} name={name} cell={child} openLevels={1} />
      ))}
    </div>
  );
}

/** The whole of one value, beside the view that it was chosen in. */
export function Inspector({ title, cell, onClose }: Props): VNode {
  return (
    <section class="inspector" aria-label="Value">
      <div class="bar">
        <h3>{title}</h3>
        <CopyButton label="Copy the value" text={() => textOf(cell)} />
        <button class="quiet" aria-label="Close the value" onClick={onClose}>
          ×
        </button>
      </div>
      <div class="view" tabIndex={0}>
        <Content cell={cell} />
      </div>
    </section>
  );
}
