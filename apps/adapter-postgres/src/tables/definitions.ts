import type {
  ColumnDefinition,
  Constraint,
  Expr,
  Identity,
  IndexDefinition,
  ReferentialAction,
} from '@trivium/algebra';
import type { PostgresGenerator } from '@trivium/sqlgen';
import { quoteName } from '../quote';
import { quoteColumn } from './column-names';
import { readField, TIMESTAMPTZ, writeField } from './conversions';
import { storageType } from './declared-types';
import type { MappedType } from './native-types';

const actions: Readonly<Record<ReferentialAction, string>> = {
  none: 'NO ACTION',
  restrict: 'RESTRICT',
  cascade: 'CASCADE',
  setNull: 'SET NULL',
  setDefault: 'SET DEFAULT',
};

const nameList = (names: readonly string[]): string => `(${names.map(quoteColumn).join(', ')})`;

/** A column that is about to be created, as it will be read. */
export function asStored({ type }: Pick<ColumnDefinition, 'type'>): MappedType {
  const storage = storageType(type);
  if (storage.startsWith('timestamptz'))
    return { type, nativeType: `${TIMESTAMPTZ}${storage.endsWith('[]') ? '[]' : ''}` };
  return { type, nativeType: /^(json|uuid)/.test(storage) ? storage : undefined };
}

export const defaultSql = (generator: PostgresGenerator, column: MappedType, value: Expr): string =>
  `DEFAULT (${writeField(column, generator.expression(value))})`;

function identitySql({ always, start, increment = 1 }: Identity): string {
  // A sequence would otherwise refuse to start at 0, or to count down from above it.
  const bound = increment > 0 ? `MINVALUE ${Math.min(start ?? 1, 1)}` : `MAXVALUE ${Math.max(start ?? -1, -1)}`;
  const options = `INCREMENT BY ${increment} ${bound}${start === undefined ? '' : ` START WITH ${start}`}`;
  return ` GENERATED ${always ? 'ALWAYS' : 'BY DEFAULT'} AS IDENTITY (${options})`;
}

export function columnSql(generator: PostgresGenerator, column: ColumnDefinition): string {
  const nullity = column.type.nullable ? '' : ' NOT NULL';
  const fallback = column.default ? ` ${defaultSql(generator, asStored(column), column.default)}` : '';
  return `${quoteColumn(column.name)} ${storageType(column.type)}${nullity}${fallback}${column.identity ? identitySql(column.identity) : ''}`;
}

/** @param stored how an existing column is read */
export function constraintSql(
  generator: PostgresGenerator,
  constraint: Constraint,
  stored: (column: ColumnDefinition) => MappedType = asStored,
): string {
  const named = constraint.name === undefined ? '' : `CONSTRAINT ${quoteName(constraint.name)} `;
  const deferral = constraint.deferral
    ? ` DEFERRABLE INITIALLY ${constraint.deferral === 'deferred' ? 'DEFERRED' : 'IMMEDIATE'}`
    : '';
  switch (constraint.kind) {
    case 'primaryKey':
      return `${named}PRIMARY KEY ${nameList(constraint.fields)}${deferral}`;
    case 'unique':
      return `${named}UNIQUE ${nameList(constraint.fields)}${deferral}`;
    case 'foreignKey': {
      const { container, entity, fields } = constraint.referenced;
      const target = `${quoteName(container, entity)} ${fields.length > 0 ? nameList(fields) : ''}`;
      const rules = `ON UPDATE ${actions[constraint.onUpdate]} ON DELETE ${actions[constraint.onDelete]}`;
      return `${named}FOREIGN KEY ${nameList(constraint.fields)} REFERENCES ${target} ${rules}${deferral}`;
    }
    case 'check': {
      const columns = constraint.fields.map((field, id) => ({
        ...field,
        id,
        sql: readField(stored(field), quoteColumn(field.name)),
      }));
      return `${named}CHECK (${generator.expression(constraint.condition, columns)})`;
    }
  }
}

export function indexSql(table: string, { name, fields, unique, method = 'default' }: IndexDefinition): string {
  const using = method.toLowerCase() === 'default' ? '' : ` USING ${quoteName(method.toLowerCase())}`;
  const keys = fields.map((field) => `${quoteColumn(field.name)}${field.descending ? ' DESC' : ''}`);
  const index = `${unique ? 'UNIQUE ' : ''}INDEX ${name === undefined ? '' : quoteName(name)}`;
  return `CREATE ${index} ON ${table}${using} (${keys.join(', ')})`;
}
