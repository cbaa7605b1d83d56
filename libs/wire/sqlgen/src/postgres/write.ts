import {
  type Assignment,
  type EntityRef,
  type Field,
  type Insert,
  type KeyedWrite,
  type Merge,
  type MergeClause,
  type OnConflict,
  outputColumns,
  type Scan,
  targetOf,
  type Write,
} from '@trivium/algebra';
import { required } from '@trivium/errors';
import { types } from '@trivium/values';
import type { Relation } from '../dialect';
import type { Expressions } from '../expression';
import { expressionsOver, fromItemOf, leaf, selectOf } from '../query';
import { bindingOf, type Context, type Select, selectFrom, selectSql } from '../select';
import { allOf, clause, list, NOTHING, nth, raw, type Sql, sql } from '../sql';

/** How a write names tables and fields, and stores values. */
export interface Tables {
  table(entity: EntityRef): Sql;
  name(field: Field): Sql;
  quote(name: string): Sql;
  relation(scan: Scan, alias: Sql): Relation;
  store(field: Field, value: Sql): Sql;
  matches(field: Field, column: Sql, value: Sql): Sql;
}

export class WriteRenderer {
  /** Of the table that is written. */
  private readonly alias: Sql;

  constructor(
    private readonly tables: Tables,
    private readonly context: Context,
  ) {
    this.alias = context.alias();
  }

  render(write: Write): Sql {
    const { returning = [] } = write;
    const columns = returning.map((field, id) => ({ ...field, id, field }));
    const returned = this.tables.relation({ kind: 'scan', entity: targetOf(write), columns }, this.alias);
    return sql`${this.statement(write)}${clause('returning', returned.columns)}`;
  }

  private statement(write: Write): Sql {
    const { context } = this;
    switch (write.kind) {
      case 'insert':
        return this.insert(write);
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

  private insert({ entity, fields, input, overridesIdentity, onConflict }: Insert): Sql {
    const { tables, context } = this;
    const select = selectOf(input, context);
    const values = outputColumns(input).map(({ id }, index) =>
      tables.store(nth(fields, index), bindingOf(select, id).sql),
    );
    const overriding = raw(overridesIdentity ? ' overriding system value' : '');
    const into = sql`insert into ${tables.table(entity)} as ${this.alias}${this.names(fields)}${overriding}`;
    return sql`${into} ${selectSql(select, values, context)}${onConflict ? this.onConflict(onConflict) : NOTHING}`;
  }

  private onConflict({ key, constraint, update }: OnConflict): Sql {
    const { tables } = this;
    const arbiter =
      constraint === undefined
        ? this.names(key.map((name) => ({ name, type: types.any })))
        : sql` on constraint ${tables.quote(constraint)}`;
    if (!update) return sql` on conflict${arbiter} do nothing`;
    const excluded = this.target({ ...update.target, columns: update.excluded }, raw('excluded'));
    const expressions = this.expressionsOver(this.target(update.target), excluded);
    const where = clause('where', update.conjuncts.map(expressions.render), ' and ');
    return sql` on conflict${arbiter} do update set ${this.assignments(update.assignments, expressions)}${where}`;
  }

  private target(scan: Scan, alias = this.alias): Select {
    return leaf(scan.columns, this.tables.relation(scan, alias));
  }

  private expressionsOver(left: Select, right: Select): Expressions {
    return expressionsOver(selectFrom(undefined, new Map([...left.columns, ...right.columns])), this.context);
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
    const expressions = this.expressionsOver(target, using);
    const on = allOf(write.conjuncts.map(expressions.render));
    if (write.isJoin) {
      const { action, assignments } = nth(write.clauses, 0);
      return action === 'delete'
        ? sql`delete from ${target.from} using ${using.from} where ${on}`
        : sql`update ${target.from} set ${this.assignments(assignments, expressions)} from ${using.from} where ${on}`;
    }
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
    return sql`merge into ${target.from} using ${using.from} on ${on} ${list(clauses, ' ')}`;
  }

  private keyed({ kind, entity, key, fields, input, locksOnly }: KeyedWrite): Sql {
    const { tables, context, alias } = this;
    const changes = fromItemOf(input, context);
    const columns = outputColumns(input);
    const given = (index: number): Sql => bindingOf(changes, nth(columns, index).id).sql;
    const equate = (field: Field, index: number): Sql =>
      sql`${tables.name(field)} = ${tables.store(field, given(index))}`;
    const target = sql`${tables.table(entity)} as ${alias}`;
    const where = allOf(
      key.map((field, index) => tables.matches(field, sql`${alias}.${tables.name(field)}`, given(index))),
    );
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
