import {
  type Assignment,
  type EntityRef,
  type Field,
  type KeyedWrite,
  type Merge,
  type MergeClause,
  outputColumns,
  type Scan,
  type Write,
} from '@trivium/algebra';
import { required } from '@trivium/errors';
import type { Relation } from '../dialect';
import type { Expressions } from '../expression';
import { expressionsOver, fromItemOf, leaf, selectOf } from '../query';
import { bindingOf, type Context, type Select, selectFrom, selectSql } from '../select';
import { allOf, clause, list, NOTHING, nth, raw, type Sql, sql } from '../sql';

/** How a write names tables and fields, and stores values. */
export interface Tables {
  table(entity: EntityRef): Sql;
  name(field: Field): Sql;
  relation(scan: Scan, alias: Sql): Relation;
  store(field: Field, value: Sql): Sql;
}

export class WriteRenderer {
  constructor(
    private readonly tables: Tables,
    private readonly context: Context,
  ) {}

  render(write: Write): Sql {
    const { tables, context } = this;
    switch (write.kind) {
      case 'insert': {
        const select = selectOf(write.input, context);
        const values = outputColumns(write.input).map(({ id }, index) =>
          tables.store(nth(write.fields, index), bindingOf(select, id).sql),
        );
        return sql`insert into ${tables.table(write.entity)}${this.names(write.fields)} ${selectSql(select, values, context)}`;
      }
      case 'update':
      case 'delete': {
        const target = this.target(write.target);
        const expressions = expressionsOver(target, context);
        const where = clause('where', write.conjuncts.map(expressions.render), ' and ');
        if (write.kind === 'delete') return sql`delete from ${target.from}${where}`;
        return sql`update ${target.from} set ${this.assignments(write.assignments, expressions)}${where}`;
      }
      case 'merge':
        return this.merge(write);
      case 'updateByKey':
      case 'deleteByKey':
        return this.keyed(write);
    }
  }

  private target(scan: Scan): Select {
    return leaf(scan.columns, this.tables.relation(scan, this.context.alias()));
  }

  private names(fields: readonly Field[]): Sql {
    return fields.length === 0 ? NOTHING : sql` (${list(fields.map((field) => this.tables.name(field)))})`;
  }

  private value({ field, value }: Assignment, expressions: Expressions): Sql {
    return value ? this.tables.store(field, expressions.render(value)) : raw('default');
  }

  private assignments(assignments: readonly Assignment[], expressions: Expressions): Sql {
    return list(assignments.map((each) => sql`${this.tables.name(each.field)} = ${this.value(each, expressions)}`));
  }

  private merge(write: Merge): Sql {
    const [target, using] = [this.target(write.target), fromItemOf(write.using, this.context)];
    const expressions = expressionsOver(
      selectFrom(undefined, new Map([...target.columns, ...using.columns])),
      this.context,
    );
    const action = ({ action, assignments }: MergeClause): Sql => {
      if (action === 'delete') return raw('delete');
      if (action === 'update') return sql`update set ${this.assignments(assignments, expressions)}`;
      if (assignments.length === 0) return raw('insert default values');
      const values = list(assignments.map((each) => this.value(each, expressions)));
      return sql`insert${this.names(assignments.map(({ field }) => field))} values (${values})`;
    };
    const clauses = write.clauses.map((each) => {
      const condition = clause('and', each.condition ? [expressions.render(each.condition)] : []);
      return sql`when ${raw(each.action === 'insert' ? 'not matched' : 'matched')}${condition} then ${action(each)}`;
    });
    const on = allOf(write.conjuncts.map(expressions.render));
    return sql`merge into ${target.from} using ${using.from} on ${on} ${list(clauses, ' ')}`;
  }

  private keyed({ kind, entity, key, fields, input, locksOnly }: KeyedWrite): Sql {
    const { tables, context } = this;
    const [alias, changes, columns] = [context.alias(), fromItemOf(input, context), outputColumns(input)];
    const equate = (field: Field, index: number): Sql =>
      sql`${tables.name(field)} = ${tables.store(field, bindingOf(changes, nth(columns, index).id).sql)}`;
    const target = sql`${tables.table(entity)} as ${alias}`;
    const where = allOf(key.map((field, index) => sql`${alias}.${equate(field, index)}`));
    if (locksOnly) {
      // In one order for everyone, which avoids deadlocks between single statements.
      const order = list(columns.map(({ id }) => bindingOf(changes, id).sql));
      const rows = sql`select from ${target}, ${required(changes.from)} where ${where} order by ${order}`;
      return sql`select count(*) from (${rows} for no key update of ${alias}) as ${context.alias()}`;
    }
    if (kind === 'deleteByKey') return sql`delete from ${target} using ${required(changes.from)} where ${where}`;
    const assignments = list(fields.map((field, index) => equate(field, key.length + index)));
    return sql`update ${target} set ${assignments} from ${changes.from} where ${where}`;
  }
}
