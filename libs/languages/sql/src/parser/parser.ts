import type { SqlDialect } from '@trivium/algebra';
import { EOF } from 'chevrotain';
import { type Name, withoutDatabase } from '../syntax/expression';
import type { AdministrationBody, Statement } from '../syntax/statement';
import { CopyGrammar } from './copy-grammar';
import { END_OF_STATEMENT } from './syntax-error';

export interface ParsedStatement {
  readonly statement: Statement;
  /** The name of each parameter, by index; undefined for `?` and `$1`. */
  readonly parameters: readonly (string | undefined)[];
  /** The tables and views in its FROM clauses, without any that has the name of a common table. */
  readonly tables: readonly Name[];
}

class SqlParser extends CopyGrammar {
  constructor() {
    super();
    this.performSelfAnalysis();
  }

  parse(text: string, maxDepth: number, dialect: SqlDialect): ParsedStatement {
    this.dialect = dialect;
    this.parameterMark = undefined;
    this.parameters = new Map();
    const { tables, commonTables } = (this.mentioned = { tables: new Array<Name>(), commonTables: new Set<string>() });
    const statement = this.run(this.statement, text, maxDepth);
    return {
      statement,
      parameters: [...this.parameters.keys()].map((key) => (typeof key === 'string' ? key : undefined)),
      tables: tables
        .map(withoutDatabase)
        .filter((name) => name.length > 1 || !commonTables.has(name[0].name.toLowerCase())),
    };
  }

  private readonly statement = this.RULE('statement', (): Statement => {
    const statement = this.OR<Statement>({
      ERR_MSG: 'a statement',
      DEF: [
        { ALT: () => this.SUBRULE(this.explainable) },
        { ALT: () => this.SUBRULE(this.explain) },
        { ALT: () => this.behind('CREATE', this.create) },
        { ALT: () => this.behind('ALTER', this.alter) },
        { ALT: () => this.behind('DROP', this.dropObject) },
        { ALT: () => this.behind('TRUNCATE', this.truncate) },
        { ALT: () => this.behind('COPY', this.copy) },
        { ALT: () => this.behind('REFRESH', this.refresh) },
        { ALT: () => this.administration('SET', () => this.SUBRULE(this.setting)) },
        {
          ALT: () => this.administration('USE', () => ({ kind: 'useNamespace', name: this.SUBRULE(this.identifier) })),
        },
        { ALT: () => this.administration('GRANT', () => this.grant('grant')) },
        { ALT: () => this.administration('REVOKE', () => this.grant('revoke')) },
        {
          ALT: () =>
            this.administration('KILL QUERY', () => ({ kind: 'killQuery', id: this.SUBRULE(this.settingValue) })),
        },
        { ALT: () => this.administration('RESET', () => this.resetting()) },
        { ALT: () => this.administration('BEGIN', () => this.begin()) },
        { ALT: () => this.administration('START TRANSACTION', () => this.begin()) },
        { ALT: () => this.administration('COMMIT', () => this.end('commit')) },
        { ALT: () => this.administration('END', () => this.end('commit')) },
        { ALT: () => this.administration('ROLLBACK', () => this.end('rollback')) },
        { ALT: () => this.administration('ABORT', () => this.end('rollback')) },
        { ALT: () => this.administration('SAVEPOINT', () => this.savepoint('savepoint')) },
        { ALT: () => this.administration('RELEASE', () => this.savepoint('releaseSavepoint')) },
        { ALT: () => ({ kind: 'show', body: this.behind('SHOW', this.show), span: this.whole }) },
        { ALT: () => ({ kind: 'show', body: this.behind('DESCRIBE', this.describe), span: this.whole }) },
        { ALT: () => ({ kind: 'show', body: this.behind('DESC', this.describe), span: this.whole }) },
      ],
    });
    while (this.accept(';'));
    if (!this.peek(EOF)) this.fail(END_OF_STATEMENT);
    return statement;
  });

  private administration(opening: string, parse: () => AdministrationBody): Statement {
    this.expect(opening);
    return this.statementOf(parse());
  }

  private statementOf(body: AdministrationBody): Statement {
    return { kind: 'administration', body, span: this.whole };
  }

  private readonly create = this.RULE('create', (): Statement => {
    this.refuse('TEMPORARY', 'TEMP', 'TRIGGER', 'FUNCTION', 'PROCEDURE', 'SEQUENCE', 'TYPE');
    const body = this.administered('CREATE');
    if (body) return this.statementOf(body);
    if (this.at('TABLE') || this.at('OR REPLACE TABLE')) return this.SUBRULE(this.createTable);
    const index = this.acceptOne(['INDEX', 'UNIQUE INDEX']);
    return index ? this.createIndex(index === 'UNIQUE INDEX') : this.SUBRULE(this.createView);
  });

  private readonly alter = this.RULE('alter', (): Statement => {
    this.refuse('INTERFACES');
    const body = this.administered('ALTER');
    return body ? this.statementOf(body) : this.SUBRULE(this.alterEntity);
  });

  private readonly dropObject = this.RULE('dropObject', (): Statement => {
    this.refuse('TRIGGER', 'FUNCTION', 'PROCEDURE', 'SEQUENCE', 'TYPE');
    const body = this.administered('DROP');
    return body ? this.statementOf(body) : this.SUBRULE(this.dropEntity);
  });

  private readonly refresh = this.RULE('refresh', (): Statement =>
    this.accept('SOURCE')
      ? this.statementOf({ kind: 'refreshSource', name: this.SUBRULE(this.identifier) })
      : this.SUBRULE(this.refreshView),
  );
}

let parser: SqlParser | undefined;

/** Parses one statement, which may end in a semicolon. */
export function parseSql(text: string, maxDepth: number, dialect: SqlDialect = 'polypheny'): ParsedStatement {
  parser ??= new SqlParser();
  return parser.parse(text, maxDepth, dialect);
}
