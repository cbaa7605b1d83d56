import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';

const CONFIRM_MILLIS = 1500;

/** `navigator.clipboard` is absent on a page that is served without TLS from another machine. */
export function copy(text: string): void {
  const fill = (event: ClipboardEvent): void => {
    event.clipboardData?.setData('text/plain', text);
    event.preventDefault();
  };
  document.addEventListener('copy', fill);
  document.execCommand('copy');
  document.removeEventListener('copy', fill);
}

export function CopyButton({ label, text }: { readonly label: string; readonly text: () => string }): VNode {
  const [isDone, setDone] = useState(false);
  useEffect(() => {
    const timer = setTimeout(() => setDone(false), CONFIRM_MILLIS);
    return () => clearTimeout(timer);
  }, [isDone]);
  return (
    <button class="quiet" aria-label={label} title={label} onClick={() => (copy(text()), setDone(true))}>
      {isDone ? 'Copied' : 'Copy'}
    </button>
  );
}
