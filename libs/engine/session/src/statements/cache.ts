import { type Plan, type SqlDialect, type Write } from '@trivium/algebra';
import type { CompiledStatement, LanguageName } from '@trivium/contracts';
import type { PreparedPlan } from '@trivium/executor';
import type { DataType } from '@trivium/values';
import { LRUCache } from 'lru-cache';
import type { Need } from '../access/needs';
import type { Connection } from '../connection';
import { Dependencies } from '../schemas/dependencies';
import { TransactionSchemas } from '../schemas/transaction-schemas';
import { UserSchemas } from '../schemas/user-schemas';
import { otherNamespaces } from '../search-path';
import { allSettings } from '../settings';
import { compile } from './compile';

export interface StatementSource {
  readonly language: LanguageName;
  readonly namespace: string;
  readonly text: string;
  readonly dialect?: SqlDialect;
  /** The types that the client gave its parameters. */
  readonly declaredTypes?: readonly (DataType | undefined)[];
  /** Those that this run's values need instead. */
  readonly parameterTypes?: readonly (DataType | undefined)[];
}

export interface Compilation extends CompiledStatement {
  readonly dependencies: Dependencies;
  /** The algebra of the statement, or of its program, as it has been planned. */
  readonly plans: WeakMap<Plan | Write, CheckedPlan>;
}

export interface CheckedPlan {
  readonly prepared: PreparedPlan;
  /** Present if rules are a part of it: the grants that those rest on. */
  readonly needsOfRules?: readonly Need[];
  /** Those of its rules, or of there being none. */
  readonly dependencies: Dependencies;
}

function parameterTypesOf({ declaredTypes = [], parameterTypes = [] }: StatementSource): (DataType | undefined)[] {
  const length = Math.max(declaredTypes.length, parameterTypes.length);
  return Array.from({ length }, (_, index) => parameterTypes[index] ?? declaredTypes[index]);
}

const MAX_STATEMENTS = 1000;
const MAX_CHARACTERS = 2 ** 20;

/** Compiled statements with their plans, shared by the sessions of a user. Results are never cached. */
export class StatementCache {
  private readonly entries = new LRUCache<string, Compilation>({
    max: MAX_STATEMENTS,
    maxSize: MAX_CHARACTERS,
    maxEntrySize: MAX_CHARACTERS / 16,
    sizeCalculation: (_, key) => key.length,
  });

  /** A prepared statement comes again as the same object, and its key need not be built and hashed again. */
  private readonly keys = new WeakMap<
    StatementSource,
    Pick<Connection, 'user' | 'settings'> & { readonly key: string }
  >();

  async get(connection: Connection, source: StatementSource): Promise<Compilation> {
    const { services, rights, user } = connection;
    const { language, namespace, text, dialect } = source;
    const key = this.cacheKey(connection, source);
    const known = this.entries.get(key);
    if (known?.dependencies.hold) return known;

    const dependencies = new Dependencies(services.catalog, language === 'sql');
    const schemas =
      language === 'sql'
        ? new TransactionSchemas(connection, dependencies)
        : new UserSchemas(services, rights, { dependencies });
    let readsSettings = false;
    const compiled = await compile(language, text, {
      schemas,
      namespace,
      otherNamespaces: otherNamespaces({ ...connection.settings, namespace }),
      user,
      roles: rights.roles,
      limits: services.limits,
      dialect,
      timeZone: connection.settings.timeZone,
      parameterTypes: parameterTypesOf(source),
      setting(name) {
        readsSettings = true;
        return allSettings(connection.settings).find(([known]) => known?.toLowerCase() === name)?.[1];
      },
    });
    const compilation = { ...compiled, dependencies, plans: new WeakMap() };
    // A command runs once, and its text may hold a secret.
    if (compiled.action.kind !== 'command' && !readsSettings) this.entries.set(key, compilation);
    return compilation;
  }

  private cacheKey({ user, settings }: Connection, source: StatementSource): string {
    const last = this.keys.get(source);
    if (last?.settings === settings && last.user === user) return last.key;
    const { language, namespace, text, dialect } = source;
    const { pushdown, disabledRules, timeZone, searchPath } = settings;
    const key =
      JSON.stringify([
        user,
        pushdown,
        disabledRules,
        timeZone,
        searchPath,
        language,
        dialect,
        namespace,
        parameterTypesOf(source),
      ]) + text;
    this.keys.set(source, { user, settings, key });
    return key;
  }
}
