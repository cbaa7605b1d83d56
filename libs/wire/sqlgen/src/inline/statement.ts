import { type Capabilities, type Field, type Input, type Scan } from '@trivium/algebra';
import { scalars } from '../common';
import { type Dialect, type Relation, supportOf } from '../dialect';
import { contextFor } from '../generate';
import { columnName, type Context } from '../select';
import { NOTHING, raw, type Sql, splice, sql } from '../sql';
import { type Template, templateOf } from './template';

/** How an engine names and reads what it stores. */
export interface Storage {
  quoteName(...parts: string[]): string;
  /** A stored column as the field's type. What comes back must be safe to use as an operand. */
  readField(field: Field, column: string): string;
}

/** @param alias absent where the table goes by its own name */
export function tableRelation(storage: Storage, { entity, columns }: Scan, alias?: Sql): Relation {
  const table = raw(storage.quoteName(entity.namespace.container, entity.name));
  const stored = columns.map(({ field }) => ({
    field,
    sql: sql`${alias ?? table}.${raw(storage.quoteName(field.name))}`,
  }));
  return {
    from: alias ? sql`${table} as ${alias}` : table,
    columns: stored.map(({ field, sql: column }) => splice([column], ([text = '']) => storage.readField(field, text))),
    stored,
  };
}

/** @param rows a query that names its columns by their ids */
export const inputRelation = ({ columns }: Input, rows: Sql, alias: Sql): Relation => ({
  from: sql`(${rows}) as ${alias}`,
  columns: columns.map(({ id }) => sql`${alias}.${columnName(id)}`),
});

/** A statement whose values are all written into its text. */
export const generateInline = (dialect: Dialect, build: (context: Context) => Sql): Template =>
  templateOf(build(contextFor(dialect, () => NOTHING)));

/** Some renderings write an operand twice, so the text may double with each level. */
const MAX_EXPRESSION_DEPTH = 12;

/** What follows from an inline dialect's renderings. Subqueries reach its engine only as joins. */
export const inlineCapabilities = (
  dialect: Dialect,
): Pick<Capabilities, 'nodes' | 'operators' | 'keyKinds' | 'constantKinds' | 'expressionDepth'> => ({
  nodes: ['scan', 'values', 'filter', 'project', 'join', 'aggregate', 'window', 'sort', 'limit', 'setOperation'],
  operators: { ...supportOf(dialect.operators), ...supportOf(dialect.aggregates) },
  keyKinds: scalars,
  constantKinds: scalars,
  expressionDepth: MAX_EXPRESSION_DEPTH,
});
