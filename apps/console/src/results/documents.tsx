import type { Cell } from '@trivium/console-door/api';
import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { Disclosure } from '../controls/disclosure';
import { fieldsOf, itemsOf, literalOf, lookOf } from './cells';
import type { ViewProps } from './view';

const DOCUMENTS_AT_A_TIME = 100;
const OPEN_DOCUMENTS = 3;
const PREVIEW_CHARACTERS = 200;

export function Tree({
  name,
  cell,
  openLevels,
}: {
  readonly name: string;
  readonly cell: Cell;
  readonly openLevels: number;
}): VNode {
  const children = fieldsOf(cell) ?? itemsOf(cell)?.map((item, index) => [String(index), item] as const);
  const label = <span class="key">{name}</span>;
  if (!children?.length)
    return (
      <div class="leaf">
        {label}
        <span class={lookOf(cell)}>{literalOf(cell)}</span>
      </div>
    );
  const summary = (
    <>
      {label}
      <span class="preview">{literalOf(cell).slice(0, PREVIEW_CHARACTERS)}</span>
    </>
  );
  return (
    <Disclosure summary={summary} startsOpen={openLevels > 0}>
      {() => children.map(([key, child]) => <Tree key={key} name={key} cell={child} openLevels={openLevels - 1} />)}
    </Disclosure>
  );
}

export function Documents({ result, canReadOn, onNeed }: ViewProps): VNode {
  const [count, setCount] = useState(DOCUMENTS_AT_A_TIME);
  function showMore(): void {
    setCount(count + DOCUMENTS_AT_A_TIME);
    if (canReadOn) onNeed(count + DOCUMENTS_AT_A_TIME);
  }
  return (
    <div class="view documents tree">
      {result.rows.slice(0, count).map(([document = null], index) => (
        <Tree key={index} name={String(index + 1)} cell={document} openLevels={index < OPEN_DOCUMENTS ? 1 : 0} />
      ))}
      {(count < result.rows.length || canReadOn) && <button onClick={showMore}>Show more</button>}
    </div>
  );
}
