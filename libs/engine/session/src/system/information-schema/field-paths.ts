import type { Field } from '@trivium/algebra';
import type { EntityInfo } from '@trivium/contracts';
import {
  type DataType,
  isDocument,
  isJson,
  isList,
  parseJson,
  rowsOf,
  typeOfValue,
  types,
  type Value,
  withoutBson,
} from '@trivium/values';
import type { Connection } from '../../connection';
import { StatementRun } from '../../statements/run';
import type { SystemTable } from '../tables';
import { CATALOG, entitiesOf } from './listing';
import { dataTypeOf } from './types';

const { text } = types;

const SAMPLE_ROWS = 1000;
const MAX_PATHS = 5000;

const mayNest = (type: DataType): boolean =>
  type.kind === 'array' ? mayNest(type.element) : isJson(type) || ['document', 'any', 'row'].includes(type.kind);

const quoted = (name: string): string => `"${name.replaceAll('"', '""')}"`;

/** The types that have been seen at each path inside a column. */
class Paths {
  readonly types = new Map<string, Set<string>>();

  /** A path leads through an array to the fields of its elements, as SQL's dots do. */
  addInside(path: string, value: Value): void {
    if (isList(value)) for (const element of value) this.addInside(path, element);
    if (!isDocument(value)) return;
    for (const [name, field] of value) {
      const inner = `${path}.${name}`;
      if (!this.types.has(inner) && this.types.size < MAX_PATHS) this.types.set(inner, new Set());
      if (field !== null) this.types.get(inner)?.add(dataTypeOf(typeOfValue(withoutBson(field))));
      this.addInside(inner, field);
    }
  }
}

/** The sample is a statement of the viewer's own, so it shows nothing that they could not read. */
async function samplePaths({ namespace, name }: EntityInfo, field: Field, viewer: Connection): Promise<Paths> {
  const column = quoted(field.name);
  const query = `SELECT ${column} FROM ${quoted(name)} WHERE ${column} IS NOT NULL LIMIT ${SAMPLE_ROWS}`;
  const result = await new StatementRun(viewer, { language: 'sql', namespace: namespace.name, text: query }).execute(
    [],
  );
  const paths = new Paths();
  for (let unread; result.kind === 'rows' && (unread = await result.cursor.peek());) {
    for (const [value = null] of rowsOf(unread.batch))
      paths.addInside(field.name, isJson(field.type) && typeof value === 'string' ? parseJson(value) : value);
    result.cursor.advance(unread.batch.length);
  }
  return paths;
}

/** Every column, and the fields that its first values have inside them. */
export const columnFieldPaths: SystemTable = {
  columns: {
    table_catalog: text,
    table_schema: text,
    table_name: text,
    column_name: text,
    field_path: text,
    data_type: text,
  },
  async *rows(viewer, wanted) {
    for await (const entity of entitiesOf(viewer, wanted)) {
      for (const field of entity.fields.filter(({ hidden }) => !hidden)) {
        const column = [CATALOG, entity.namespace.name, entity.name, field.name];
        yield [...column, field.name, dataTypeOf(field.type)];
        if (!mayNest(field.type)) continue;
        for (const [path, [first = 'any', other]] of (await samplePaths(entity, field, viewer)).types)
          yield [...column, path, other === undefined ? first : 'any'];
      }
    }
  },
};
