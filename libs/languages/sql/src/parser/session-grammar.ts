import type { SettingChange } from '@trivium/algebra';
import type { AdministrationBody, ShowBody } from '../syntax/statement';
import { AdministrationGrammar } from './administration-grammar';
import * as tokens from './lexer';

const isolationLevels = ['READ COMMITTED', 'READ UNCOMMITTED', 'REPEATABLE READ', 'SERIALIZABLE'] as const;

/** Settings that the standard spells with keywords, and without `=`. */
const spelledSettings = {
  'TIME ZONE': 'timezone',
  NAMES: 'client_encoding',
  SCHEMA: 'search_path',
  'TRANSACTION ISOLATION LEVEL': 'transaction_isolation',
} as const;

/** Transactions, settings and SHOW. Each rule starts after the statement's first word. */
export abstract class SessionGrammar extends AdministrationGrammar {
  protected readonly setting = this.RULE('setting', (): AdministrationBody => {
    this.refuse('CONSTRAINTS', 'ROLE');
    if (this.accept('SESSION CHARACTERISTICS AS TRANSACTION')) return { kind: 'set', changes: this.modes('default_') };
    if (this.accept('TRANSACTION')) return { kind: 'set', changes: this.modes(), local: true };
    const local = this.acceptOne(['LOCAL', 'SESSION']) === 'LOCAL';
    const spelled = this.spelledSetting();
    const setting = spelled ?? this.settingName();
    if (spelled) this.acceptOne(['=', 'TO']);
    else this.expectOne(['=', 'TO']);
    const isReset = this.accept('DEFAULT') || (spelled === 'timezone' && this.accept('LOCAL'));
    const value = isReset ? undefined : this.list(this.signedValue).join(', ');
    return { kind: 'set', changes: [{ setting, value }], local };
  });

  private readonly signedValue = this.RULE(
    'signedValue',
    () => (this.acceptOne(['-', '+']) ?? '') + this.SUBRULE(this.settingValue),
  );

  private spelledSetting(): string | undefined {
    return Object.entries(spelledSettings).find(([phrase]) => this.accept(phrase))?.[1];
  }

  private settingName(): string {
    return this.RECORDING_PHASE
      ? ''
      : this.SUBRULE(this.name)
          .map(({ name }) => name)
          .join('.');
  }

  protected resetting(): AdministrationBody {
    if (this.accept('ALL')) return { kind: 'resetAll' };
    return { kind: 'set', changes: [{ setting: this.spelledSetting() ?? this.settingName() }] };
  }

  /** `ISOLATION LEVEL ...` and `READ ONLY | WRITE`, as the settings that they stand for. */
  private modes(prefix = ''): SettingChange[] {
    const changes: SettingChange[] = [];
    for (let mode; (mode = this.acceptOne(['ISOLATION LEVEL', 'READ ONLY', 'READ WRITE', 'NOT DEFERRABLE']));) {
      if (mode === 'ISOLATION LEVEL')
        changes.push({ setting: `${prefix}transaction_isolation`, value: this.expectOne(isolationLevels) });
      else if (mode !== 'NOT DEFERRABLE')
        changes.push({ setting: `${prefix}transaction_read_only`, value: String(mode === 'READ ONLY') });
      this.accept(',');
    }
    this.refuse('DEFERRABLE');
    return changes;
  }

  protected begin(): AdministrationBody {
    this.acceptOne(['TRANSACTION', 'WORK']);
    return { kind: 'begin', modes: this.modes() };
  }

  protected end(kind: 'commit' | 'rollback'): AdministrationBody {
    this.acceptOne(['TRANSACTION', 'WORK']);
    this.refuse('AND CHAIN', 'PREPARED');
    return kind === 'rollback' && this.accept('TO') ? this.savepoint('rollbackToSavepoint') : { kind };
  }

  protected savepoint(kind: 'savepoint' | 'releaseSavepoint' | 'rollbackToSavepoint'): AdministrationBody {
    if (kind !== 'savepoint' && this.peek(tokens.Name, 2)) this.accept('SAVEPOINT');
    return { kind, name: this.SUBRULE(this.identifier) };
  }

  protected readonly show = this.RULE('show', (): ShowBody => {
    if (this.acceptOne(['ALL', 'SETTINGS', 'SESSION'])) return { kind: 'settings' };
    if (this.accept('GRANTS')) return { kind: 'grants', grantee: this.after('FOR', this.identifier) };
    if (this.acceptOne(['NAMESPACES', 'SCHEMAS', 'DATABASES']))
      return { kind: 'namespaces', pattern: this.after('LIKE', this.string) };
    if (this.acceptOne(['TABLES', 'COLLECTIONS'])) {
      const namespace = this.after('FROM', this.identifier) ?? this.after('IN', this.identifier);
      return { kind: 'tables', namespace, pattern: this.after('LIKE', this.string) };
    }
    if (this.acceptOne(['COLUMNS FROM', 'COLUMNS IN'])) return { kind: 'columns', name: this.SUBRULE(this.name) };
    if (this.acceptOne(['CREATE TABLE', 'CREATE VIEW', 'CREATE MATERIALIZED VIEW']))
      return { kind: 'definition', name: this.SUBRULE(this.name) };
    return { kind: 'setting', name: this.spelledSetting() ?? this.settingName() };
  });

  protected readonly describe = this.RULE('describe', (): ShowBody => {
    this.accept('TABLE');
    return { kind: 'columns', name: this.SUBRULE(this.name) };
  });
}
