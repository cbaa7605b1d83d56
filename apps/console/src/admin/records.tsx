import type { ComponentChildren, VNode } from 'preact';
import type { Action } from './action';

interface ButtonsProps {
  readonly actions?: readonly Action[];
  readonly look?: string;
  readonly onAct: (action: Action) => void;
}

export function ActionButtons({ actions = [], look = 'quiet', onAct }: ButtonsProps): VNode {
  return (
    <>
      {actions.map((action) => (
        <button key={action.verb} class={look} onClick={() => onAct(action)}>
          {action.verb}
        </button>
      ))}
    </>
  );
}

interface Props {
  readonly headings: readonly string[];
  readonly rows: readonly {
    readonly key: string;
    readonly cells: readonly ComponentChildren[];
    readonly buttons: ComponentChildren;
  }[];
}

/** On a narrow screen each row becomes a card, so each cell knows its heading. */
export function Records({ headings, rows }: Props): VNode {
  return (
    <table class="records">
      <thead>
        <tr>
          {headings.map((heading) => (
            <th key={heading}>{heading}</th>
          ))}
          <th aria-label="Actions" />
        </tr>
      </thead>
      <tbody>
        {rows.map(({ key, cells, buttons }) => (
          <tr key={key}>
            {cells.map((cell, index) => (
              <td key={index} data-heading={headings[index]}>
                {cell}
              </td>
            ))}
            <td class="buttons">{buttons}</td>
          </tr>
        ))}
      </tbody>
    </table>
  );
}
