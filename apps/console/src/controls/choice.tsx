import type { VNode } from 'preact';

interface Props<Value> {
  readonly label: string;
  readonly look: 'tabs' | 'segments' | 'menu';
  readonly options: readonly (readonly [Value, string])[];
  readonly value: Value;
  readonly onChange: (value: Value) => void;
}

/** Radio buttons underneath, which is what makes the arrow keys work. */
export function Choice<Value extends string>({ label, look, options, value, onChange }: Props<Value>): VNode {
  return (
    <div class={`choice ${look}`} role="radiogroup" aria-label={label}>
      {options.map(([option, title]) => (
        <label key={option} data-value={option}>
          <input type="radio" name={label} checked={option === value} onChange={() => onChange(option)} />
          {title}
        </label>
      ))}
    </div>
  );
}
