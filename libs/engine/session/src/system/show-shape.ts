import type { ResultShape, ShowSubject } from '@trivium/contracts';
import { type DataType, types } from '@trivium/values';
import { settingName } from '../settings';

const { text, boolean } = types;

export function columnsOf(subject: ShowSubject): Readonly<Record<string, DataType>> {
  switch (subject.kind) {
    case 'setting':
      return { [settingName(subject.name)]: text };
    case 'settings':
      return { name: text, setting: text, description: text };
    case 'grants':
      return { namespace: text, privilege: text, role: text, entity: text, columns: types.array(text) };
    case 'namespaces':
    case 'tables':
      return { name: text };
    case 'columns':
      return { name: text, type: text, nullable: boolean, key: text, default: text };
    case 'definition':
      return { statement: text };
  }
}

export const showShape = (subject: ShowSubject): ResultShape => ({
  model: 'relational',
  columns: Object.entries(columnsOf(subject)).map(([name, type]) => ({ name, type })),
});
