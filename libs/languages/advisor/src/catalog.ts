import type { Entity, EntityKind, Field } from '@trivium/algebra';
import { isView, type Schemas } from '@trivium/contracts';
import { TriviumError } from '@trivium/errors';
import { formatType } from '@trivium/values';
import type { Candidate } from './site';

/** How a language writes a name. */
type Quote = (name: string) => string;

/** A source that is down, or a name that is ambiguous, only means fewer suggestions. */
async function orNone<T>(load: () => Promise<readonly T[] | undefined>): Promise<readonly T[]> {
  try {
    return (await load()) ?? [];
  } catch (error) {
    if (error instanceof TriviumError) return [];
    throw error;
  }
}

/** What the user may see of the catalog, as candidates. */
export class Catalog {
  constructor(
    private readonly schemas: Schemas,
    private readonly quote: Quote,
  ) {}

  namespaces(): Promise<readonly Candidate[]> {
    return orNone(async () =>
      (await this.schemas.namespaces()).map(({ name, model }) => this.candidate('namespace', [], name, model)),
    );
  }

  entities(namespaceName: string, wanted: (kind: EntityKind) => boolean = () => true): Promise<readonly Candidate[]> {
    return orNone(async () => {
      const namespace = await this.schemas.namespace(namespaceName);
      if (!namespace) return [];
      const entities = (await this.schemas.entities(namespace)).filter(({ kind }) => wanted(kind));
      return entities.map(({ name, kind, view }) =>
        this.candidate('entity', [namespace.name], name, view ? 'view' : kind),
      );
    });
  }

  functions(namespaceName: string): Promise<readonly Candidate[]> {
    return orNone(async () => {
      const namespace = await this.schemas.namespace(namespaceName);
      if (!namespace) return [];
      return (await this.schemas.functions(namespace)).map(({ name, parameters }) =>
        this.candidate(
          'function',
          [namespace.name],
          name,
          `${name}(${parameters.map((parameter) => parameter.name).join(', ')})`,
        ),
      );
    });
  }

  entity(namespaceName: string, name: string): Promise<readonly Entity[]> {
    return orNone(async () => {
      const namespace = await this.schemas.namespace(namespaceName);
      const found = namespace && (await this.schemas.entity(namespace, name));
      return found && !isView(found) ? [found] : [];
    });
  }

  /** The stored fields, without the columns that only SQL has. */
  async fields(namespaceName: string, entityName: string): Promise<readonly Candidate[]> {
    const isStored = (field: Field): boolean => !field.role && !field.hidden;
    return (await this.entity(namespaceName, entityName)).flatMap(({ namespace, name, fields }) =>
      fields
        .filter(isStored)
        .map((field) => this.candidate('field', [namespace.name, name], field.name, formatType(field.type))),
    );
  }

  private candidate(kind: Candidate['kind'], owner: readonly string[], label: string, detail: string): Candidate {
    return { kind, label, text: this.quote(label), detail, qualifiedName: [...owner, label] };
  }
}
