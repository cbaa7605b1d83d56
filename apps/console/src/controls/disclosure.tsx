import type { ComponentChildren, VNode } from 'preact';
import { useState } from 'preact/hooks';

interface Props {
  readonly summary: ComponentChildren;
  readonly startsOpen?: boolean;
  /** Called only while it is open, so a closed branch costs nothing. */
  readonly children: () => ComponentChildren;
}

/** A branch of a tree. */
export function Disclosure({ summary, startsOpen = false, children }: Props): VNode {
  const [isOpen, setOpen] = useState(startsOpen);
  return (
    <details open={isOpen} onToggle={({ currentTarget }) => setOpen(currentTarget.open)}>
      <summary>{summary}</summary>
      {isOpen && <div class="branch">{children()}</div>}
    </details>
  );
}
