import type { VNode } from 'preact';

export interface Field {
  /** Also its label. */
  readonly name: string;
  /** `text` if absent. A `switch` is `on` or empty. */
  readonly kind?: 'text' | 'password' | 'number' | 'lines' | 'choice' | 'switch';
  readonly choices?: readonly string[];
  readonly initial?: string;
  readonly example?: string;
  readonly isRequired?: boolean;
}

type Entered = Readonly<Record<string, string>>;

/** By the name of its field. */
export type Values = (name: string) => string;

const textOf = ({ name, kind, initial, choices }: Field, entered: Entered): string =>
  entered[name] ?? initial ?? (kind === 'choice' ? choices?.[0] : undefined) ?? '';

/** Pasting brings blanks along. Only in a password may they be meant. */
export function valuesOf(fields: readonly Field[], entered: Entered): Values {
  return (name) => {
    const field = fields.find((each) => each.name === name);
    const text = field ? textOf(field, entered) : '';
    return field?.kind === 'password' ? text : text.trim();
  };
}

function Control({ field, text, onChange }: { field: Field; text: string; onChange: (text: string) => void }): VNode {
  const { name, kind = 'text', choices, example, isRequired } = field;
  const common = {
    'aria-label': name,
    value: text,
    required: isRequired,
    onInput: ({ currentTarget }: { currentTarget: { value: string } }) => onChange(currentTarget.value),
  };
  const options = choices?.map((choice) => (
    <option key={choice} value={choice}>
      {choice}
    </option>
  ));
  switch (kind) {
    case 'choice':
      return <select {...common}>{options}</select>;
    case 'lines':
      return <textarea {...common} rows={2} placeholder={example} spellcheck={false} />;
    case 'switch':
      return <input type="checkbox" checked={text !== ''} onChange={() => onChange(text ? '' : 'on')} />;
    case 'password':
      return <input {...common} type="password" placeholder={example} autocomplete="new-password" />;
    case 'number':
      return <input {...common} type="number" min={1} placeholder={example} />;
    case 'text':
      return <input {...common} placeholder={example} autocapitalize="off" spellcheck={false} />;
  }
}

interface Props {
  readonly fields: readonly Field[];
  readonly entered: Entered;
  readonly onChange: (entered: Entered) => void;
}

export function Fields({ fields, entered, onChange }: Props): VNode {
  return (
    <div class="fields">
      {fields.map((field) => (
        <label key={field.name} class={field.kind === 'switch' ? 'check' : undefined}>
          {field.name}
          <Control
            field={field}
            text={textOf(field, entered)}
            onChange={(text) => onChange({ ...entered, [field.name]: text })}
          />
        </label>
      ))}
    </div>
  );
}
