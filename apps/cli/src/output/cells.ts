import type { GraphElement, Result } from '@trivium/prism-client';
import { asBuffer, documentOf, isDocument, isList, jsonText, type Value, withoutBson } from '@trivium/values';

/** Any page as rows under names. */
export interface Grid {
  readonly names: readonly string[];
  readonly rows: readonly (readonly Value[])[];
}

/** A node or relationship in the form that it takes in a cell. */
export function elementDocument({ kind: _kind, variable: _variable, properties, ...fields }: GraphElement): Value {
  return documentOf({ ...fields, properties });
}

export function gridOf(page: Result): Grid {
  switch (page.kind) {
    case 'count':
      return { names: ['count'], rows: [[page.count]] };
    case 'relational':
      return { names: page.columns.map(({ name }) => name), rows: page.rows };
    case 'document':
      return { names: ['document'], rows: page.documents.map((document) => [document]) };
    case 'graph':
      return {
        names: ['variable', 'element'],
        rows: page.elements.map((each) => [each.variable, elementDocument(each)]),
      };
  }
}

export function cellText(original: Value): string {
  const value = withoutBson(original);
  if (value === null || isList(value) || isDocument(value)) return jsonText(value);
  if (value instanceof Uint8Array) return `\\x${asBuffer(value).toString('hex')}`;
  return value.toString();
}
