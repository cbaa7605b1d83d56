import type { SourceDefinition } from '@trivium/console-door/api';
import { messageOf } from '@trivium/errors';
import type { VNode } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import { fieldsOf } from '../forms';
import type { Gateway } from '../gateway';

/** The usual options of each built-in type, with an example of each. */
const usualOptions = new Map<string, Readonly<Record<string, string>>>([
  ['postgres', { url: 'postgres://user@host:5432/database', password: '' }],
  ['mongodb', { url: 'mongodb://user:password@host:27017/database' }],
  ['neo4j', { url: 'bolt://host:7687', user: 'neo4j', password: '' }],
  ['files', { path: 'a file or folder below the files root' }],
]);

function definitionOf(field: (name: string) => string, type: string): SourceDefinition {
  const usual = Object.keys(usualOptions.get(type) ?? {}).map((key): [string, string] => [key, field(key)]);
  const further = field('further')
    .split('\n')
    .filter((line) => line.trim() !== '')
    .map((line): [string, string] => {
      const [key = '', ...value] = line.split('=');
      if (value.length === 0) throw new Error('Write each further option as name=value.');
      return [key.trim(), value.join('=').trim()];
    });
  return {
    type: type || field('type'),
    address: field('address') || undefined,
    options: Object.fromEntries([...usual.filter(([, value]) => value !== ''), ...further]),
  };
}

export function SourceForm({ gateway, onClose }: { readonly gateway: Gateway; readonly onClose: () => void }): VNode {
  const dialog = useRef<HTMLDialogElement>(null);
  const [type, setType] = useState('postgres');
  const [verdict, setVerdict] = useState<{ look: 'muted' | 'good' | 'bad'; text: string }>();
  useLayoutEffect(() => dialog.current?.showModal(), []);

  async function submit(form: HTMLFormElement, isTest: boolean): Promise<void> {
    const field = fieldsOf(form);
    setVerdict({ look: 'muted', text: 'Connecting…' });
    try {
      const definition = definitionOf(field, type);
      await (isTest
        ? gateway.call('trySource', definition)
        : gateway.call('addSource', { ...definition, name: field('name') }));
      if (isTest) setVerdict({ look: 'good', text: 'The source answers.' });
      else dialog.current?.close();
    } catch (error) {
      setVerdict({ look: 'bad', text: messageOf(error) });
    }
  }

  const isWaiting = verdict?.look === 'muted';
  return (
    <dialog ref={dialog} aria-label="Add a source" onClose={onClose}>
      <form
        class="card"
        autocomplete="off"
        onSubmit={(event) => (event.preventDefault(), void submit(event.currentTarget, false))}
      >
        <h2>Add a source</h2>
        <label>
          name
          <input name="name" placeholder="also the name of its namespace" required />
        </label>
        <label>
          type
          <select value={type} onChange={({ currentTarget }) => setType(currentTarget.value)}>
            {[...usualOptions.keys()].map((name) => (
              <option key={name} value={name}>
                {name}
              </option>
            ))}
            <option value="">another adapter</option>
          </select>
        </label>
        {type === '' && (
          <label>
            type at the adapter
            <input name="type" required />
          </label>
        )}
        {type === '' && (
          <label>
            address of the adapter
            <input name="address" placeholder="host:port" />
          </label>
        )}
        {Object.entries(usualOptions.get(type) ?? {}).map(([key, example]) => (
          <label key={`${type} ${key}`}>
            {key}
            {key === 'password' ? (
              <input name={key} type="password" autocomplete="new-password" />
            ) : (
              <input name={key} placeholder={example} />
            )}
          </label>
        ))}
        <label>
          further options
          <textarea name="further" rows={2} placeholder="name=value, one on each line" />
        </label>
        <p class={verdict?.look} role="status">
          {verdict?.text}
        </p>
        <div class="actions">
          <button
            type="button"
            disabled={isWaiting}
            onClick={({ currentTarget: { form } }) => form && void submit(form, true)}
          >
            Test
          </button>
          <button type="button" class="quiet trailing" onClick={() => dialog.current?.close()}>
            Close
          </button>
          <button class="primary" disabled={isWaiting}>
            Add
          </button>
        </div>
      </form>
    </dialog>
  );
}
