import { notSupported } from '@trivium/errors';
import { EOF } from 'chevrotain';
import type { Query, Table } from '../syntax/query';
import type {
  Assignment,
  Delete,
  Explain,
  Insert,
  Merge,
  MergeAction,
  MergeClause,
  Modification,
  OnConflict,
  Update,
} from '../syntax/statement';
import { spanOfToken } from './lexer';
import { QueryGrammar } from './query-grammar';

const writeOpenings = ['INSERT INTO', 'UPDATE', 'DELETE FROM', 'MERGE INTO'];

/** INSERT, UPDATE, DELETE, MERGE and EXPLAIN. */
export abstract class ModificationGrammar extends QueryGrammar {
  protected readonly explainable = this.RULE('explainable', (): Query | Modification => {
    if (this.atWriteAfterWith()) {
      this.expect('WITH');
      const recursive = this.accept('RECURSIVE');
      const commonTables = this.list(this.commonTable);
      return { ...this.SUBRULE(this.modification), recursive, commonTables };
    }
    return this.OR<Query | Modification>([
      { ALT: () => this.SUBRULE(this.query) },
      { ALT: () => this.SUBRULE(this.modification) },
    ]);
  });

  /** Looks past the common tables, to the statement that they belong to. */
  private atWriteAfterWith(): boolean {
    if (!this.at('WITH')) return false;
    const atWrite = (ahead: number): boolean => writeOpenings.some((opening) => this.at(opening, ahead));
    for (let ahead = 2, depth = 0; !this.peek(EOF, ahead); ahead++) {
      if (depth === 0 && this.at('AS (', ahead) && atWrite(ahead + 2))
        throw notSupported('A write inside WITH', { span: spanOfToken(this.LA(ahead + 2)) });
      if (depth === 0 && this.at('SELECT', ahead)) return false;
      if (this.at('(', ahead)) depth++;
      if (this.at(')', ahead) && --depth === 0 && atWrite(ahead + 1)) return true;
    }
    return false;
  }

  private readonly modification = this.RULE('modification', (): Modification => {
    const write = this.OR<Insert | Update | Delete | Merge>([
      { ALT: () => this.SUBRULE(this.insert) },
      { ALT: () => this.SUBRULE(this.update) },
      { ALT: () => this.SUBRULE(this.delete) },
      { ALT: () => this.SUBRULE(this.merge) },
    ]);
    return { ...write, recursive: false, commonTables: [], returning: this.listAfter('RETURNING', this.selectItem) };
  });

  protected readonly explain = this.RULE('explain', (): Explain => {
    const start = this.offset;
    this.expect('EXPLAIN');
    const options: string[] =
      this.at('(') && !this.atSubquery() ? this.parenthesized(() => this.list(this.explainOption)) : [];
    if (this.accept('ANALYZE')) options.push('ANALYZE');
    const isStandard = this.accept('PLAN');
    if (isStandard) {
      this.refuse('EXCLUDING ATTRIBUTES', 'WITH TYPE', 'WITHOUT IMPLEMENTATION');
      this.acceptOne(['INCLUDING ALL ATTRIBUTES', 'INCLUDING ATTRIBUTES']);
      this.accept('WITH IMPLEMENTATION');
    }
    this.refuse('AS XML');
    const json = this.acceptOne(['AS JSON', 'FORMAT JSON']) !== undefined || options.includes('FORMAT JSON');
    if (isStandard) this.expect('FOR');
    else this.accept('FOR');
    return {
      kind: 'explain',
      analyze: options.includes('ANALYZE'),
      json,
      statement: this.SUBRULE(this.explainable),
      span: this.spanFrom(start),
    };
  });

  private readonly explainOption = this.RULE('explainOption', () =>
    this.expectOne(['ANALYZE', 'FORMAT JSON', 'FORMAT TEXT']),
  );

  private readonly insert = this.RULE('insert', (): Insert => {
    const start = this.offset;
    const name = this.behind('INSERT INTO', this.name);
    const alias = this.after('AS', this.identifier);
    const target: Table = {
      kind: 'table',
      name,
      alias: alias && { name: alias, columns: [] },
      span: this.spanFrom(start),
    };
    const columns = this.atSubquery() ? [] : this.optionalColumnList();
    const overridesIdentity = this.accept('OVERRIDING SYSTEM VALUE');
    const query = columns.length === 0 && this.accept('DEFAULT VALUES') ? undefined : this.SUBRULE(this.query);
    const onConflict = this.after('ON CONFLICT', this.onConflict);
    return { kind: 'insert', target, columns, overridesIdentity, query, onConflict, span: this.spanFrom(start) };
  });

  private readonly onConflict = this.RULE('onConflict', (): OnConflict => {
    const start = this.offset;
    if (this.at('(') && (this.at('(', 2) || this.at('(', 3)))
      throw notSupported('ON CONFLICT over an expression', { span: spanOfToken(this.LA(2)) });
    const key = this.optionalColumnList();
    if (this.at('WHERE')) throw notSupported('ON CONFLICT over a partial index', { span: spanOfToken(this.LA(1)) });
    const constraint = key.length === 0 ? this.after('ON CONSTRAINT', this.identifier) : undefined;
    if (this.expectOne(['DO NOTHING', 'DO UPDATE SET']) === 'DO NOTHING')
      return { key, constraint, assignments: [], span: this.spanFrom(start) };
    const assignments = this.assignments();
    return { key, constraint, assignments, where: this.after('WHERE', this.expression), span: this.spanFrom(start) };
  });

  private assignments(): Assignment[] {
    const groups = this.list(this.assignment);
    return this.RECORDING_PHASE ? [] : groups.flat();
  }

  /** `a = 1`, or `(a, b) = (1, 2)`. */
  private readonly assignment = this.RULE('assignment', (): Assignment[] => {
    if (!this.at('(')) return [{ column: this.SUBRULE(this.name), value: this.behind('=', this.expression) }];
    const columns = this.SUBRULE(this.columnList);
    const row = this.behind('=', this.expression);
    const values = row.kind === 'row' ? row.items : [row];
    return columns.map((column, position) => {
      const value = values[position];
      if (value && values.length === columns.length) return { column: [column], value };
      throw notSupported('Setting a list of columns to anything but as many values', { span: row.span });
    });
  });

  private readonly update = this.RULE('update', (): Update => {
    const start = this.offset;
    const target = this.behind('UPDATE', this.target);
    this.expect('SET');
    return {
      kind: 'update',
      target,
      assignments: this.assignments(),
      from: this.listAfter('FROM', this.fromItem),
      where: this.after('WHERE', this.expression),
      span: this.spanFrom(start),
    };
  });

  private readonly delete = this.RULE('delete', (): Delete => {
    const start = this.offset;
    return {
      kind: 'delete',
      target: this.behind('DELETE FROM', this.target),
      from: this.listAfter('USING', this.fromItem),
      where: this.after('WHERE', this.expression),
      span: this.spanFrom(start),
    };
  });

  private readonly merge = this.RULE('merge', (): Merge => {
    const start = this.offset;
    const target = this.behind('MERGE INTO', this.target);
    const using = this.behind('USING', this.fromItem);
    const on = this.behind('ON', this.expression);
    const clauses: MergeClause[] = [];
    this.AT_LEAST_ONE({ ERR_MSG: 'WHEN', DEF: () => clauses.push(this.SUBRULE(this.mergeClause)) });
    return { kind: 'merge', target, using, on, clauses, span: this.spanFrom(start) };
  });

  private readonly mergeClause = this.RULE('mergeClause', (): MergeClause => {
    const start = this.offset;
    this.expect('WHEN');
    const when = this.expectOne(['MATCHED', 'NOT MATCHED BY SOURCE', 'NOT MATCHED']);
    if (when === 'NOT MATCHED') this.accept('BY TARGET');
    const condition = this.after('AND', this.expression);
    this.expect('THEN');
    return { ...this.mergeAction(when !== 'NOT MATCHED'), when, condition, span: this.spanFrom(start) };
  });

  private mergeAction(hasTargetRow: boolean): MergeAction {
    if (this.accept('DO NOTHING')) return { action: 'nothing' };
    if (!hasTargetRow) {
      this.expect('INSERT');
      return {
        action: 'insert',
        columns: this.optionalColumnList(),
        values: this.behind('VALUES', this.expressionList),
      };
    }
    return this.expectOne(['UPDATE SET', 'DELETE']) === 'DELETE'
      ? { action: 'delete' }
      : { action: 'update', assignments: this.assignments() };
  }
}
