import type { Expression, Identifier } from '../syntax/expression';
import { type AdministrationBody, type PrivilegeOnColumns, privileges } from '../syntax/statement';
import { DefinitionGrammar } from './definition-grammar';
import * as tokens from './lexer';

const entityWords = ['TABLE', 'VIEW', 'MATERIALIZED VIEW', 'COLLECTION', 'LABEL'];

/** Grants and policies. Each rule starts after the statement's first word. */
export abstract class AccessGrammar extends DefinitionGrammar {
  private readonly privilege = this.RULE('privilege', (): PrivilegeOnColumns => ({
    privilege: this.expectOne(privileges),
    columns: this.optionalColumnList(),
  }));

  protected grant(kind: 'grant' | 'revoke'): AdministrationBody {
    const preposition = kind === 'grant' ? 'TO' : 'FROM';
    const grantees = (): Identifier[] => {
      this.expect(preposition);
      const names = this.list(this.identifier);
      this.refuse('WITH GRANT', 'WITH ADMIN');
      return names;
    };
    if (!this.RECORDING_PHASE && !['ALL', 'ON', ...privileges].some((word) => this.at(word)) && !this.at('ON', 2))
      return { kind: `${kind}Role`, roles: this.list(this.identifier), members: grantees() };

    const columnsOfAll = this.acceptOne(['ALL PRIVILEGES', 'ALL']) && this.optionalColumnList();
    const listed = columnsOfAll ? [] : this.list(this.privilege);
    this.expect('ON');
    const isOnColumns =
      !this.RECORDING_PHASE &&
      [columnsOfAll ?? [], ...listed.map(({ columns }) => columns)].some(({ length }) => length > 0);
    if (this.at('NAMESPACE') || this.at('SCHEMA') || this.at('ALL TABLES')) {
      if (isOnColumns) this.fail('a table, which is what has columns');
      const isOnTables = this.accept('ALL TABLES IN');
      this.expectOne(['NAMESPACE', 'SCHEMA']);
      const all = privileges.filter((each) => each !== 'CREATE' || !isOnTables);
      const granted = columnsOfAll ? all : listed.map(({ privilege }) => privilege);
      return { kind, privileges: granted, namespace: this.SUBRULE(this.identifier), grantees: grantees() };
    }
    // Without a name after it, such a word is the name.
    if (this.at('TABLE') || (this.peek(tokens.Name, 2) && !this.at(preposition, 2))) this.acceptOne(entityWords);
    const all = privileges.filter((each) => each !== 'CREATE' && (each !== 'DELETE' || !isOnColumns));
    return {
      kind: `${kind}OnEntities`,
      privileges: columnsOfAll ? all.map((privilege) => ({ privilege, columns: columnsOfAll })) : listed,
      entities: this.list(this.name),
      grantees: grantees(),
    };
  }

  protected policy(verb: 'CREATE' | 'ALTER' | 'DROP'): AdministrationBody {
    const ifExists = verb === 'DROP' && this.accept('IF EXISTS');
    const name = this.SUBRULE(this.identifier);
    const on = this.behind('ON', this.name);
    if (verb === 'DROP') return { kind: 'dropPolicy', name, on, ifExists };
    const isNew = verb === 'CREATE';
    const isRestrictive = isNew && this.acceptOne(['AS PERMISSIVE', 'AS RESTRICTIVE']) === 'AS RESTRICTIVE';
    const command =
      isNew && this.accept('FOR') ? this.expectOne(['ALL', 'SELECT', 'INSERT', 'UPDATE', 'DELETE']) : 'ALL';
    this.refuse('RENAME TO');
    const grantees = this.listAfter('TO', this.identifier);
    const clauses = {
      name,
      on,
      grantees,
      using: this.conditionAfter('USING'),
      check: this.conditionAfter('WITH CHECK'),
    };
    return isNew
      ? { kind: 'createPolicy', ...clauses, command, isPermissive: !isRestrictive }
      : { kind: 'alterPolicy', ...clauses };
  }

  private conditionAfter(phrase: string): Expression | undefined {
    return this.accept(phrase) ? this.parenthesized(() => this.SUBRULE(this.expression)) : undefined;
  }
}
