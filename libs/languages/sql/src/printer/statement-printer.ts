import type { Freshness } from '@trivium/algebra';
import type { Identifier } from '../syntax/expression';
import type {
  Alteration,
  Assignment,
  ColumnDefinition,
  ColumnPosition,
  Constraint,
  Definition,
  IndexDefinition,
  MergeClause,
  Modification,
  Statement,
} from '../syntax/statement';
import { printAdministration } from './administration-printer';
import { QueryPrinter } from './query-printer';
import { commas, printColumns, printIdentifier, printName, printType, words } from './text';

const onStore = (store: Identifier | undefined): string | undefined => store && `ON STORE ${printIdentifier(store)}`;

const printPosition = ({ side, column }: ColumnPosition): string => `${side} ${printIdentifier(column)}`;

const printFreshness = (freshness: Freshness): string =>
  freshness.kind === 'manual' ? 'FRESHNESS MANUAL' : `FRESHNESS INTERVAL ${freshness.milliseconds} MILLISECONDS`;

function printIndex({ name, unique, ifNotExists, columns, method, store }: IndexDefinition, table?: string): string {
  return words(
    unique && 'UNIQUE',
    'INDEX',
    ifNotExists && 'IF NOT EXISTS',
    name && printIdentifier(name),
    'ON',
    table,
    `(${commas(columns, (column) => words(printIdentifier(column.name), column.descending && 'DESC'))})`,
    method && `USING ${printIdentifier(method)}`,
    onStore(store),
  );
}

class StatementPrinter extends QueryPrinter {
  statement(node: Statement): string {
    switch (node.kind) {
      case 'query':
        return this.query(node);
      case 'insert':
      case 'update':
      case 'delete':
      case 'merge':
        return this.modification(node);
      case 'explain':
        return words('EXPLAIN', node.analyze && 'ANALYZE', node.json && 'AS JSON FOR', this.statement(node.statement));
      case 'administration':
        return printAdministration(node.body);
      default:
        return this.definition(node);
    }
  }

  private modification(node: Modification): string {
    if (node.kind === 'insert') {
      return words(
        'INSERT INTO',
        printName(node.table),
        printColumns(node.columns),
        node.query ? this.query(node.query) : 'DEFAULT VALUES',
      );
    }
    const target = this.fromItem(node.target);
    if (node.kind === 'merge') {
      const clauses = node.clauses.map((clause) => this.mergeClause(clause));
      return words(
        'MERGE INTO',
        target,
        'USING',
        this.fromItem(node.using),
        'ON',
        this.expression(node.on),
        ...clauses,
      );
    }
    const head =
      node.kind === 'delete' ? `DELETE FROM ${target}` : `UPDATE ${target} ${this.setList(node.assignments)}`;
    return words(head, node.where && `WHERE ${this.expression(node.where)}`);
  }

  private setList(assignments: readonly Assignment[]): string {
    return `SET ${commas(assignments, ({ column, value }) => `${printName(column)} = ${this.expression(value)}`)}`;
  }

  private mergeClause(clause: MergeClause): string {
    return words(
      clause.action === 'insert' ? 'WHEN NOT MATCHED' : 'WHEN MATCHED',
      clause.condition && `AND ${this.expression(clause.condition)}`,
      `THEN ${clause.action.toUpperCase()}`,
      clause.action === 'update' && this.setList(clause.assignments),
      clause.action === 'insert' &&
        words(printColumns(clause.columns), `VALUES (${commas(clause.values, this.expression)})`),
    );
  }

  private definition(node: Definition): string {
    const name = printName(node.name);
    const created = words('ifNotExists' in node && node.ifNotExists && 'IF NOT EXISTS', name);
    switch (node.kind) {
      case 'createTable': {
        const elements = [
          ...node.columns.map((column) => this.column(column)),
          ...node.constraints.map((each) => this.constraint(each)),
        ];
        return words('CREATE TABLE', created, `(${elements.join(', ')})`, onStore(node.store));
      }
      case 'createTableAs':
        return words(
          'CREATE TABLE',
          created,
          printColumns(node.columns),
          onStore(node.store),
          'AS',
          this.query(node.query),
        );
      case 'createView': {
        const { orReplace, freshness, columns, query, store } = node;
        const head = words(
          'CREATE',
          orReplace && 'OR REPLACE',
          freshness && 'MATERIALIZED',
          'VIEW',
          created,
          printColumns(columns),
        );
        return words(head, 'AS', this.query(query), onStore(store), freshness && printFreshness(freshness));
      }
      case 'alter':
        if (node.alteration.kind === 'addIndex' && node.what === 'TABLE')
          return `CREATE ${printIndex(node.alteration.index, name)}`;
        return words('ALTER', node.what, name, this.alteration(node.alteration));
      case 'drop':
        return words('DROP', node.what, node.ifExists && 'IF EXISTS', name, node.cascade && 'CASCADE');
      case 'truncate':
        return `TRUNCATE TABLE ${name}`;
    }
  }

  private column({ name, type, default: value }: ColumnDefinition): string {
    return words(
      printIdentifier(name),
      printType(type),
      !type.nullable && 'NOT NULL',
      value && `DEFAULT ${this.expression(value)}`,
    );
  }

  private constraint(constraint: Constraint): string {
    const head = words(constraint.name && `CONSTRAINT ${printIdentifier(constraint.name)}`, constraint.kind);
    if (constraint.kind === 'CHECK') return `${head} (${this.expression(constraint.condition)})`;
    if (constraint.kind !== 'FOREIGN KEY') return words(head, printColumns(constraint.columns));
    const { table, columns, onUpdate, onDelete } = constraint.references;
    const target = words('REFERENCES', printName(table), printColumns(columns));
    return words(
      head,
      printColumns(constraint.columns),
      target,
      onUpdate && `ON UPDATE ${onUpdate}`,
      onDelete && `ON DELETE ${onDelete}`,
    );
  }

  private alteration(change: Alteration): string {
    const modify = (column: Identifier, how: string): string => `MODIFY COLUMN ${printIdentifier(column)} ${how}`;
    switch (change.kind) {
      case 'rename':
        return `RENAME TO ${printIdentifier(change.to)}`;
      case 'renameColumn':
        return `RENAME COLUMN ${printIdentifier(change.column)} TO ${printIdentifier(change.to)}`;
      case 'addColumn':
        return words('ADD COLUMN', this.column(change.column), change.position && printPosition(change.position));
      case 'dropColumn':
        return `DROP COLUMN ${printIdentifier(change.column)}`;
      case 'moveColumn':
        return modify(change.column, `SET POSITION ${printPosition(change.position)}`);
      case 'setNullable':
        return modify(change.column, change.nullable ? 'DROP NOT NULL' : 'SET NOT NULL');
      case 'setType':
        return modify(change.column, `SET TYPE ${printType(change.type)}`);
      case 'setDefault':
        return modify(
          change.column,
          change.default ? `SET DEFAULT ${this.expression(change.default)}` : 'DROP DEFAULT',
        );
      case 'addConstraint':
        return `ADD ${this.constraint(change.constraint)}`;
      case 'dropConstraint':
        return `DROP CONSTRAINT ${printIdentifier(change.name)}`;
      case 'dropPrimaryKey':
        return 'DROP PRIMARY KEY';
      case 'addIndex':
        return `ADD ${printIndex(change.index)}`;
      case 'dropIndex':
        return `DROP INDEX ${printIdentifier(change.name)}`;
      case 'refresh':
        return 'FRESHNESS MANUAL';
    }
  }
}

export const printSql = (statement: Statement): string => new StatementPrinter().statement(statement);
