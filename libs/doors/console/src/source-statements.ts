import type { SourceDefinition } from '@trivium/contracts';
import { quoted } from '@trivium/errors';

function optionsClause(options: SourceDefinition['options']): string {
  const keyText = (key: string): string => (/^[a-z_]+$/.test(key) ? key : quoted(key, '"'));
  const pairs = Object.entries(options).map(([key, value]) => `${keyText(key)} ${quoted(value, "'")}`);
  return `OPTIONS (${pairs.join(', ')})`;
}

export function createSourceText(name: string, { type, address, options }: SourceDefinition): string {
  const place = address === undefined ? '' : ` AT ${quoted(address, "'")}`;
  return `CREATE SOURCE ${quoted(name, '"')} TYPE ${quoted(type, "'")}${place} ${optionsClause(options)}`;
}

export const alterSourceText = (name: string, options: SourceDefinition['options']): string =>
  `ALTER SOURCE ${quoted(name, '"')} ${optionsClause(options)}`;
