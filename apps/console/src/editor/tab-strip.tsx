import type { VNode } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import { Question } from '../controls/dialog';
import { fitsHistory } from '../kept/history';
import type { Tabs } from '../kept/tabs';

function NameField({ name, onDone }: { readonly name: string; readonly onDone: (name: string) => void }): VNode {
  const field = useRef<HTMLInputElement>(null);
  useLayoutEffect(() => field.current?.select(), []);
  return (
    <input
      ref={field}
      aria-label="Name of the tab"
      defaultValue={name}
      maxLength={60}
      onBlur={({ currentTarget }) => onDone(currentTarget.value.trim() || name)}
      onKeyDown={({ key, currentTarget }) => {
        if (key === 'Escape') currentTarget.value = name;
        if (key === 'Enter' || key === 'Escape') currentTarget.blur();
      }}
    />
  );
}

interface Props {
  readonly tabs: Tabs;
  readonly busyTab?: string;
  readonly onClose: (id: string) => void;
}

export function TabStrip({ tabs, busyTab, onClose }: Props): VNode {
  const [renamed, setRenamed] = useState<string>();
  const [closing, setClosing] = useState<string>();
  const strip = useRef<HTMLElement>(null);
  const { active } = tabs;
  useLayoutEffect(() => strip.current?.querySelector('.active')?.scrollIntoView({ block: 'nearest' }), [active.id]);
  return (
    <>
      <nav class="tab-strip" aria-label="Tabs" ref={strip}>
        {tabs.all.map(({ id, name, text }) => (
          <div key={id} class={id === active.id ? 'active' : undefined} aria-busy={id === busyTab}>
            {id === renamed ? (
              <NameField name={name} onDone={(given) => (setRenamed(undefined), tabs.change(id, { name: given }))} />
            ) : (
              <button
                aria-current={id === active.id}
                title={id === active.id ? 'Rename' : undefined}
                onClick={() => (id === active.id ? setRenamed(id) : tabs.choose(id))}
              >
                {name}
              </button>
            )}
            <button
              class="close"
              aria-label={`Close ${name}`}
              onClick={() => (fitsHistory(text) ? onClose(id) : setClosing(id))}
            >
              ×
            </button>
          </div>
        ))}
        <button aria-label="New tab" title="New tab" onClick={() => tabs.add()}>
          +
        </button>
        {!tabs.isSaved && <span class="bad">The browser has no room to keep this text.</span>}
      </nav>
      {closing && (
        <Question
          title="Close this tab?"
          verb="Discard the text"
          onAgree={() => (setClosing(undefined), onClose(closing))}
          onClose={() => setClosing(undefined)}
        >
          <p>Its text is too long for the history to keep.</p>
        </Question>
      )}
    </>
  );
}
