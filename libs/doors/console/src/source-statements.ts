import type { SourceDefinition } from '@trivium/contracts';
import { quoted } from '@trivium/errors';

function optionsClause({ options, secrets = {} }: SourceDefinition): string {
  const keyText = (key: string): string => (/^[a-z_]+$/.test(key) ? key : quoted(key, '"'));
  const pairs = [
    ...Object.entries(options).map(([key, value]) => `${keyText(key)} ${quoted(value, "'")}`),
    ...Object.entries(secrets).map(([key, name]) => `${keyText(key)} SECRET ${quoted(name, "'")}`),
  ];
  return `OPTIONS (${pairs.join(', ')})`;
}

export function createSourceText(name: string, definition: SourceDefinition): string {
  const { type, address } = definition;
  const place = address === undefined ? '' : ` AT ${quoted(address, "'")}`;
  return `CREATE SOURCE ${quoted(name, '"')} TYPE ${quoted(type, "'")}${place} ${optionsClause(definition)}`;
}

export const alterSourceText = (name: string, definition: SourceDefinition): string =>
  `ALTER SOURCE ${quoted(name, '"')} ${optionsClause(definition)}`;
