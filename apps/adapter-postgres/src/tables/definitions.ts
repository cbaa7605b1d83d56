import type { ColumnDefinition, Constraint, Expr, IndexDefinition, ReferentialAction } from '@trivium/algebra';
import type { PostgresGenerator } from '@trivium/sqlgen';
import { quoteName } from '../quote';
import { readField, writeField } from './conversions';
import { storageType } from './declared-types';
import type { MappedType } from './native-types';

const actions: Readonly<Record<ReferentialAction, string>> = {
  none: 'NO ACTION',
  restrict: 'RESTRICT',
  cascade: 'CASCADE',
  setNull: 'SET NULL',
  setDefault: 'SET DEFAULT',
};

const nameList = (names: readonly string[]): string => `(${names.map((name) => quoteName(name)).join(', ')})`;

/** A column that is about to be created, as it will be read. */
function asStored({ type }: ColumnDefinition): MappedType {
  const storage = storageType(type);
  return { type, nativeType: storage.startsWith('json') ? storage : undefined };
}

export const defaultSql = (generator: PostgresGenerator, column: MappedType, value: Expr): string =>
  `DEFAULT (${writeField(column, generator.expression(value))})`;

export function columnSql(generator: PostgresGenerator, column: ColumnDefinition): string {
  const nullity = column.type.nullable ? '' : ' NOT NULL';
  const fallback = column.default ? ` ${defaultSql(generator, asStored(column), column.default)}` : '';
  return `${quoteName(column.name)} ${storageType(column.type)}${nullity}${fallback}`;
}

/** @param stored how an existing column is read */
export function constraintSql(
  generator: PostgresGenerator,
  constraint: Constraint,
  stored: (column: ColumnDefinition) => MappedType = asStored,
): string {
  const named = constraint.name === undefined ? '' : `CONSTRAINT ${quoteName(constraint.name)} `;
  switch (constraint.kind) {
    case 'primaryKey':
      return `${named}PRIMARY KEY ${nameList(constraint.fields)}`;
    case 'unique':
      return `${named}UNIQUE ${nameList(constraint.fields)}`;
    case 'foreignKey': {
      const { container, entity, fields } = constraint.referenced;
      const target = `${quoteName(container, entity)} ${fields.length > 0 ? nameList(fields) : ''}`;
      const rules = `ON UPDATE ${actions[constraint.onUpdate]} ON DELETE ${actions[constraint.onDelete]}`;
      return `${named}FOREIGN KEY ${nameList(constraint.fields)} REFERENCES ${target} ${rules}`;
    }
    case 'check': {
      const columns = constraint.fields.map((field, id) => ({
        ...field,
        id,
        sql: readField(stored(field), quoteName(field.name)),
      }));
      return `${named}CHECK (${generator.expression(constraint.condition, columns)})`;
    }
  }
}

export function indexSql(table: string, { name, fields, unique, method = 'default' }: IndexDefinition): string {
  const using = method.toLowerCase() === 'default' ? '' : ` USING ${quoteName(method.toLowerCase())}`;
  const keys = fields.map((field) => `${quoteName(field.name)}${field.descending ? ' DESC' : ''}`);
  const index = `${unique ? 'UNIQUE ' : ''}INDEX ${name === undefined ? '' : quoteName(name)}`;
  return `CREATE ${index} ON ${table}${using} (${keys.join(', ')})`;
}
