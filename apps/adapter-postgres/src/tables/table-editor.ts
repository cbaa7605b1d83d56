import {
  type Alteration,
  cast,
  type ColumnDefinition,
  type ColumnPosition,
  columnRef,
  type Constraint,
  type SchemaChange,
  serialize,
} from '@trivium/algebra';
import { didYouMean, TriviumError } from '@trivium/errors';
import { bareTypeName, type PostgresGenerator } from '@trivium/sqlgen';
import { type DataType, types, withNullable } from '@trivium/values';
import type { Database } from '../driver/database';
import { lockFor } from '../namespaces';
import { quoteName, quoteText } from '../quote';
import { type CatalogColumn, type CatalogRelation, readRelation } from './catalog';
import { quoteColumn } from './column-names';
import { type ColumnNote, readNote, withNote } from './column-notes';
import { readField, writeField } from './conversions';
import { storageType, typeCheckName, typeConditions } from './declared-types';
import { asStored, columnSql, constraintSql, defaultSql, indexSql } from './definitions';
import { inDeclaredOrder, typeOfColumn } from './describe';
import { mapType } from './native-types';

const relationWords: Readonly<Record<string, string>> = { v: 'VIEW', m: 'MATERIALIZED VIEW', f: 'FOREIGN TABLE' };

/** The same for types that differ only in nullability or the order of their keys. */
const fingerprint = (type: DataType): string =>
  serialize(
    Object.entries({ ...type, nullable: undefined, ...('element' in type && { element: fingerprint(type.element) }) })
      .filter(([, value]) => value !== undefined)
      .sort(),
  );

/** Carries out DDL on one table. The caller holds a transaction, so several statements are one change. */
export class TableEditor {
  private readonly table: string;

  constructor(
    private readonly db: Database,
    private readonly generator: PostgresGenerator,
    private readonly schema: string,
    private readonly name: string,
  ) {
    this.table = quoteName(schema, name);
  }

  async apply(change: Extract<SchemaChange, { entity: string }>): Promise<void> {
    await lockFor(this.db, this.table);
    switch (change.kind) {
      case 'createTable':
        if (change.ifNotExists && (await readRelation(this.db, this.schema, this.name))) return;
        if (change.orReplace) await this.db.script(`DROP TABLE IF EXISTS ${this.table}`);
        return this.create(change.columns, change.constraints);
      case 'dropEntity': {
        const relation = change.ifExists ? await readRelation(this.db, this.schema, this.name) : await this.read();
        if (!relation) return;
        const word = relationWords[relation.kind] ?? 'TABLE';
        return this.db.script(`DROP ${word} ${this.tables(change.alongside)}${change.cascade ? ' CASCADE' : ''}`);
      }
      case 'truncate': {
        const options = `${change.restartsIdentity ? ' RESTART IDENTITY' : ''}${change.cascade ? ' CASCADE' : ''}`;
        return this.db.script(`TRUNCATE ${this.tables(change.alongside)}${options}`);
      }
      case 'alterEntity':
        return this.alter(change.alteration, await this.read());
    }
  }

  private tables(others: readonly string[] = []): string {
    return [this.name, ...others].map((name) => quoteName(this.schema, name)).join(', ');
  }

  private async create(columns: readonly ColumnDefinition[], constraints: readonly Constraint[]): Promise<void> {
    const parts = [
      ...columns.map((column) => columnSql(this.generator, column)),
      ...constraints.map((constraint) => constraintSql(this.generator, constraint)),
    ];
    await this.db.script(`CREATE TABLE ${this.table} (${parts.join(', ')})`);
    await this.declare(columns);
  }

  private async alter(alteration: Alteration, relation: CatalogRelation): Promise<void> {
    const { db, generator } = this;
    const column = (name: string): CatalogColumn => this.columnOf(relation, name);
    const key = relation.indexes.find((index) => index.isPrimary);
    switch (alteration.kind) {
      case 'rename':
        if (alteration.orReplace) await db.script(`DROP TABLE IF EXISTS ${quoteName(this.schema, alteration.to)}`);
        return this.alterTable(`RENAME TO ${quoteName(alteration.to)}`);
      case 'renameColumn':
        return this.alterTable(`RENAME ${quoteColumn(alteration.column)} TO ${quoteColumn(alteration.to)}`);
      case 'addColumn':
        if (alteration.ifNotExists && relation.columns.some(({ name }) => name === alteration.column.name)) return;
        await this.alterTable(`ADD COLUMN ${columnSql(generator, alteration.column)}`);
        await this.declare([alteration.column]);
        for (const constraint of alteration.constraints ?? []) {
          const added = await this.read();
          await this.alterTable(
            `ADD ${constraintSql(generator, constraint, ({ name }) => typeOfColumn(this.columnOf(added, name)))}`,
          );
        }
        return alteration.position && this.move(alteration.column.name, alteration.position);
      case 'dropColumn':
        return this.alterTable(`DROP COLUMN ${quoteColumn(alteration.column)}`);
      case 'moveColumn':
        return this.move(alteration.column, alteration.position);
      case 'setNullable':
        return this.alterTable(
          `ALTER ${quoteColumn(alteration.column)} ${alteration.nullable ? 'DROP' : 'SET'} NOT NULL`,
        );
      case 'setType':
        return this.retype(column(alteration.column), alteration.type);
      case 'setDefault': {
        const value =
          alteration.default && defaultSql(generator, typeOfColumn(column(alteration.column)), alteration.default);
        return this.alterTable(`ALTER ${quoteColumn(alteration.column)} ${value ? `SET ${value}` : 'DROP DEFAULT'}`);
      }
      case 'addConstraint': {
        // Polypheny's tables always have a primary key, so there a new one replaces the old.
        if (alteration.constraint.kind === 'primaryKey' && key) await this.alter({ kind: 'dropPrimaryKey' }, relation);
        const constraint = constraintSql(generator, alteration.constraint, ({ name }) => typeOfColumn(column(name)));
        return this.alterTable(`ADD ${constraint}`);
      }
      case 'dropConstraint':
        return this.alterTable(
          `DROP CONSTRAINT ${alteration.ifExists ? 'IF EXISTS ' : ''}${quoteName(alteration.name)}`,
        );
      case 'dropPrimaryKey':
        if (!key) throw new TriviumError('UNKNOWN_OBJECT', `The table "${this.name}" has no primary key.`);
        return this.alterTable(`DROP CONSTRAINT ${quoteName(key.name)}`);
      case 'addIndex':
        if (alteration.ifNotExists && relation.indexes.some(({ name }) => name === alteration.index.name)) return;
        return db.script(indexSql(this.table, alteration.index));
      case 'dropIndex':
        if (relation.indexes.some(({ name }) => name === alteration.name)) {
          return db.script(`DROP INDEX ${quoteName(this.schema, alteration.name)}`);
        }
        if (alteration.ifExists) return;
        throw new TriviumError('UNKNOWN_OBJECT', `The table "${this.name}" has no index "${alteration.name}".`);
    }
  }

  /** Values are cast without the new length, so that one that is too long is an error and is not cut. */
  private async retype(column: CatalogColumn, type: DataType): Promise<void> {
    const [old, name] = [typeOfColumn(column), quoteColumn(column.name)];
    const source = { id: 0, name: column.name, type: old.type, sql: readField(old, name) };
    const isOnlyResized = old.type.kind === type.kind && (type.kind === 'array' || type.kind === 'binary');
    const value = isOnlyResized
      ? source.sql
      : this.generator.expression(cast(columnRef(source), type.kind === 'text' ? types.text : type), [source]);
    const storage = storageType(type);
    await this.alterTable(
      `DROP CONSTRAINT IF EXISTS ${quoteName(typeCheckName(column.number, old.type))},
       ALTER ${name} TYPE ${storage} USING ${writeField(asStored({ type }), `CAST(${value} AS ${bareTypeName(type)})`)}`,
    );
    await this.declare([{ name: column.name, type }]);
  }

  /** Records and enforces whatever of each declared type its storage type loses. */
  private async declare(definitions: readonly ColumnDefinition[]): Promise<void> {
    const relation = await this.read();
    for (const { name, type } of definitions) {
      const column = this.columnOf(relation, name);
      const isLost = type.kind !== 'null' && fingerprint(type) !== fingerprint(mapType(column.base).type);
      await this.note(column, {
        declared: isLost ? { type: withNullable(type, true), storedAs: column.storedAs } : undefined,
      });
      const conditions = typeConditions(type, quoteColumn(name));
      if (conditions.length === 0) continue;
      await this.alterTable(
        `ADD CONSTRAINT ${quoteName(typeCheckName(column.number, type))} CHECK (${conditions.join(' AND ')})`,
      );
    }
  }

  private async move(name: string, { side, column: neighbour }: ColumnPosition): Promise<void> {
    const relation = await this.read();
    const [moved, anchor] = [this.columnOf(relation, name), this.columnOf(relation, neighbour)];
    if (moved === anchor) throw new TriviumError('INVALID_STATEMENT', `A column cannot be placed ${side} itself.`);
    const columns = inDeclaredOrder(relation.columns).filter((column) => column !== moved);
    columns.splice(columns.indexOf(anchor) + (side === 'after' ? 1 : 0), 0, moved);
    for (const [index, column] of columns.entries()) await this.note(column, { position: index + 1 });
  }

  private async note(column: CatalogColumn, changes: ColumnNote): Promise<void> {
    const comment = withNote(column.comment, { ...readNote(column.comment), ...changes });
    if (comment === (column.comment ?? '')) return;
    await this.db.script(`COMMENT ON COLUMN ${this.table}.${quoteColumn(column.name)} IS ${quoteText(comment)}`);
  }

  private alterTable(action: string): Promise<void> {
    return this.db.script(`ALTER TABLE ${this.table} ${action}`);
  }

  private async read(): Promise<CatalogRelation> {
    const relation = await readRelation(this.db, this.schema, this.name);
    if (!relation) throw new TriviumError('UNKNOWN_ENTITY', `There is no table "${this.name}".`);
    return relation;
  }

  private columnOf({ columns }: CatalogRelation, name: string): CatalogColumn {
    const column = columns.find((each) => each.name === name);
    if (column) return column;
    const hint = didYouMean(
      name,
      columns.map((each) => each.name),
    );
    throw new TriviumError('UNKNOWN_COLUMN', `The table "${this.name}" has no column "${name}".`, { hint });
  }
}
