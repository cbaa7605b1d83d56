import type { EntityDescription, EntitySummary, Field, NamespaceRef } from '@trivium/algebra';
import {
  type EntityInfo,
  type FunctionInfo,
  isView,
  matchesPattern,
  type Metadata,
  type SourceInfo,
  type View,
} from '@trivium/contracts';
import { hasCode, toTriviumError, errorCodes, TriviumError } from '@trivium/errors';
import { escapeFunctions, sqlFunctions, sqlKeywords } from '@trivium/sql';
import { type DataType, formatType, types } from '@trivium/values';
import manifest from '../../../../package.json' with { type: 'json' };
import { INFORMATION_SCHEMA } from './access/rights';
import type { Connection } from './connection';
import { UserSchemas } from './schemas/user-schemas';
import { visibleSources } from './schemas/visible-sources';
import { shapeOf } from './statements/shape';

const declarableTypes: readonly DataType[] = [
  ...[
    types.boolean,
    types.tinyint,
    types.smallint,
    types.integer,
    types.bigint,
    types.decimal(),
    types.real,
    types.double,
  ],
  ...(['CHAR', 'VARCHAR', 'TEXT', 'JSON'] as const).map((declared) => ({ ...types.text, declared })),
  ...(['BINARY', 'VARBINARY', 'FILE', 'IMAGE', 'AUDIO', 'VIDEO'] as const).map((declared) => ({
    ...types.binary,
    declared,
  })),
  ...[types.date, types.time, types.timestamp, types.interval, types.array(types.any), types.document, types.any],
];

/** Stands in a listing for the entities of a source that is down, so that one dead source breaks no listing. */
const UNAVAILABLE: EntitySummary = { name: '(source unavailable)', kind: 'table' };

const bare = (
  namespace: NamespaceRef,
  summary: EntitySummary,
  fields: readonly Field[] = [],
): Omit<EntityInfo, 'tableType'> => ({ ...summary, namespace, fields, foreignKeys: [], indexes: [] });

/** Gives `fallback` for a source that is down, and fails for anything else. */
function unlessDown<T>(fallback: T): (error: unknown) => T {
  return (error) => {
    if (hasCode(error, 'SOURCE_UNAVAILABLE', 'ADAPTER_UNAVAILABLE')) return fallback;
    throw error;
  };
}

export class SessionMetadata implements Metadata {
  readonly product = { name: 'Trivium', version: manifest.version };
  readonly types = declarableTypes;
  readonly keywords = sqlKeywords;
  readonly escapeFunctions = escapeFunctions;
  readonly schemas: UserSchemas;

  constructor(private readonly connection: Connection) {
    this.schemas = new UserSchemas(connection.services, connection.rights, { privilege: 'select' });
  }

  sources(): readonly SourceInfo[] {
    return visibleSources(this.connection);
  }

  get rightsVersion(): number {
    return this.connection.rights.version;
  }

  async namespaces(pattern?: string): Promise<readonly NamespaceRef[]> {
    // It describes the others, and is left out of its own lists.
    const listed = (await this.schemas.namespaces()).filter(({ name }) => name !== INFORMATION_SCHEMA);
    return listed.filter(({ name }) => matchesPattern(pattern, name));
  }

  async entities(name: string, pattern?: string): Promise<readonly EntityInfo[]> {
    const namespace = await this.schemas
      .requireNamespace(name)
      .catch(
        async (error) =>
          (await this.namespaces()).find((each) => each.name === name) ?? Promise.reject(toTriviumError(error)),
      );
    const entities: EntityInfo[] = [];
    for (const summary of await this.list(namespace)) {
      if (summary === UNAVAILABLE || matchesPattern(pattern, summary.name))
        entities.push(await this.describe(namespace, summary));
    }
    return entities;
  }

  async functions(): Promise<readonly FunctionInfo[]> {
    const offered = (await this.namespaces()).map(async (namespace) => {
      const functions = await this.reachable(namespace)
        .then(() => this.schemas.functions(namespace))
        .catch(unlessDown([]));
      return functions.map(({ name, description = '', parameters, returns }): FunctionInfo => ({
        name,
        namespace: namespace.name,
        syntax: `${name}(${parameters.map((each) => `${each.name} ${formatType(each.type)}`).join(', ')})`,
        category: 'USER_DEFINED_FUNCTION',
        description,
        isTableFunction:
          returns.kind === 'array' && (returns.element.kind === 'row' || returns.element.kind === 'document'),
      }));
    });
    return [...sqlFunctions, ...(await Promise.all(offered)).flat()];
  }

  /** Names only, as they are at the source now. */
  list(namespace: NamespaceRef): Promise<readonly EntitySummary[]> {
    return this.listOrFail(namespace).catch(unlessDown([UNAVAILABLE]));
  }

  listOrFail(namespace: NamespaceRef): Promise<readonly EntitySummary[]> {
    return this.reachable(namespace).then(() => this.current.entities(namespace));
  }

  async require(namespace: NamespaceRef, name: string): Promise<EntityDescription> {
    const found = await this.current.entity(namespace, name);
    if (!found) throw new TriviumError('UNKNOWN_ENTITY', `There is no table "${name}".`);
    return isView(found) ? bare(namespace, { name, kind: 'table' }, await this.fieldsOf(found)) : found;
  }

  tableTypeOf(namespace: NamespaceRef, summary: EntitySummary): EntityInfo['tableType'] {
    if (summary === UNAVAILABLE) return 'UNAVAILABLE';
    if (summary.view) return summary.view === 'plain' ? 'VIEW' : 'MATERIALIZED_VIEW';
    return this.connection.services.catalog.state.namespaces.some(({ name }) => name === namespace.name)
      ? 'ENTITY'
      : 'SOURCE';
  }

  /** One that cannot be described, such as a broken view or an unreadable file, shows without columns. */
  async describe(namespace: NamespaceRef, summary: EntitySummary): Promise<EntityInfo> {
    const tableType = this.tableTypeOf(namespace, summary);
    try {
      const found = summary === UNAVAILABLE ? undefined : await this.current.entity(namespace, summary.name);
      if (found && !isView(found)) return { ...found, tableType };
      return { ...bare(namespace, summary, found && (await this.fieldsOf(found))), tableType };
    } catch (error) {
      if (errorCodes[toTriviumError(error).code].fault === 'internal') throw error;
      return { ...bare(namespace, summary), tableType };
    }
  }

  private get current(): UserSchemas {
    return new UserSchemas(this.connection.services, this.connection.rights, { privilege: 'select', current: true });
  }

  private reachable({ source }: NamespaceRef): Promise<unknown> {
    return this.connection.services.sources.get(source).probe();
  }

  private async fieldsOf({ definition }: View): Promise<readonly Field[]> {
    const { action } = await this.connection.services.statements.get(this.connection, {
      ...definition,
      namespace: definition.defaultNamespace,
    });
    return (
      shapeOf(action)?.columns.map(({ name, type }, index) => ({ name: definition.columns[index] ?? name, type })) ?? []
    );
  }
}
