import {
  type Capabilities,
  type Column,
  type Expr,
  type Field,
  type Input,
  isWrite,
  type Literal,
  type Plan,
  type Scan,
  type TableFunction,
  type Write,
} from '@trivium/algebra';
import { type DataType, type Value, valueAt } from '@trivium/values';
import {
  type Dialect,
  type GeneratedSql,
  type Names,
  type Relation,
  type Slot,
  type SlotValues,
  supportOf,
} from '../dialect';
import { fullSql } from '../full-sql';
import { generate } from '../generate';
import { expressionsOver, leaf } from '../query';
import { columnName } from '../select';
import { sharingQuerySql } from '../sharing';
import { castTo, list, NOTHING, nth, raw, type Sql, splice, sql } from '../sql';
import { postgresAggregates } from './aggregates';
import { comparable, postgresOperators } from './operators';
import { storedOrder, withStoredExtremes, withStoredTypes } from './stored-types';
import { bareTypeName, carry, isCarried } from './types';
import { type Tables, WriteRenderer } from './write';

/** What only the adapter knows. Names and values become text here and nowhere else. */
export interface PostgresHooks {
  quoteName(...parts: string[]): string;
  quoteText(text: string): string;
  /** A value in the text format that PostgreSQL reads. */
  textOf(value: NonNullable<Value>): string;
  /** A SELECT that gives the columns in order, for an entity that is not a table. */
  scan?(scan: Scan): string | undefined;
  /** Likewise. */
  tableFunction?(node: TableFunction, args: readonly string[]): string;
  /** The quoted name of a field's column, where that is not simply its own. */
  columnName?(field: Field): string;
  /** A stored column as the field's type, and back. What comes back must be safe to use as an operand. */
  readField?(field: Field, column: string): string;
  writeField?(field: Field, value: string): string;
  /** All text already sorts by code point, so that no COLLATE need stand in the way of an index. */
  readonly sortsByCodePoint?: boolean;
  /** A collation with Unicode's simple case mapping, such as `pg_c_utf8`. Without one, case is not changed here. */
  readonly caseCollation?: string;
  /** The database's own collation, which citext goes by, knows the case of more than A to Z. */
  readonly foldsEveryLetter?: boolean;
  /** Whether a stored column equals a value that was read from it. */
  matchField?(field: Field, column: string, value: string): string;
}

/** An array of arrays would be unnested whole, so each travels as its text. */
const isNativeArray = (type: DataType): boolean => type.kind === 'array' && !isCarried(type);

const lockWaits = { wait: '', fail: ' nowait', skip: ' skip locked' } as const;

/** Turns algebra into PostgreSQL's SQL. */
export class PostgresGenerator {
  private readonly dialect: Dialect;
  private readonly tables: Tables;

  constructor(private readonly hooks: PostgresHooks) {
    const ordered = (value: Sql, { kind }: DataType): Sql =>
      kind === 'text' && !hooks.sortsByCodePoint ? sql`(${value} collate "C")` : value;
    this.tables = {
      table: ({ namespace, name }) => raw(hooks.quoteName(namespace.container, name)),
      name: (field) => raw(hooks.columnName?.(field) ?? hooks.quoteName(field.name)),
      quote: (name) => raw(hooks.quoteName(name)),
      relation: (scan, alias) => this.table(scan, alias),
      matches: (field, column, value) =>
        splice(
          [column, value],
          ([left = '', right = '']) => hooks.matchField?.(field, left, right) ?? `${left} = ${right}`,
        ),
      store: (field, value) => splice([value], ([text = '']) => hooks.writeField?.(field, text) ?? text),
    };
    const caseCollation = hooks.caseCollation ? raw(hooks.quoteName(hooks.caseCollation)) : undefined;
    const foldCollation = hooks.foldsEveryLetter ? raw('"default"') : caseCollation;
    this.dialect = {
      operators: withStoredTypes(postgresOperators(ordered, caseCollation), foldCollation),
      aggregates: withStoredExtremes(postgresAggregates(ordered)),
      storedOrder,
      constant: (expr, names) =>
        expr.kind === 'literal' ? this.literal(expr) : castTo(names.placeholder(expr), bareTypeName(expr.type)),
      input: (node, names) => this.input(node, names),
      scan: (node, names) => {
        const text = hooks.scan?.(node);
        return text === undefined
          ? this.table(node, names.alias())
          : { ...subquery(raw(text), node.columns, names), isCostly: true };
      },
      tableFunction:
        hooks.tableFunction &&
        ((node, args, names) =>
          subquery(
            splice(args, (texts) => hooks.tableFunction?.(node, texts) ?? ''),
            node.columns,
            names,
          )),
      // This numbers the elements from 1, and fails on an array of arrays, which unnest would flatten.
      elements: (array, _, renderer) => sql`(array_prepend(null, (${renderer.render(array)})[:]))[2:]`,
      ordered,
      uniform: (value, type) =>
        sql`${castTo(value, bareTypeName(type))}${raw(type.kind === 'text' ? ' collate "default"' : '')}`,
      noColumns: NOTHING,
      semiJoins: false,
      correlatedOuterJoins: true,
      unequalFullJoins: false,
      rowSubqueries: true,
    };
  }

  /** Read from the renderings, so that the two cannot drift. */
  get capabilities(): Pick<
    Capabilities,
    'nodes' | 'operators' | 'keyKinds' | 'unnestKinds' | 'features' | 'joins' | 'writes'
  > {
    return {
      nodes: [
        ...(['scan', 'values', 'input', 'filter', 'project', 'join', 'aggregate', 'window', 'sort', 'limit'] as const),
        ...(['setOperation', 'recursive', 'workingTable'] as const),
        ...(this.dialect.tableFunction ? (['tableFunction'] as const) : []),
      ],
      operators: { ...supportOf(this.dialect.operators), ...supportOf(this.dialect.aggregates) },
      keyKinds: comparable,
      unnestKinds: ['boolean', 'smallint', 'integer', 'bigint', 'double', 'text'],
      ...fullSql,
      writes: ['insert', 'update', 'delete', 'merge', 'updateByKey', 'deleteByKey'],
    };
  }

  /** With `inline`, for COPY, the text holds the values and there are no slots. */
  generate(root: Plan | Write, inline?: SlotValues): GeneratedSql {
    return generate(
      this.dialect,
      (context) =>
        isWrite(root) ? new WriteRenderer(this.tables, context).render(root) : sharingQuerySql(root, context),
      inline && ((slot) => this.quote(this.valueOf(slot, inline))),
    );
  }

  bind(slots: readonly Slot[], values: SlotValues): Value[] {
    return slots.map((slot) => this.valueOf(slot, values));
  }

  /** For DEFAULT and CHECK, where a parameter is the clock. `columns` gives the text of those that it may read. */
  expression(expr: Expr, columns: readonly (Column & { readonly sql: string })[] = []): string {
    const row = leaf(columns, { from: NOTHING, columns: columns.map((column) => raw(column.sql)) });
    const clock = (): Sql => raw("(statement_timestamp() at time zone 'UTC')");
    return generate(this.dialect, (context) => expressionsOver(row, context).render(expr), clock).text;
  }

  private valueOf(slot: Slot, { parameters = [], inputs = [] }: SlotValues): Value {
    switch (slot.kind) {
      case 'constant':
        return carry(slot.value, slot.type);
      case 'list':
        return slot.values;
      case 'parameter':
        return carry(parameters[slot.index] ?? null, slot.type);
      case 'rowCount':
        return (inputs[slot.input] ?? []).reduce((rows, batch) => rows + batch.length, 0);
      case 'column':
        return (inputs[slot.input] ?? []).flatMap(({ length, vectors }) =>
          Array.from({ length }, (_, row) => {
            const value = valueAt(nth(vectors, slot.column), row);
            return value !== null && isNativeArray(slot.type) ? this.hooks.textOf(value) : carry(value, slot.type);
          }),
        );
    }
  }

  private quote(value: Value): Sql {
    return raw(value === null ? 'null' : this.hooks.quoteText(this.hooks.textOf(value)));
  }

  private literal({ value, type }: Literal): Sql {
    if (typeof value === 'boolean' && type.kind === 'boolean') return raw(String(value));
    if (typeof value === 'number' && type.kind === 'integer' && value >= 0) return raw(value);
    return castTo(this.quote(carry(value, type)), bareTypeName(type));
  }

  private table({ entity, columns, lock }: Scan, alias: Sql): Relation {
    const stored = columns.map(({ field }) => ({ field, sql: sql`${alias}.${this.tables.name(field)}` }));
    return {
      from: sql`${this.tables.table(entity)} as ${alias}`,
      columns: stored.map(({ field, sql: column }) =>
        splice([column], ([text = '']) => this.hooks.readField?.(field, text) ?? text),
      ),
      stored,
      lock: lock && sql` for ${raw(lock.strength)} of ${alias}${raw(lockWaits[lock.ifLocked ?? 'wait'])}`,
    };
  }

  private input({ index: input, columns }: Input, names: Names): Relation {
    const alias = names.alias();
    if (columns.length === 0) {
      return {
        from: sql`generate_series(1, ${castTo(names.placeholder({ kind: 'rowCount', input }), 'integer')}) as ${alias}`,
        columns: [],
      };
    }
    const arrays = columns.map(({ type }, column) =>
      castTo(
        names.placeholder({ kind: 'column', input, column, type }),
        `${isNativeArray(type) ? 'text' : bareTypeName(type)}[]`,
      ),
    );
    return {
      from: sql`unnest(${list(arrays)}) as ${alias}(${list(columns.map(({ id }) => columnName(id)))})`,
      columns: columns.map(({ id, type }) => {
        const column = sql`${alias}.${columnName(id)}`;
        return isNativeArray(type) ? castTo(column, bareTypeName(type)) : column;
      }),
    };
  }
}

function subquery(select: Sql, columns: readonly Column[], names: Names): Relation {
  const [alias, columnNames] = [names.alias(), columns.map(({ id }) => columnName(id))];
  return {
    from: sql`(${select}) as ${alias}${columns.length > 0 ? sql`(${list(columnNames)})` : NOTHING}`,
    columns: columnNames.map((name) => sql`${alias}.${name}`),
  };
}
