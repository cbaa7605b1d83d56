import type {
  Assignment,
  Delete,
  Explain,
  Insert,
  Merge,
  MergeAction,
  MergeClause,
  Modification,
  Update,
} from '../syntax/statement';
import type { Query } from '../syntax/query';
import { QueryGrammar } from './query-grammar';

/** INSERT, UPDATE, DELETE, MERGE and EXPLAIN. */
export abstract class ModificationGrammar extends QueryGrammar {
  protected readonly explainable = this.RULE('explainable', () =>
    this.OR<Query | Modification>([
      { ALT: () => this.SUBRULE(this.query) },
      { ALT: () => this.SUBRULE(this.insert) },
      { ALT: () => this.SUBRULE(this.update) },
      { ALT: () => this.SUBRULE(this.delete) },
      { ALT: () => this.SUBRULE(this.merge) },
    ]),
  );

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
    const table = this.behind('INSERT INTO', this.name);
    const columns = this.atSubquery() ? [] : this.optionalColumnList();
    const query = columns.length === 0 && this.accept('DEFAULT VALUES') ? undefined : this.SUBRULE(this.query);
    this.refuse('ON CONFLICT');
    return { kind: 'insert', table, columns, query, span: this.spanFrom(start) };
  });

  private readonly assignment = this.RULE('assignment', (): Assignment => ({
    column: this.SUBRULE(this.name),
    value: this.behind('=', this.expression),
  }));

  private readonly update = this.RULE('update', (): Update => {
    const start = this.offset;
    const target = this.behind('UPDATE', this.target);
    this.expect('SET');
    const assignments = this.list(this.assignment);
    return {
      kind: 'update',
      target,
      assignments,
      where: this.after('WHERE', this.expression),
      span: this.spanFrom(start),
    };
  });

  private readonly delete = this.RULE('delete', (): Delete => {
    const start = this.offset;
    const target = this.behind('DELETE FROM', this.target);
    return { kind: 'delete', target, where: this.after('WHERE', this.expression), span: this.spanFrom(start) };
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
    const matched = this.expectOne(['MATCHED', 'NOT MATCHED']) === 'MATCHED';
    const condition = this.after('AND', this.expression);
    this.expect('THEN');
    return { ...this.mergeAction(matched), condition, span: this.spanFrom(start) };
  });

  private mergeAction(matched: boolean): MergeAction {
    if (!matched) {
      this.expect('INSERT');
      return {
        action: 'insert',
        columns: this.optionalColumnList(),
        values: this.behind('VALUES', this.expressionList),
      };
    }
    return this.expectOne(['UPDATE SET', 'DELETE']) === 'DELETE'
      ? { action: 'delete' }
      : { action: 'update', assignments: this.list(this.assignment) };
  }
}
