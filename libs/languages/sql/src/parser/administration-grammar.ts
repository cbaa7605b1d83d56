import type { Model } from '@trivium/algebra';
import type { AdministrationBody, Options } from '../syntax/statement';
import { AccessGrammar } from './access-grammar';
import { sourceOfAdapter } from './adapter-settings';
import * as tokens from './lexer';

const models: Readonly<Record<'RELATIONAL' | 'DOCUMENT' | 'GRAPH', Model>> = {
  RELATIONAL: 'relational',
  DOCUMENT: 'document',
  GRAPH: 'graph',
};

/** Sources, namespaces and users. Each rule starts after the statement's first word. */
export abstract class AdministrationGrammar extends AccessGrammar {
  /** A setting's value, however it is written. */
  protected readonly settingValue = this.RULE('settingValue', () =>
    this.OR<string>({
      ERR_MSG: 'a value',
      DEF: [
        { ALT: () => this.SUBRULE(this.string) },
        { ALT: () => this.CONSUME(tokens.NumberLiteral).image },
        { ALT: () => this.SUBRULE(this.word).name },
      ],
    }),
  );

  private readonly sourceOption = this.RULE('sourceOption', (): Options[number] => {
    const key = this.SUBRULE(this.word).name;
    this.accept('=');
    // Without a name after it, the word is the value.
    if (this.peek(tokens.StringLiteral, 2) && this.accept('SECRET')) return [key, this.SUBRULE(this.string), true];
    return [key, this.SUBRULE(this.settingValue)];
  });

  private readonly options = this.RULE('options', (): Options =>
    this.parenthesized(() => (this.at(')') ? [] : this.list(this.sourceOption))),
  );

  /** The kind of object that the statement goes on to name, if it is one of ours. */
  protected administered(verb: 'CREATE' | 'ALTER' | 'DROP'): AdministrationBody | undefined {
    if (this.accept('POLICY')) return this.policy(verb);
    if (this.accept('ROLE')) return this.role(verb);
    const model = verb === 'CREATE' ? this.acceptOne(['RELATIONAL', 'DOCUMENT', 'GRAPH']) : undefined;
    const what = model
      ? this.expectOne(['NAMESPACE', 'SCHEMA'])
      : this.acceptOne(['SOURCE', 'USER', 'NAMESPACE', 'SCHEMA']);
    if (!what && verb === 'ALTER' && this.accept('CONFIG'))
      return {
        kind: 'alterConfig',
        key: this.SUBRULE(this.settingValue),
        value: this.behind('SET', this.settingValue),
      };
    if (!what) return verb === 'ALTER' && this.accept('ADAPTERS') ? this.alterAdapters() : undefined;
    if (verb === 'DROP') return this.drop(what);
    if (what === 'USER') return this.user(verb === 'CREATE' ? 'createUser' : 'alterUser');
    if (verb === 'CREATE')
      return what === 'SOURCE' ? this.createSource() : this.createNamespace(models[model ?? 'RELATIONAL']);
    const name = this.SUBRULE(this.identifier);
    if (what === 'SOURCE') return { kind: 'alterSource', name, options: this.behind('OPTIONS', this.options) };
    this.refuse('OWNER TO');
    return { kind: 'renameNamespace', name, to: this.behind('RENAME TO', this.identifier) };
  }

  private drop(what: 'SOURCE' | 'USER' | 'NAMESPACE' | 'SCHEMA'): AdministrationBody {
    const kind = what === 'SOURCE' ? 'dropSource' : what === 'USER' ? 'dropUser' : 'dropNamespace';
    const [ifExists, name] = [this.accept('IF EXISTS'), this.SUBRULE(this.identifier)];
    if (kind === 'dropNamespace') this.accept('CASCADE');
    return { kind, ifExists, name };
  }

  private createSource(): AdministrationBody {
    return {
      kind: 'createSource',
      ifNotExists: this.accept('IF NOT EXISTS'),
      name: this.SUBRULE(this.identifier),
      type: this.behind('TYPE', this.string),
      address: this.after('AT', this.string),
      options: this.after('OPTIONS', this.options) ?? [],
    };
  }

  private createNamespace(model: Model): AdministrationBody {
    return {
      kind: 'createNamespace',
      model,
      ifNotExists: this.accept('IF NOT EXISTS'),
      name: this.SUBRULE(this.identifier),
      store: this.store(),
    };
  }

  /** Polypheny's spelling of CREATE SOURCE and DROP SOURCE, which also takes the name as a string. */
  private alterAdapters(): AdministrationBody {
    const adds = this.expectOne(['ADD', 'DROP']) === 'ADD';
    const start = this.offset;
    const name = this.peek(tokens.StringLiteral)
      ? { name: this.SUBRULE(this.string), quoted: false, span: this.spanFrom(start) }
      : this.SUBRULE(this.identifier);
    if (!adds) return { kind: 'dropSource', name, ifExists: false };
    const adapter = this.behind('USING', this.settingValue);
    if (this.accept('AS')) {
      if (!/^'?(store|source)'?$/i.test(this.LA(1).image)) this.fail("'Store' or 'Source'");
      this.SUBRULE(this.settingValue);
    }
    const settings = this.behind('WITH', this.string);
    return {
      kind: 'createSource',
      name,
      ifNotExists: false,
      ...sourceOfAdapter(adapter, settings, this.spanFrom(start)),
    };
  }

  private user(kind: 'createUser' | 'alterUser'): AdministrationBody {
    const ifNotExists = kind === 'createUser' && this.accept('IF NOT EXISTS');
    const name = this.SUBRULE(this.identifier);
    this.accept('WITH');
    const early = this.acceptOne(['ADMIN', 'NOADMIN']);
    const password = this.after('PASSWORD', this.string);
    const role = early ?? this.acceptOne(['ADMIN', 'NOADMIN']);
    if (kind === 'alterUser' && password === undefined && !role) this.fail('PASSWORD, ADMIN or NOADMIN');
    return { kind, name, ifNotExists, password, administrator: role && role === 'ADMIN' };
  }

  private role(verb: 'CREATE' | 'ALTER' | 'DROP'): AdministrationBody {
    if (verb === 'DROP')
      return { kind: 'dropRole', ifExists: this.accept('IF EXISTS'), name: this.SUBRULE(this.identifier) };
    const ifNotExists = verb === 'CREATE' && this.accept('IF NOT EXISTS');
    const name = this.SUBRULE(this.identifier);
    if (verb === 'ALTER') return { kind: 'alterRole', name, ifNotExists, limits: this.behind('LIMIT', this.options) };
    return { kind: 'createRole', name, ifNotExists, limits: this.after('LIMIT', this.options) ?? [] };
  }
}
