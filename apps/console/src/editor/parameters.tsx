import type { VNode } from 'preact';

interface Props {
  readonly names: readonly (string | number)[];
  readonly values: Readonly<Record<string, string>>;
  readonly onChange: (values: Readonly<Record<string, string>>) => void;
  readonly onRun: () => void;
}

/** How the gateway will read it. */
function kindOf(text: string): string {
  try {
    const value: unknown = JSON.parse(text);
    if (value === null) return 'null';
    if (typeof value === 'object') return Array.isArray(value) ? 'list' : 'document';
    return typeof value === 'string' ? 'text' : typeof value;
  } catch {
    return 'text';
  }
}

/** A field that is left empty gives no value, so that nothing runs with one that was forgotten. */
export function Parameters({ names, values, onChange, onRun }: Props): VNode | null {
  if (names.length === 0) return null;
  const given = new Map(Object.entries(values));

  function change(name: string, text: string): void {
    if (text === '') given.delete(name);
    else given.set(name, text);
    onChange(Object.fromEntries(given));
  }

  return (
    <div class="bar parameters" role="group" aria-label="Parameters">
      {names.map(String).map((name) => {
        const text = given.get(name);
        return (
          <label key={name}>
            <code>{name}</code>
            <input
              aria-label={`Parameter ${name}`}
              placeholder="text or JSON"
              spellcheck={false}
              value={text ?? ''}
              onInput={({ currentTarget }) => change(name, currentTarget.value)}
              onKeyDown={({ key, repeat }) => key === 'Enter' && !repeat && onRun()}
            />
            <small>{text === undefined ? 'no value' : kindOf(text)}</small>
          </label>
        );
      })}
    </div>
  );
}
