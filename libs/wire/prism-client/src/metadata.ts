import type { DbmsVersionResponse, FunctionMessage, Namespace, Procedure, Table, Type } from '@trivium/protocol/prism';
import type { Channel } from './channel';

const escapeRequests = {
  STRING: 'sqlStringFunctions',
  NUMERIC: 'sqlNumericFunctions',
  TIMEDATE: 'sqlTimeDateFunctions',
  SYSTEM: 'sqlSystemFunctions',
} as const;

/** What the server holds and offers. In a pattern, `%` matches any run of characters and `_` any one. */
export class Metadata {
  constructor(private readonly channel: Channel) {}

  async version(): Promise<DbmsVersionResponse> {
    return (await this.channel.ask({ $case: 'dbmsVersionRequest', value: {} }, 'dbmsVersionResponse')).value;
  }

  async defaultNamespace(): Promise<string> {
    const { value } = await this.channel.ask(
      { $case: 'defaultNamespaceRequest', value: {} },
      'defaultNamespaceResponse',
    );
    return value.defaultNamespace;
  }

  async namespaces(pattern?: string, type?: 'RELATIONAL' | 'DOCUMENT' | 'GRAPH'): Promise<Namespace[]> {
    const value = { namespacePattern: pattern, namespaceType: type };
    return (await this.channel.ask({ $case: 'namespacesRequest', value }, 'namespacesResponse')).value.namespaces;
  }

  /** Collections, labels and relationship types come as the tables that SQL sees. */
  async entities(namespace: string, pattern?: string): Promise<Table[]> {
    const value = { namespaceName: namespace, entityPattern: pattern };
    const { entities } = (await this.channel.ask({ $case: 'entitiesRequest', value }, 'entitiesResponse')).value;
    return entities.flatMap(({ Entity }) => (Entity?.$case === 'table' ? [Entity.value] : []));
  }

  async tableTypes(): Promise<string[]> {
    const { value } = await this.channel.ask({ $case: 'tableTypesRequest', value: {} }, 'tableTypesResponse');
    return value.tableTypes.map(({ tableType }) => tableType);
  }

  async types(): Promise<Type[]> {
    return (await this.channel.ask({ $case: 'typesRequest', value: {} }, 'typesResponse')).value.types;
  }

  /** @param category such as `STRING`; all by default */
  async functions(category = ''): Promise<FunctionMessage[]> {
    const value = { queryLanguage: 'sql', functionCategory: category };
    return (await this.channel.ask({ $case: 'functionsRequest', value }, 'functionsResponse')).value.functions;
  }

  /** The functions that sources offer. */
  async procedures(pattern?: string): Promise<Procedure[]> {
    const value = { language: 'sql', procedureNamePattern: pattern };
    return (await this.channel.ask({ $case: 'proceduresRequest', value }, 'proceduresResponse')).value.procedures;
  }

  keywords(): Promise<string[]> {
    return this.names('sqlKeywords');
  }

  /** The names that `{fn ...}` takes. */
  escapeFunctions(category: keyof typeof escapeRequests): Promise<string[]> {
    return this.names(escapeRequests[category]);
  }

  private async names(list: 'sqlKeywords' | (typeof escapeRequests)[keyof typeof escapeRequests]): Promise<string[]> {
    const { value } = await this.channel.ask({ $case: `${list}Request`, value: {} }, `${list}Response`);
    return value.string.split(',').filter(Boolean);
  }
}
