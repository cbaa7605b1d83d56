import type { Deferral, Identity } from '@trivium/algebra';
import { notSupported } from '@trivium/errors';
import { type DataType, notNull, types } from '@trivium/values';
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

/** Each is an identity column of its type. */
const serialTypes: ReadonlyMap<string, DataType> = new Map([
  ['SMALLSERIAL', types.smallint],
  ['SERIAL2', types.smallint],
  ['SERIAL', types.integer],
  ['SERIAL4', types.integer],
  ['BIGSERIAL', types.bigint],
  ['SERIAL8', types.bigint],
]);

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
    const serial = serialTypes.get(this.LA(1).image.toUpperCase());
    if (serial) this.SUBRULE(this.identifier);
    let type = serial ?? this.SUBRULE(this.type);
    let identity: Identity | undefined = serial && { always: false };
    let defaultValue: Expression | undefined;
    const constraints: Constraint[] = [];
    for (;;) {
      this.refuse('COLLATE CASE INSENSITIVE');
      if (this.atConstraint() || this.at('REFERENCES')) constraints.push(this.constraint([name]));
      else if (this.accept('NOT NULL')) type = notNull(type);
      else if (this.accept('AUTO_INCREMENT')) identity = { always: false };
      else if (this.accept('GENERATED')) identity = this.identity();
      else if (!defaultValue && this.accept('DEFAULT')) defaultValue = this.SUBRULE(this.expression);
      else if (!this.acceptOne(['NULL', 'COLLATE CASE SENSITIVE'])) break;
    }
    return { column: { name, type, default: defaultValue, identity }, constraints };
  });

  private identity(): Identity {
    const start = this.offset;
    const always = this.expectOne(['ALWAYS AS', 'BY DEFAULT AS']) === 'ALWAYS AS';
    if (this.at('('))
      throw notSupported('A column that is generated from an expression', { span: this.spanFrom(start) });
    this.expect('IDENTITY');
    let identity: Identity = { always };
    if (!this.accept('(')) return identity;
    while (!this.accept(')')) {
      const option = this.expectOne(['START WITH', 'START', 'INCREMENT BY', 'INCREMENT']);
      const value = (this.accept('-') ? -1 : 1) * this.SUBRULE(this.integer);
      identity = option.startsWith('START') ? { ...identity, start: value } : { ...identity, increment: value };
    }
    return identity;
  }

  private deferral(): Deferral | undefined {
    const isDeferrable = this.acceptOne(['DEFERRABLE', 'NOT DEFERRABLE']) === 'DEFERRABLE';
    if (this.acceptOne(['INITIALLY DEFERRED', 'INITIALLY IMMEDIATE']) === 'INITIALLY DEFERRED') return 'deferred';
    return isDeferrable ? 'immediate' : undefined;
  }

  /** @param own the column that it is written beside */
  private constraint(own?: readonly Identifier[]): Constraint {
    const start = this.offset;
    const name = this.after('CONSTRAINT', this.identifier);
    const body = this.constraintBody(own);
    const deferral = body.kind === 'CHECK' ? undefined : this.deferral();
    return { name, ...body, deferral, span: this.spanFrom(start) };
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
    const ifNotExists = this.accept('IF NOT EXISTS');
    const { column, constraints } = this.SUBRULE(this.column);
    const position = this.at('BEFORE') || this.at('AFTER') ? this.position() : undefined;
    return { kind: 'addColumn', column, constraints, position, ifNotExists };
  });

  private position(): ColumnPosition {
    return { side: this.expectOne(['BEFORE', 'AFTER']), column: this.SUBRULE(this.identifier) };
  }

  private readonly removal = this.RULE('removal', (): Alteration => {
    const what = this.acceptOne(['PRIMARY KEY', 'CONSTRAINT', 'FOREIGN KEY', 'INDEX', 'COLUMN']) ?? 'COLUMN';
    if (what === 'PRIMARY KEY') return { kind: 'dropPrimaryKey' };
    const ifExists = this.accept('IF EXISTS');
    const name = this.SUBRULE(this.identifier);
    return what === 'COLUMN'
      ? { kind: 'dropColumn', column: name, ifExists }
      : { kind: what === 'INDEX' ? 'dropIndex' : 'dropConstraint', name, ifExists };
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
