import type { Freshness } from '@trivium/algebra';
import type { Identifier } from '../syntax/expression';
import type { Definition } from '../syntax/statement';
import * as tokens from './lexer';
import { TableGrammar } from './table-grammar';

const freshnessUnits: readonly (readonly [RegExp, number])[] = [
  [/^millisec(onds?)?$/i, 1],
  [/^sec(onds?)?$/i, 1000],
  [/^min(utes?)?$/i, 60_000],
  [/^hours?$/i, 3_600_000],
  [/^days?$/i, 86_400_000],
];

const entityClasses = ['TABLE', 'VIEW', 'MATERIALIZED VIEW'] as const;

/** DDL for tables, views and indexes. Each rule starts after the statement's first word. */
export abstract class DefinitionGrammar extends TableGrammar {
  /** The span of a statement's node: all of it so far. */
  protected get whole(): Definition['span'] {
    return this.spanFrom(this.RECORDING_PHASE ? 0 : (this.input[0]?.startOffset ?? 0));
  }

  protected store(): Identifier | undefined {
    const store = this.after('ON STORE', this.identifier);
    if (store && this.at(',')) this.fail('one store (placements are not supported)');
    this.refuse('PARTITION BY');
    return store;
  }

  protected readonly createTable = this.RULE('createTable', (): Definition => {
    const orReplace = this.accept('OR REPLACE');
    this.expect('TABLE');
    const ifNotExists = !orReplace && this.accept('IF NOT EXISTS');
    const name = this.SUBRULE(this.name);
    if (this.at('AS') || this.at('ON') || this.at(',', 3) || this.at(')', 3)) {
      const [columns, early] = [this.optionalColumnList(), this.store()];
      const query = this.behind('AS', this.query);
      return {
        kind: 'createTableAs',
        name,
        ifNotExists,
        columns,
        query,
        orReplace,
        withNoData: this.acceptOne(['WITH NO DATA', 'WITH DATA']) === 'WITH NO DATA',
        store: early ?? this.store(),
        span: this.whole,
      };
    }
    const elements = this.parenthesized(() => this.list(this.tableElement));
    const columns = elements.flatMap(({ column }) => column ?? []);
    const constraints = elements.flatMap((element) => element.constraints);
    return {
      kind: 'createTable',
      name,
      orReplace,
      ifNotExists,
      columns,
      constraints,
      store: this.store(),
      span: this.whole,
    };
  });

  protected readonly createView = this.RULE('createView', (): Definition => {
    const orReplace = this.accept('OR REPLACE');
    const materialized = this.expectOne(['VIEW', 'MATERIALIZED VIEW']) !== 'VIEW';
    const [ifNotExists, name, columns] = [
      this.accept('IF NOT EXISTS'),
      this.SUBRULE(this.name),
      this.optionalColumnList(),
    ];
    const lendsRights =
      !materialized && this.acceptOne(['SECURITY DEFINER', 'SECURITY INVOKER']) === 'SECURITY DEFINER';
    const query = this.behind('AS', this.query);
    this.refuse('WITH NO DATA');
    if (materialized) this.accept('WITH DATA');
    const storage = materialized && { store: this.store(), freshness: this.freshness() };
    return {
      kind: 'createView',
      name,
      orReplace,
      ifNotExists,
      columns,
      lendsRights,
      query,
      ...storage,
      span: this.whole,
    };
  });

  private freshness(): Freshness {
    const kind = this.accept('FRESHNESS') ? this.expectOne(['MANUAL', 'INTERVAL', 'UPDATE']) : 'MANUAL';
    if (kind === 'MANUAL') return { kind: 'manual' };
    if (Number(this.LA(1).image) === 0) this.fail('a number above zero');
    const count = this.SUBRULE(this.integer);
    if (kind === 'UPDATE') return { kind: 'update', commits: count };
    const spelling = this.LA(1).image.replace(/["']/g, '');
    const [, unit] =
      freshnessUnits.find(([pattern]) => pattern.test(spelling)) ??
      this.fail('milliseconds, seconds, minutes, hours or days');
    this.CONSUME(this.peek(tokens.StringLiteral) ? tokens.StringLiteral : tokens.Name);
    return { kind: 'interval', milliseconds: count * unit };
  }

  protected createIndex(unique: boolean): Definition {
    const ifNotExists = this.accept('IF NOT EXISTS');
    const indexName = this.at('ON') ? undefined : this.SUBRULE(this.identifier);
    const name = this.behind('ON', this.name);
    const index = { name: indexName, unique, ifNotExists, ...this.indexBody() };
    return { kind: 'alter', what: 'TABLE', name, alteration: { kind: 'addIndex', index }, span: this.whole };
  }

  protected readonly alterEntity = this.RULE('alterEntity', (): Definition => ({
    kind: 'alter',
    what: this.expectOne(entityClasses),
    ifExists: this.accept('IF EXISTS'),
    name: this.SUBRULE(this.name),
    alteration: this.SUBRULE(this.alteration),
    span: this.whole,
  }));

  protected readonly dropEntity = this.RULE('dropEntity', (): Definition => ({
    kind: 'drop',
    what: this.expectOne([...entityClasses, 'INDEX']),
    ifExists: this.accept('IF EXISTS'),
    names: this.list(this.name),
    cascade: this.acceptOne(['CASCADE', 'RESTRICT']) === 'CASCADE',
    span: this.whole,
  }));

  protected readonly truncate = this.RULE('truncate', (): Definition => {
    this.accept('TABLE');
    return {
      kind: 'truncate',
      names: this.list(this.name),
      restartsIdentity: this.acceptOne(['RESTART IDENTITY', 'CONTINUE IDENTITY']) === 'RESTART IDENTITY',
      cascade: this.acceptOne(['CASCADE', 'RESTRICT']) === 'CASCADE',
      span: this.whole,
    };
  });

  protected readonly refreshView = this.RULE('refreshView', (): Definition => ({
    kind: 'alter',
    what: 'MATERIALIZED VIEW',
    name: this.behind('MATERIALIZED VIEW', this.name),
    alteration: { kind: 'refresh' },
    span: this.whole,
  }));
}
