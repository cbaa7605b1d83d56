import { randomBytes } from 'node:crypto';
import {
  type Alteration,
  type ColumnPosition,
  type Constraint,
  type Field,
  isWidening,
  type SchemaChange,
} from '@trivium/algebra';
import { didYouMean, notSupported, required, TriviumError } from '@trivium/errors';
import { type DataType, formatType, isInteger } from '@trivium/values';
import type { Compiler } from '../compiler';
import { quoteName } from '../dialect/spelling';
import type { Connection } from '../driver/connection';
import { hasNumber } from '../errors';
import { type CatalogColumn, type CatalogTable, readColumns, readIndexes, readTable } from './catalog';
import { columnSql, constraintSql, indexSql, isInKey } from './definitions';
import { PRIMARY } from './describe';
import { type Reading, storageType, typeOfColumn } from './native-types';

type TableChange = Extract<SchemaChange, { entity: string }>;

const NO_SUCH_CONSTRAINT = [1091, 3940];

/** A column as SHOW CREATE TABLE has it. MySQL changes one part of a column only by being given all of them. */
interface ColumnText {
  readonly type: string;
  readonly nullity: string;
  readonly rest: string;
}

/** Carries out DDL on one table. MySQL has no transactions for that, so each change is one statement where it can be. */
export class TableEditor {
  private readonly table: string;
  private readonly reading: Reading;

  constructor(
    private readonly connection: Connection,
    private readonly compiler: Compiler,
    tinyint1: Reading['tinyint1'],
    private readonly database: string,
    private readonly name: string,
  ) {
    this.table = quoteName(database, name);
    this.reading = { ...compiler.traits, tinyint1 };
  }

  async apply(change: TableChange): Promise<void> {
    const found = await readTable(this.connection, this.database, this.name);
    if (change.kind === 'createTable') return found && change.ifNotExists ? undefined : this.create(change, found);
    if (!found && change.kind === 'dropEntity' && change.ifExists) return;
    if (!found) throw new TriviumError('UNKNOWN_ENTITY', `There is no table "${this.name}".`);
    if (change.kind === 'alterEntity') return this.alter(change.alteration);
    const names = [this.name, ...(change.alongside ?? [])].map((name) => quoteName(this.database, name));
    if (change.kind === 'dropEntity')
      return this.run(`DROP ${found.type === 'VIEW' ? 'VIEW' : 'TABLE'} ${names.join()}`);
    if (change.cascade || names.length > 1) throw notSupported('TRUNCATE of several tables at once, at MySQL,');
    await this.run(`TRUNCATE ${this.table}`);
    if (found.nextId !== undefined && !change.restartsIdentity)
      await this.alterTable(`AUTO_INCREMENT = ${found.nextId}`);
  }

  /** A table is replaced only once its successor exists. */
  private async create(change: Extract<TableChange, { kind: 'createTable' }>, found?: CatalogTable): Promise<void> {
    const { columns, constraints, orReplace } = change;
    const parts = columns.map((column) => columnSql(this.compiler, column, isInKey(column, constraints)));
    const ownKey = constraints.flatMap((each) => (each.kind === 'primaryKey' ? each.fields : []));
    for (const constraint of constraints)
      parts.push(constraintSql(this.compiler, await this.complete(constraint, ownKey)));
    const start = columns.find(({ identity }) => identity)?.identity?.start ?? 1;
    const body = `(${parts.join(', ')}) ENGINE = InnoDB AUTO_INCREMENT = ${start}`;
    if (!found || !orReplace) return this.run(`CREATE TABLE ${this.table} ${body}`);
    const successor = quoteName(this.database, `trivium_${randomBytes(8).toString('hex')}`);
    await this.run(`CREATE TABLE ${successor} ${body}`);
    await this.run(`DROP TABLE ${this.table}`).catch(async (error: unknown) => {
      await this.connection.control(`DROP TABLE ${successor}`);
      throw error;
    });
    await this.connection.control(`RENAME TABLE ${successor} TO ${this.table}`);
  }

  /** A foreign key that names no columns means the primary key, which MySQL wants spelled out. */
  private async complete(constraint: Constraint, newKey: readonly string[] = []): Promise<Constraint> {
    if (constraint.kind !== 'foreignKey' || constraint.referenced.fields.length > 0) return constraint;
    const { container, entity } = constraint.referenced;
    const isOwn = container === this.database && entity === this.name && newKey.length > 0;
    const fields = isOwn ? newKey : await this.primaryKeyOf(container, entity);
    if (!fields) throw new TriviumError('UNKNOWN_OBJECT', `The table "${entity}" has no primary key.`);
    return { ...constraint, referenced: { container, entity, fields } };
  }

  private async alter(alteration: Alteration): Promise<void> {
    const { connection, compiler, database } = this;
    const columns = await readColumns(connection, database, this.name);
    const hasIndex = async (wanted: string | undefined): Promise<boolean> =>
      (await readIndexes(connection, database, this.name)).some(({ name }) => name === wanted);
    const added = async (constraint: Constraint): Promise<string> => {
      const stored = ({ name }: { name: string }): Field | undefined =>
        columns.some((column) => column.name === name) ? this.fieldOf(columns, name) : undefined;
      return `ADD ${constraintSql(compiler, await this.complete(constraint), stored)}`;
    };
    switch (alteration.kind) {
      case 'rename':
        if (alteration.orReplace) await this.run(`DROP TABLE IF EXISTS ${quoteName(database, alteration.to)}`);
        return this.alterTable(`RENAME TO ${quoteName(database, alteration.to)}`);
      case 'renameColumn':
        return this.alterTable(`RENAME COLUMN ${quoteName(alteration.column)} TO ${quoteName(alteration.to)}`);
      case 'addColumn': {
        const { column, position, constraints = [] } = alteration;
        if (alteration.ifNotExists && columns.some(({ name }) => name === column.name)) return;
        if (!column.type.nullable && !column.default && !column.identity) await this.checkEmpty(column.name);
        const place = position ? this.placeSql(columns, position) : '';
        const actions = [`ADD COLUMN ${columnSql(compiler, column, isInKey(column, constraints))} ${place}`];
        for (const constraint of constraints) actions.push(await added(constraint));
        return this.alterTable(...actions);
      }
      case 'dropColumn':
        return this.alterTable(`DROP COLUMN ${quoteName(alteration.column)}`);
      case 'moveColumn': {
        const others = columns.filter(({ name }) => name !== alteration.column);
        return this.modify(columns, alteration.column, {}, this.placeSql(others, alteration.position));
      }
      case 'setNullable':
        return this.modify(columns, alteration.column, { nullity: alteration.nullable ? ' NULL' : ' NOT NULL' });
      case 'setType':
        checkConvertible(this.fieldOf(columns, alteration.column).type, alteration.type);
        return this.modify(columns, alteration.column, { type: storageType(alteration.type, compiler.traits) });
      case 'setDefault': {
        const field = this.fieldOf(columns, alteration.column);
        // After DROP DEFAULT, MySQL would not even give NULL.
        const none =
          field.type.nullable && this.columnOf(columns, field.name).isNullable === 'YES' ? 'NULL' : undefined;
        const value = alteration.default ? compiler.defaultOf(field, alteration.default) : none;
        return this.alterTable(`ALTER ${quoteName(field.name)} ${value ? `SET DEFAULT ${value}` : 'DROP DEFAULT'}`);
      }
      case 'addConstraint': {
        const replacesKey = alteration.constraint.kind === 'primaryKey' && (await hasIndex(PRIMARY));
        return this.alterTable(...(replacesKey ? ['DROP PRIMARY KEY'] : []), await added(alteration.constraint));
      }
      case 'dropConstraint':
        return this.alterTable(`DROP CONSTRAINT ${quoteName(alteration.name)}`).catch((error: unknown) => {
          if (!alteration.ifExists || !hasNumber(error, ...NO_SUCH_CONSTRAINT)) throw error;
        });
      case 'dropPrimaryKey':
        return this.alterTable('DROP PRIMARY KEY');
      case 'addIndex':
        if (alteration.ifNotExists && (await hasIndex(alteration.index.name))) return;
        return this.alterTable(`ADD ${indexSql(alteration.index)}`);
      case 'dropIndex':
        if (alteration.ifExists && !(await hasIndex(alteration.name))) return;
        return this.alterTable(`DROP INDEX ${quoteName(alteration.name)}`);
    }
  }

  /** MySQL would fill the rows that there are with zeros. */
  private async checkEmpty(column: string): Promise<void> {
    if ((await this.connection.select({ found: '1' }, `FROM ${this.table} LIMIT 1`)).length > 0)
      throw new TriviumError('CONSTRAINT_VIOLATION', `The new column "${column}" is NOT NULL, and has no default.`);
  }

  private async modify(
    columns: readonly CatalogColumn[],
    name: string,
    changes: Partial<ColumnText>,
    place = '',
  ): Promise<void> {
    const start = `  ${quoteName(name)} ${this.columnOf(columns, name).columnType}`;
    const [[, definition = ''] = []] = await this.connection.rows(`SHOW CREATE TABLE ${this.table}`, 2);
    const line = required(
      definition.split('\n').find((each) => each.startsWith(start)),
      'column definition',
    );
    const [, encoding = '', oldNullity = '', oldRest = ''] =
      /^((?: CHARACTER SET \w+)?(?: COLLATE \w+)?)( NOT NULL| NULL)?(?: DEFAULT NULL)?(.*?),?$/.exec(
        line.slice(start.length),
      ) ?? [];
    const oldType = `${this.columnOf(columns, name).columnType}${encoding}`;
    const { type = oldType, nullity = oldNullity, rest = oldRest } = changes;
    await this.alterTable(`MODIFY ${quoteName(name)} ${type}${nullity}${rest} ${place}`);
  }

  private placeSql(columns: readonly CatalogColumn[], { side, column }: ColumnPosition): string {
    const before = columns[columns.indexOf(this.columnOf(columns, column)) - (side === 'before' ? 1 : 0)];
    return before?.name === undefined ? 'FIRST' : `AFTER ${quoteName(before.name)}`;
  }

  private async primaryKeyOf(database: string, table: string): Promise<readonly string[] | undefined> {
    return (await readIndexes(this.connection, database, table)).find(({ name }) => name === PRIMARY)?.fields;
  }

  private fieldOf(columns: readonly CatalogColumn[], name: string): Field {
    return { name, ...typeOfColumn(this.columnOf(columns, name), this.reading) };
  }

  private columnOf(columns: readonly CatalogColumn[], name: string): CatalogColumn {
    const column = columns.find((each) => each.name === name);
    if (column) return column;
    const hint = didYouMean(
      name,
      columns.map((each) => each.name ?? ''),
    );
    throw new TriviumError('UNKNOWN_COLUMN', `The table "${this.name}" has no column "${name}".`, { hint });
  }

  private alterTable(...actions: string[]): Promise<void> {
    return this.run(`ALTER TABLE ${this.table} ${actions.join(', ')}`);
  }

  private async run(text: string): Promise<void> {
    await this.connection.run(text);
  }
}

/** Between other types MySQL converts by its own rules: it rounds 2.5 to an integer, and writes TRUE as 1. */
function checkConvertible(from: DataType, to: DataType): void {
  const keepsKind = from.kind === to.kind && from.kind !== 'timestamp' && from.kind !== 'time';
  const isPrinted = to.kind === 'text' && (isInteger(from) || from.kind === 'decimal' || from.kind === 'date');
  if (keepsKind || isPrinted || isWidening(from, to) || (isInteger(from) && isInteger(to))) return;
  throw notSupported(`Changing a column from ${formatType(from)} to ${formatType(to)} at MySQL`, {
    hint: 'Add a column of the new type, and fill it with UPDATE.',
  });
}
