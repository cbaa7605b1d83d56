import {
  cast,
  ColumnFactory,
  columnRef,
  type Insert,
  outputColumns,
  project,
  sampledType,
  walk,
} from '@trivium/algebra';
import { required } from '@trivium/errors';
import {
  type DataType,
  formatType,
  isBsonUuid,
  rowsOf,
  typeOfValue,
  types,
  untyped,
  type Value,
} from '@trivium/values';
import type { StatementContext } from '../statements/context';

/** Above the ids of any statement's own columns. */
const FIRST_COLUMN = 2 ** 30;

/** No table has such a type, other than as BSON in a binary column. */
const isOpen = (type: DataType): boolean =>
  type.kind === 'array' ? isOpen(type.element) : type.kind === 'any' || type.kind === 'document';

const ownType = (value: Value): DataType => (isBsonUuid(value) ? types.uuid : typeOfValue(value));

/** The one type that holds them all, and else JSONB. */
function columnTypeFor(seen: readonly DataType[]): DataType {
  if (seen.every(({ kind }) => kind === 'text')) return seen.length === 1 ? required(seen[0]) : types.text;
  const { type } = sampledType(seen);
  if (type.kind === 'decimal') return types.decimal();
  const isPlainList = type.kind === 'array' && !['array', 'null'].includes(type.element.kind);
  if (isOpen(type) || (type.kind === 'array' && !isPlainList)) return types.jsonb;
  return type.kind === 'array' && type.element.kind === 'decimal' ? types.array(types.decimal()) : type;
}

function readsDocuments({ input }: Insert): boolean {
  let found = false;
  walk(input, { plan: (node) => void (found ||= node.kind === 'scan' && node.entity.kind !== 'table') });
  return found;
}

/**
 * The insert that fills a new table from documents, with each untyped column given the type that all its values have.
 * Finding that out runs the query once more.
 */
export async function withColumnTypes(insert: Insert, context: StatementContext): Promise<Insert> {
  const columns = outputColumns(insert.input);
  const open = [...columns.keys()].filter((position) => isOpen(required(columns[position]).type));
  if (insert.entity.kind !== 'table' || open.length === 0 || !readsDocuments(insert)) return insert;

  const seen = new Map(open.map((position) => [position, new Map<string, DataType>()]));
  for await (const batch of context.query(insert.input, { parameters: context.parameters })) {
    for (const row of rowsOf(batch)) {
      for (const [position, found] of seen) {
        const value = untyped(row[position] ?? null, required(columns[position]).type);
        const type = ownType(value);
        if (value !== null) found.set(formatType(type), type);
      }
    }
  }
  const factory = new ColumnFactory(FIRST_COLUMN);
  const items = columns.map((column, position) => {
    const found = seen.get(position);
    const expr = found ? cast(columnRef(column), columnTypeFor([...found.values()])) : columnRef(column);
    return { column: factory.create(column.name, expr.type), expr };
  });
  const fields = insert.fields.map((field, position) =>
    seen.has(position) ? { ...field, type: { ...required(items[position]).column.type, nullable: true } } : field,
  );
  return { ...insert, fields, input: project(insert.input, items) };
}
