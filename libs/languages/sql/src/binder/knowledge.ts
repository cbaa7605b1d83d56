import type { Entity, Field, FunctionDescription, NamespaceRef } from '@trivium/algebra';
import { type CompileContext, type CompiledStatement, isView, type View } from '@trivium/contracts';
import { didYouMean, required, type Span, toTriviumError, TriviumError } from '@trivium/errors';
import type { DataType } from '@trivium/values';
import { dotted, type Identifier, lastOf, type Name } from '../syntax/expression';

/**
 * Binding is synchronous. When it needs a fact that it lacks, or learns one that undoes its work so far, it throws this
 * and starts again. Knowledge only grows, so that ends.
 */
export class Restart extends Error {
  constructor(readonly ready?: Promise<void>) {
    super('Binding starts again.');
  }
}

export async function untilSettled<T>(attempt: () => T): Promise<T> {
  for (;;) {
    try {
      return attempt();
    } catch (thrown) {
      if (!(thrown instanceof Restart)) throw thrown;
      await thrown.ready;
    }
  }
}

class Answers<T> {
  private readonly known = new Map<string, { value: T } | { error: TriviumError } | Restart>();

  get(key: readonly string[], ask: () => Promise<T>, span?: Span): T {
    const id = key.join('\0');
    let answer = this.known.get(id);
    if (!answer) {
      const outcome = ask().then(
        (value) => ({ value }),
        (error: unknown) => ({ error: toTriviumError(error) }),
      );
      answer = new Restart(outcome.then((settled) => void this.known.set(id, settled)));
      this.known.set(id, answer);
    }
    if (answer instanceof Restart) throw answer;
    if ('error' in answer) throw answer.error.within({ span });
    return answer.value;
  }
}

const MOST_PRELOADS = 256;

const entityKey = ({ namespace, name }: Entity): string => `${namespace.name}\0${name}`;

/** What the attempts to bind one statement have learned. */
export class Knowledge {
  /** Sampled fields to read as ANY. */
  readonly widened = new Set<string>();
  readonly parameterTypes: (DataType | undefined)[];

  private readonly namespaces = new Answers<NamespaceRef | undefined>();
  private readonly entities = new Answers<Entity | View | undefined>();
  private readonly listings = new Answers<readonly string[]>();
  private readonly functionLists = new Answers<readonly FunctionDescription[]>();
  private readonly statements = new Answers<CompiledStatement>();
  private readonly nativeQueries = new Answers<readonly Field[]>();
  private readonly indexOwners = new Answers<string | undefined>();
  private readonly searches = new Answers<Entity>();
  private readonly searched = new Map<string, Entity>();

  constructor(readonly context: CompileContext) {
    this.parameterTypes = [...(context.parameterTypes ?? [])];
  }

  /** Loads tables side by side, which binding would ask for one at a time. Any failure is kept for when it does. */
  async preload(tables: readonly Name[]): Promise<void> {
    const distinct = new Map(tables.map((name) => [dotted(name), name]));
    const load = (name: Name): unknown => {
      const namespace = this.findNamespace(name.length > 1 ? name[0] : { ...name[0], name: this.context.namespace });
      return namespace && this.findEntity(namespace, lastOf(name));
    };
    await Promise.allSettled(
      [...distinct.values()].slice(0, MOST_PRELOADS).map((name) => untilSettled(() => load(name))),
    );
  }

  findNamespace({ name, span }: Pick<Identifier, 'name' | 'span'>): NamespaceRef | undefined {
    return this.namespaces.get([name], () => this.context.schemas.namespace(name), span);
  }

  namespace(identifier: Pick<Identifier, 'name' | 'span'>): NamespaceRef {
    const found = this.findNamespace(identifier);
    if (found) return found;
    const { name, span } = identifier;
    throw new TriviumError('UNKNOWN_NAMESPACE', `There is no namespace "${name}".`, {
      span,
      hint: didYouMean(name, this.namespaceNames()),
    });
  }

  namespaceNames(): readonly string[] {
    return this.listings.get([], async () => (await this.context.schemas.namespaces()).map((each) => each.name));
  }

  findEntity(namespace: NamespaceRef, { name, span }: Pick<Identifier, 'name' | 'span'>): Entity | View | undefined {
    const found = this.entities.get([namespace.name, name], () => this.context.schemas.entity(namespace, name), span);
    return found && !isView(found) ? (this.searched.get(entityKey(found)) ?? found) : found;
  }

  entity(namespace: NamespaceRef, identifier: Identifier, otherNames: readonly string[] = []): Entity | View {
    const found = this.findEntity(namespace, identifier);
    if (found) return found;
    const { name, span } = identifier;
    const hint = didYouMean(name, [...otherNames, ...this.entityNames(namespace)]);
    throw new TriviumError('UNKNOWN_ENTITY', `There is no table "${name}" in the namespace "${namespace.name}".`, {
      span,
      hint,
    });
  }

  entityNames(namespace: NamespaceRef): readonly string[] {
    return this.listings.get([namespace.name], async () =>
      (await this.context.schemas.entities(namespace)).map((each) => each.name),
    );
  }

  /** Asks the source for a field that the cache or the sample missed. It returns only if that was done before. */
  searchFor(entity: Entity, { name, span }: Identifier): void {
    const search = async (): Promise<Entity> => {
      const current = await this.context.schemas.findFields(entity, [name]);
      // An earlier search may have found fields that this one did not ask about.
      const earlier = entity.fields.filter(
        (field) => field.sampled && !current.fields.some((each) => each.name === field.name),
      );
      const merged = { ...current, fields: [...current.fields, ...earlier] };
      this.searched.set(entityKey(entity), merged);
      return merged;
    };
    this.searches.get([entityKey(entity), name], search, span);
  }

  /** The table that has the index. */
  indexOwner(namespace: NamespaceRef, index: string, span: Span): string | undefined {
    const { schemas } = this.context;
    const search = async (): Promise<string | undefined> => {
      for (const { name } of await schemas.entities(namespace)) {
        const found = await schemas.entity(namespace, name);
        if (found && !isView(found) && found.indexes.some((each) => each.name === index)) return name;
      }
      return undefined;
    };
    return this.indexOwners.get([namespace.name, index], search, span);
  }

  functions(namespace: NamespaceRef, span: Span): readonly FunctionDescription[] {
    return this.functionLists.get([namespace.name], () => this.context.schemas.functions(namespace), span);
  }

  nativeColumns({ source }: NamespaceRef, text: string, span: Span): readonly Field[] {
    const describe = async (): Promise<readonly Field[]> =>
      required(await this.context.schemas.describeQuery?.(source, text), 'description of a query');
    return this.nativeQueries.get([source, text], describe, span);
  }

  compiled(language: 'mongo' | 'cypher', namespace: NamespaceRef, text: string): CompiledStatement {
    return this.statements.get([language, namespace.name, text], () =>
      this.context.compile(language, namespace.name, text),
    );
  }
}
