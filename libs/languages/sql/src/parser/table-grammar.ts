import { notSupported } from '@trivium/errors';
import { notNull } from '@trivium/values';
import type { Expression, Identifier } from '../syntax/expression';
import {
  type Alteration,
  type ColumnDefinition,
  type ColumnPosition,
  type Constraint,
  type ConstraintBody,
  type IndexDefinition,
  type References,
  referentialActions,
} from '../syntax/statement';
import { ModificationGrammar } from './modification-grammar';

export interface TableElement {
  readonly column?: ColumnDefinition;
  readonly constraints: readonly Constraint[];
}

const constraintOpenings = ['CONSTRAINT', 'PRIMARY', 'UNIQUE', 'FOREIGN', 'CHECK'];

/** The parts of a table: columns, constraints and indexes, and changes to them. */
export abstract class TableGrammar extends ModificationGrammar {
  protected readonly tableElement = this.RULE('tableElement', (): TableElement =>
    this.atConstraint() ? { constraints: [this.constraint()] } : this.SUBRULE(this.column),
  );

  private atConstraint(): boolean {
    return constraintOpenings.some((word) => this.at(word));
  }

  private readonly column = this.RULE('column', (): Required<TableElement> => {
    const name = this.SUBRULE(this.identifier);
    let type = this.SUBRULE(this.type);
    let defaultValue: Expression | undefined;
    const constraints: Constraint[] = [];
    for (;;) {
      this.refuse('GENERATED', 'AUTO_INCREMENT', 'COLLATE CASE INSENSITIVE');
      if (this.atConstraint() || this.at('REFERENCES')) constraints.push(this.constraint([name]));
      else if (this.accept('NOT NULL')) type = notNull(type);
      else if (!defaultValue && this.accept('DEFAULT')) defaultValue = this.SUBRULE(this.expression);
      else if (!this.acceptOne(['NULL', 'COLLATE CASE SENSITIVE'])) break;
    }
    return { column: { name, type, default: defaultValue }, constraints };
  });

  /** @param own the column that it is written beside */
  private constraint(own?: readonly Identifier[]): Constraint {
    const start = this.offset;
    const name = this.after('CONSTRAINT', this.identifier);
    return { name, ...this.constraintBody(own), span: this.spanFrom(start) };
  }

  private constraintBody(own?: readonly Identifier[]): ConstraintBody {
    const kind =
      own && this.at('REFERENCES') ? 'FOREIGN KEY' : this.expectOne(['PRIMARY KEY', 'UNIQUE', 'FOREIGN KEY', 'CHECK']);
    if (kind === 'CHECK') return { kind, condition: this.parenthesized(() => this.SUBRULE(this.expression)) };
    const columns = own ?? (this.at('(') ? this.SUBRULE(this.columnList) : [this.SUBRULE(this.identifier)]);
    return kind === 'FOREIGN KEY' ? { kind, columns, references: this.SUBRULE(this.references) } : { kind, columns };
  }

  private readonly references = this.RULE('references', (): References => {
    const table = this.behind('REFERENCES', this.name);
    const columns = this.optionalColumnList();
    const actionOn = (event: string): References['onUpdate'] =>
      this.accept(event) ? this.expectOne(referentialActions) : undefined;
    const early = actionOn('ON UPDATE');
    const onDelete = actionOn('ON DELETE');
    return { table, columns, onUpdate: early ?? actionOn('ON UPDATE'), onDelete };
  });

  private readonly indexColumn = this.RULE('indexColumn', () => ({
    name: this.SUBRULE(this.identifier),
    descending: this.acceptOne(['ASC', 'DESC']) === 'DESC',
  }));

  /** `[USING method] columns [USING method] [ON STORE s]` */
  protected indexBody(): Pick<IndexDefinition, 'columns' | 'method' | 'store'> {
    const method = this.after('USING', this.identifier);
    const columns = this.at('(')
      ? this.parenthesized(() => this.list(this.indexColumn))
      : [this.SUBRULE(this.indexColumn)];
    return {
      columns,
      method: method ?? this.after('USING', this.identifier),
      store: this.after('ON STORE', this.identifier),
    };
  }

  protected readonly alteration = this.RULE('alteration', (): Alteration => {
    this.refuse(
      'OWNER TO',
      'ADD PLACEMENT',
      'MODIFY PLACEMENT',
      'DROP PLACEMENT',
      'PARTITION BY',
      'MODIFY PARTITIONS',
      'MERGE PARTITIONS',
    );
    return this.OR<Alteration>([
      { ALT: () => this.behind('RENAME', this.renaming) },
      { ALT: () => this.behind('ADD', this.addition) },
      { ALT: () => this.behind('DROP', this.removal) },
      { ALT: () => this.behind('MODIFY', this.columnChange) },
      { ALT: () => this.behind('ALTER', this.columnChange) },
      { ALT: () => (this.expect('FRESHNESS MANUAL'), { kind: 'refresh' }) },
    ]);
  });

  private readonly renaming = this.RULE('renaming', (): Alteration => {
    if (this.accept('TO')) return { kind: 'rename', to: this.SUBRULE(this.identifier) };
    this.accept('COLUMN');
    return { kind: 'renameColumn', column: this.SUBRULE(this.identifier), to: this.behind('TO', this.identifier) };
  });

  private readonly addition = this.RULE('addition', (): Alteration => {
    const index = this.acceptOne(['INDEX', 'UNIQUE INDEX']);
    if (index) {
      const [ifNotExists, name] = [this.accept('IF NOT EXISTS'), this.SUBRULE(this.identifier)];
      this.expect('ON');
      return { kind: 'addIndex', index: { name, unique: index === 'UNIQUE INDEX', ifNotExists, ...this.indexBody() } };
    }
    if (this.atConstraint()) return { kind: 'addConstraint', constraint: this.constraint() };
    this.accept('COLUMN');
    if (this.at('AS', 2))
      throw notSupported('ADD COLUMN ... AS', {
        span: this.spanFrom(this.offset),
        hint: 'Every column of a source is already shown.',
      });
    const { column, constraints } = this.SUBRULE(this.column);
    const span = constraints?.[0]?.span;
    if (span) throw notSupported('A constraint in ADD COLUMN', { span, hint: 'Add it with ADD CONSTRAINT.' });
    return { kind: 'addColumn', column, position: this.at('BEFORE') || this.at('AFTER') ? this.position() : undefined };
  });

  private position(): ColumnPosition {
    return { side: this.expectOne(['BEFORE', 'AFTER']), column: this.SUBRULE(this.identifier) };
  }

  private readonly removal = this.RULE('removal', (): Alteration => {
    const what = this.acceptOne(['PRIMARY KEY', 'CONSTRAINT', 'FOREIGN KEY', 'INDEX', 'COLUMN']) ?? 'COLUMN';
    if (what === 'PRIMARY KEY') return { kind: 'dropPrimaryKey' };
    const name = this.SUBRULE(this.identifier);
    return what === 'COLUMN'
      ? { kind: 'dropColumn', column: name }
      : { kind: what === 'INDEX' ? 'dropIndex' : 'dropConstraint', name };
  });

  private readonly columnChange = this.RULE('columnChange', (): Alteration => {
    this.accept('COLUMN');
    const column = this.SUBRULE(this.identifier);
    this.refuse('SET COLLATION');
    const change = this.expectOne([
      'SET NOT NULL',
      'DROP NOT NULL',
      'SET DEFAULT',
      'DROP DEFAULT',
      'SET POSITION',
      'SET TYPE',
      'SET DATA TYPE',
      'TYPE',
    ]);
    switch (change) {
      case 'SET NOT NULL':
      case 'DROP NOT NULL':
        return { kind: 'setNullable', column, nullable: change === 'DROP NOT NULL' };
      case 'SET DEFAULT':
        return { kind: 'setDefault', column, default: this.SUBRULE(this.expression) };
      case 'DROP DEFAULT':
        return { kind: 'setDefault', column };
      case 'SET POSITION':
        return { kind: 'moveColumn', column, position: this.position() };
      default:
        return { kind: 'setType', column, type: this.SUBRULE(this.type) };
    }
  });
}
