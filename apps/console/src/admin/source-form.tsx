import {
  alterSourceText,
  createSourceText,
  type Source,
  type SourceDefinition,
  type SourceType,
} from '@trivium/console-door/api';
import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { Dialog } from '../controls/dialog';
import type { Gateway } from '../gateway/gateway';
import { Preview, useAttempts } from './attempt';
import { type Field, Fields, valuesOf } from './fields';
import { runSql } from './sql';

const OTHER = 'another adapter';
const READ_WRITE = 'read and write';
const READ_ONLY = 'read only';

const secretField: Field = { name: 'or its secret', example: 'a file in --secrets-dir' };

const optionFields = ({ options }: SourceType, isEditing: boolean): Field[] =>
  Object.entries(options).flatMap(([name, example]): Field[] => {
    const field = { name, example: isEditing ? 'unchanged' : example };
    return name === 'password' ? [{ ...field, kind: 'password' }, secretField] : [field];
  });

function accessField(isEditing: boolean): Field {
  return { name: 'access', kind: 'choice', choices: [...(isEditing ? ['unchanged'] : []), READ_WRITE, READ_ONLY] };
}

function accessOptions(access: string, isEditing: boolean): [string, string][] {
  if (access === READ_ONLY) return [['read_only', 'true']];
  return isEditing && access === READ_WRITE ? [['read_only', 'false']] : [];
}

function furtherOptions(text: string): [string, string][] {
  const lines = text.split('\n').filter((line) => line.trim() !== '');
  return lines.map((line) => {
    const [key = '', ...value] = line.split('=');
    return [key.trim(), value.join('=').trim()];
  });
}

interface Props {
  readonly gateway: Gateway;
  /** The one to edit. */
  readonly source?: Source;
  /** With the statement, if it ran. */
  readonly onClose: (statement?: string) => void;
}

function Form({ gateway, source, types, onClose }: Props & { readonly types: readonly SourceType[] }): VNode {
  const [entered, setEntered] = useState<Readonly<Record<string, string>>>({});
  const { verdict, isWaiting, attempt, forget } = useAttempts();

  const chosen = source?.type ?? entered['type'] ?? types[0]?.type;
  const known = types.find(({ type }) => type === chosen);
  const isEditing = source !== undefined;
  const usual = known ? optionFields(known, isEditing) : [];
  const identity: Field[] = [
    { name: 'name', example: 'also the name of its namespace', isRequired: true },
    { name: 'type', kind: 'choice', choices: [...types.map(({ type }) => type), OTHER] },
  ];
  const elsewhere: Field[] = [
    { name: 'type at the adapter', isRequired: true },
    { name: 'address of the adapter', example: 'host:port' },
  ];
  const fields: Field[] = [
    ...(source ? [] : [...identity, ...(known ? [] : elsewhere)]),
    ...usual,
    accessField(isEditing),
    { name: 'further options', kind: 'lines', example: 'name=value, one on each line' },
  ];
  const value = valuesOf(fields, entered);
  const given = Object.keys(known?.options ?? {})
    .map((name): [string, string] => [name, value(name)])
    .filter(([, text]) => text !== '');
  const access = accessOptions(value('access'), isEditing);
  const secret = value(secretField.name);
  const definition: SourceDefinition = {
    type: known?.type ?? value('type at the adapter'),
    address: value('address of the adapter') || undefined,
    options: Object.fromEntries([...given, ...access, ...furtherOptions(value('further options'))]),
    secrets: secret ? { password: secret } : undefined,
  };
  const statement = source ? alterSourceText(source.name, definition) : createSourceText(value('name'), definition);

  function submit(work: (signal: AbortSignal) => Promise<string | void>): void {
    attempt(async (signal) => {
      if (/^[^=\n]*[^=\s][^=\n]*$/m.test(value('further options')))
        throw new Error('Write each further option as name=value.');
      if (secret && value('password')) throw new Error('Give the password or its secret, not both.');
      return work(signal);
    });
  }
  const test = (): void =>
    submit((signal) => gateway.catalog.call('trySource', definition, signal).then(() => 'The source answers.'));
  const save = (): void => submit((signal) => runSql(gateway, statement, signal).then(() => onClose(statement)));

  return (
    <Dialog title={source ? `Edit ${source.name}` : 'Add a source'} onSubmit={save} onClose={() => onClose()}>
      {source && <p class="muted">The gateway never shows a source's options. What you leave empty stays as it is.</p>}
      <Fields fields={fields} entered={entered} onChange={(changed) => (forget(), setEntered(changed))} />
      {known?.note && <p class="muted">{known.note}</p>}
      <Preview statement={statement} verdict={verdict} />
      <div class="actions">
        {!source && (
          <button type="button" disabled={isWaiting} onClick={test}>
            Test
          </button>
        )}
        <button type="button" class="quiet trailing" onClick={() => onClose()}>
          Close
        </button>
        <button class="primary" disabled={isWaiting}>
          {source ? 'Save' : 'Add'}
        </button>
      </div>
    </Dialog>
  );
}

/** Without the list of types, the type is typed in. */
export function SourceForm(props: Props): VNode | null {
  const [types, setTypes] = useState<readonly SourceType[]>();
  useEffect(() => void props.gateway.catalog.call('sourceTypes', {}).then(setTypes, () => setTypes([])), []);
  return types ? <Form {...props} types={types} /> : null;
}
