import {
  type Column,
  columnRef,
  type Delete,
  type Expr,
  type Field,
  type Insert,
  type KeyedWrite,
  outputColumns,
  type Scan,
  type Update,
} from '@trivium/algebra';
import {
  allOf,
  bindingOf,
  clause,
  type Context,
  expressionsOver,
  fromItemOf,
  inputLiterals,
  late,
  leaf,
  list,
  nth,
  raw,
  selectFrom,
  selectOf,
  selectSql,
  type Sql,
  sql,
  tableRelation,
} from '@trivium/sqlgen/kit';
import { types } from '@trivium/values';
import { quoteName, spelling } from './spelling';
import type { StoredColumns } from './stored-columns';

export type MysqlWrite = Insert | Update | Delete | KeyedWrite;

const tableOf = ({ namespace, name }: Scan['entity']): string => quoteName(namespace.container, name);

/** The table that is written goes by its own name, as MariaDB's DELETE takes no alias. */
export class WriteRenderer {
  constructor(
    private readonly storage: StoredColumns,
    private readonly context: Context,
  ) {}

  render(write: MysqlWrite): Sql {
    if (write.kind === 'insert') return this.insert(write);
    return 'target' in write ? this.searched(write) : this.keyed(write);
  }

  private insert({ entity, fields, input }: Insert): Sql {
    const { storage, context } = this;
    const into = raw(`insert into ${tableOf(entity)} (${fields.map(({ name }) => quoteName(name)).join(', ')})`);
    const stored = (values: readonly Sql[]): Sql[] =>
      values.map((value, index) => storage.store(nth(fields, index), value));
    if (input.kind === 'input') {
      const tuple = (cells: readonly string[]): string =>
        `(${cells.map((cell, index) => storage.writeField(nth(fields, index), cell)).join(', ')})`;
      return sql`${into} values ${late((values) => inputLiterals(spelling, input, values).map(tuple).join(', '))}`;
    }
    if (input.kind === 'values' && input.rows.length > 0) {
      const { render } = expressionsOver(selectFrom(undefined, new Map()), context);
      return sql`${into} values ${list(input.rows.map((row) => sql`(${list(stored(row.map(render)))})`))}`;
    }
    const select = selectOf(input, context);
    const values = outputColumns(input).map(({ id }) => bindingOf(select, id).sql);
    return sql`${into} ${selectSql(select, stored(values), context)}`;
  }

  private searched(write: Update | Delete): Sql {
    const target = leaf(write.target.columns, tableRelation(this.storage, write.target));
    const expressions = expressionsOver(target, this.context);
    const where = clause('where', expressions.conditions(write.conjuncts), ' and ');
    if (write.kind === 'delete') return sql`delete from ${target.from}${where}`;
    const assignments = write.assignments.map(({ field, value }) =>
      this.assignment(write.target, field, value && expressions.render(value)),
    );
    return sql`update ${target.from} set ${list(assignments)}${where}`;
  }

  private keyed({ kind, entity, key, fields, input, locksOnly }: KeyedWrite): Sql {
    const { storage, context } = this;
    const changes = fromItemOf(input, context);
    const given = outputColumns(input);
    const firstFree = Math.max(...given.map(({ id }) => id)) + 1;
    const columns = key.map((field, index) => ({ id: firstFree + index, name: field.name, type: field.type, field }));
    const scan: Scan = { kind: 'scan', entity, columns };
    const target = leaf(columns, tableRelation(storage, scan));
    const both = expressionsOver(selectFrom(undefined, new Map([...target.columns, ...changes.columns])), context);
    const on = allOf(both.conditions(columns.map((column, index) => equality(column, nth(given, index)))));
    // The keys go first, so that the table's rows are found by index, and no others are locked.
    const joined = sql`${changes.from} straight_join ${target.from} on ${on}`;
    if (locksOnly) return sql`select count(*) from ${joined} for update`;
    if (kind === 'deleteByKey') return sql`delete ${target.from} from ${joined}`;
    const assignments = fields.map((field, index) =>
      this.assignment(scan, field, bindingOf(changes, nth(given, key.length + index).id).sql),
    );
    return sql`update ${joined} set ${list(assignments)}`;
  }

  private assignment({ entity }: Scan, field: Field, value: Sql | undefined): Sql {
    const column = raw(`${tableOf(entity)}.${quoteName(field.name)}`);
    return sql`${column} = ${value ? this.storage.store(field, value) : raw('default')}`;
  }
}

const equality = (...sides: Column[]): Expr => ({
  kind: 'call',
  operator: '=',
  args: sides.map(columnRef),
  type: types.boolean,
});
