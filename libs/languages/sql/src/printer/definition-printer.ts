import type { Entity, Field, ForeignKey, Freshness, NamespaceRef, ReferentialAction } from '@trivium/algebra';
import { isView, type View } from '@trivium/contracts';
import { notSupported } from '@trivium/errors';
import { formatType } from '@trivium/values';
import { quoteIfNeeded } from './text';

const actions: Readonly<Record<ReferentialAction, string>> = {
  none: 'NO ACTION',
  restrict: 'RESTRICT',
  cascade: 'CASCADE',
  setNull: 'SET NULL',
  setDefault: 'SET DEFAULT',
};

/** DDL stores an unquoted name in lower case. */
const nameOf = (name: string): string =>
  name === name.toLowerCase() ? quoteIfNeeded(name) : `"${name.replaceAll('"', '""')}"`;

const nameList = (names: readonly string[]): string => `(${names.map(nameOf).join(', ')})`;

function columnOf({ name, type, default: fallback, generated }: Field): string {
  const parts = [nameOf(name), formatType(type)];
  if (!type.nullable) parts.push('NOT NULL');
  if (generated === 'expression') parts.push(`GENERATED ALWAYS AS (${fallback}) STORED`);
  else if (generated) parts.push(`GENERATED ${generated === 'always' ? 'ALWAYS' : 'BY DEFAULT'} AS IDENTITY`);
  else if (fallback !== undefined) parts.push(`DEFAULT ${fallback}`);
  return parts.join(' ');
}

/** A key that leads out of the user's sight is left out. */
function foreignKeyOf(key: ForeignKey, visible: readonly NamespaceRef[]): string[] {
  const { container, entity, fields } = key.referenced;
  const namespace = visible.find((each) => each.container === container);
  if (!namespace) return [];
  const parts = [
    `CONSTRAINT ${nameOf(key.name)} FOREIGN KEY ${nameList(key.fields)}`,
    `REFERENCES ${nameOf(namespace.name)}.${nameOf(entity)} ${nameList(fields)}`,
  ];
  if (key.onUpdate !== 'none') parts.push(`ON UPDATE ${actions[key.onUpdate]}`);
  if (key.onDelete !== 'none') parts.push(`ON DELETE ${actions[key.onDelete]}`);
  if (key.deferral) parts.push(`DEFERRABLE INITIALLY ${key.deferral.toUpperCase()}`);
  return [parts.join(' ')];
}

function tableStatement(table: Entity, name: string, visible: readonly NamespaceRef[]): string {
  const { fields, primaryKey, indexes, foreignKeys, checks = [] } = table;
  const uniqueKeys = indexes.filter(
    (index) => index.automatic && index.unique && index.fields.join('\0') !== primaryKey?.join('\0'),
  );
  const elements = [
    ...fields.filter((field) => !field.hidden).map(columnOf),
    ...(primaryKey ? [`PRIMARY KEY ${nameList(primaryKey)}`] : []),
    ...uniqueKeys.map((key) => `CONSTRAINT ${nameOf(key.name)} UNIQUE ${nameList(key.fields)}`),
    ...foreignKeys.flatMap((key) => foreignKeyOf(key, visible)),
    ...checks.map((check) => `CONSTRAINT ${nameOf(check.name)} CHECK (${check.condition})`),
  ];
  return `CREATE TABLE ${name} (\n  ${elements.join(',\n  ')}\n)`;
}

export function printFreshness(freshness: Freshness): string {
  if (freshness.kind === 'manual') return 'MANUAL';
  return freshness.kind === 'update'
    ? `UPDATE ${freshness.commits}`
    : `INTERVAL ${freshness.milliseconds} milliseconds`;
}

/**
 * The statement that would make a table or view like this one. Defaults and checks are in their source's own words.
 * @param visible the namespaces of its source that the user may read
 */
export function createStatementOf(
  entity: Entity | (View & { readonly freshness?: Freshness }),
  visible: readonly NamespaceRef[],
): string {
  const name = `${nameOf(entity.namespace.name)}.${nameOf(entity.name)}`;
  if (!isView(entity)) return tableStatement(entity, name, visible);
  const { definition, freshness } = entity;
  if (definition.language !== 'sql') throw notSupported('SHOW CREATE of a view that was made in MQL');
  const view = `VIEW ${name} ${nameList(definition.columns)}${definition.lendsRights ? ' SECURITY DEFINER' : ''} AS ${definition.text}`;
  return freshness ? `CREATE MATERIALIZED ${view} FRESHNESS ${printFreshness(freshness)}` : `CREATE ${view}`;
}
