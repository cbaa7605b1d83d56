import type { ComponentChildren, VNode } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';

interface Props {
  readonly title: string;
  readonly onSubmit: () => void;
  /** Also for Escape. */
  readonly onClose: () => void;
  readonly children: ComponentChildren;
}

/** A form in front of everything else. */
export function Dialog({ title, onSubmit, onClose, children }: Props): VNode {
  const dialog = useRef<HTMLDialogElement>(null);
  useLayoutEffect(() => {
    const opener = document.activeElement;
    dialog.current?.showModal();
    // Once the dialog has left the page, as until then nothing else takes the focus.
    return () => queueMicrotask(() => opener instanceof HTMLElement && opener.focus());
  }, []);
  return (
    <dialog ref={dialog} aria-label={title} onClose={onClose}>
      <form class="card" autocomplete="off" onSubmit={(event) => (event.preventDefault(), onSubmit())}>
        <h2>{title}</h2>
        {children}
      </form>
    </dialog>
  );
}

interface QuestionProps extends Omit<Props, 'onSubmit'> {
  /** What the button that goes ahead says. */
  readonly verb: string;
  readonly onAgree: () => void;
}

/** Enter does no harm: the focus starts on Cancel. */
export function Question({ title, verb, onAgree, onClose, children }: QuestionProps): VNode {
  return (
    <Dialog title={title} onSubmit={onAgree} onClose={onClose}>
      {children}
      <div class="actions">
        <button type="button" class="trailing" autofocus onClick={onClose}>
          Cancel
        </button>
        <button class="primary danger">{verb}</button>
      </div>
    </Dialog>
  );
}
