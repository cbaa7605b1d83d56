import { type Document, orderKey, type Value } from '@trivium/values';
import { fromCell } from '../../values/cells';
import { type CypherValue, DocumentNode } from '../../values/value';
import { joinId, keyText } from './identity';

/** A NULL is a property that is not there. */
export function propertiesOf(cells: readonly (readonly [string, Value])[]): Map<string, CypherValue> {
  const properties = new Map<string, CypherValue>();
  for (const [name, cell] of cells) if (cell !== null) properties.set(name, fromCell(cell));
  return properties;
}

/** @param keys the properties that are wanted, if not all */
export function documentNode(collection: string, document: Document, keys?: readonly string[]): DocumentNode {
  const stored = document.get('_id') ?? null;
  const properties = propertiesOf([...document].filter(([name]) => name !== '_id' && (keys?.includes(name) ?? true)));
  const key = { stored, value: fromCell(stored), text: keyText(stored) };
  return new DocumentNode(joinId([collection, orderKey(stored)]), [collection], properties, key);
}
