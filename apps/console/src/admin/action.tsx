import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { Dialog } from '../controls/dialog';
import type { Gateway } from '../gateway/gateway';
import { Preview, useAttempts } from './attempt';
import { type Field, Fields, type Values, valuesOf } from './fields';
import { runSql } from './sql';

/** One statement, and the form that writes it. */
export interface Action {
  /** What its buttons say. */
  readonly verb: string;
  readonly title: string;
  readonly note?: string;
  readonly isDestructive?: boolean;
  readonly fields?: readonly Field[];
  readonly statement: (value: Values) => string;
}

interface Props {
  readonly gateway: Gateway;
  readonly action: Action;
  /** With the statement, if it ran. */
  readonly onClose: (statement?: string) => void;
}

export function ActionDialog({ gateway, action, onClose }: Props): VNode {
  const { verb, title, note, isDestructive, fields = [] } = action;
  const [entered, setEntered] = useState<Readonly<Record<string, string>>>({});
  const { verdict, isWaiting, attempt, forget } = useAttempts();
  const statement = action.statement(valuesOf(fields, entered));
  const run = (): void => attempt((signal) => runSql(gateway, statement, signal).then(() => onClose(statement)));
  return (
    <Dialog title={title} onSubmit={run} onClose={() => onClose()}>
      {note && <p class="muted">{note}</p>}
      {fields.length > 0 && (
        <Fields fields={fields} entered={entered} onChange={(changed) => (forget(), setEntered(changed))} />
      )}
      <Preview statement={statement} verdict={verdict} />
      <div class="actions">
        <button type="button" class="quiet trailing" onClick={() => onClose()}>
          Close
        </button>
        <button class={isDestructive ? 'primary danger' : 'primary'} disabled={isWaiting}>
          {verb}
        </button>
      </div>
    </Dialog>
  );
}
