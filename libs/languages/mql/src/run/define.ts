import { type Alteration, type Entity, type NamespaceRef, type SchemaChange, storeNamed } from '@trivium/algebra';
import { type ExecutionContext, isView } from '@trivium/contracts';
import { asDocument, asInteger, asOptions, asText, briefly, malformed, sortFieldsOf } from '@trivium/documents';
import { hasCode, notSupported, TriviumError } from '@trivium/errors';
import { type Document, documentOf, type Value } from '@trivium/values';
import type { Definition, Listing } from '../methods/operation';
import { merged } from '../methods/options';
import { aggregation, Reader } from './read';
import { findTarget, sendCommand, storeOf, type Target, targetNamed } from './target';
import { refuseScripts } from './validate';
import { viewDefinition } from './views';
import { nameOf } from './write';

type Of<Kind extends Definition['kind']> = Extract<Definition, { kind: Kind }>;

/** Carries out DDL within one namespace. */
export class Definer {
  constructor(
    private readonly context: ExecutionContext,
    private readonly namespace: NamespaceRef,
  ) {}

  async run(collection: string, definition: Exclude<Definition, { kind: 'use' }>): Promise<void> {
    const { context, namespace } = this;
    switch (definition.kind) {
      case 'createCollection':
        return this.createCollection(definition);
      case 'createView': {
        const { name, on, pipeline, options } = definition;
        await new Reader(context, namespace).plan(aggregation(on, pipeline, options));
        return context.command({
          kind: 'createView',
          namespace,
          name,
          definition: viewDefinition(namespace.name, on, pipeline, options),
        });
      }
      case 'dropDatabase':
        return context.command({ kind: 'dropNamespace', name: namespace.name });
      case 'drop':
        return this.drop(collection);
      case 'rename':
        return this.rename(await targetNamed(context, namespace, collection), definition);
      case 'createIndexes':
      case 'dropIndexes':
        return this.changeIndexes(await targetNamed(context, namespace, collection), definition);
    }
  }

  async list(collection: string, { of, scale = 1 }: Listing): Promise<Document[]> {
    const { context, namespace } = this;
    if (of === 'statistics') {
      const figures = collection === '' ? await this.databaseStatistics() : await this.statistics(collection);
      const size = collection === '' ? 'dataSize' : 'size';
      return [new Map(figures).set(size, Math.floor(asInteger(figures.get(size)) / scale))];
    }
    if (of === 'collections') {
      const entities = await context.schemas.entities(namespace);
      return entities.map(({ name, kind, view }) => documentOf({ name, type: view ? 'view' : kind }));
    }
    const target = await targetNamed(context, namespace, collection);
    if (target.kind === 'collection' && !context.schemas.isRestricted(namespace, collection))
      return sendCommand(context, target, documentOf({ listIndexes: collection }), ['select']);
    const found = await context.schemas.entity(namespace, nameOf(target));
    return (found && !isView(found) ? found.indexes : []).map(({ name, fields, unique }) =>
      documentOf({ key: new Map(fields.map((field) => [field, 1])), name, unique: unique || undefined }),
    );
  }

  /** It reads every document, so the figures are exact, and mean the same on every store. Sizes are bytes of BSON. */
  private async statistics(collection: string): Promise<Document> {
    const { context, namespace } = this;
    const totals = documentOf({
      _id: null,
      count: documentOf({ $sum: 1 }),
      size: documentOf({ $sum: documentOf({ $bsonSize: '$$ROOT' }) }),
    });
    const command = aggregation(collection, [documentOf({ $group: totals })], new Map());
    const run = Reader.startRun(context, command);
    using hold = run.hold('stats');
    const [found] = await run.collect((await new Reader(context, namespace).plan(command)).open(run), hold);
    const [count, size] = [asInteger(found?.get('count') ?? 0), asInteger(found?.get('size') ?? 0)];
    const indexes = await this.list(collection, { kind: 'list', of: 'indexes' });
    const avgObjSize = count > 0 ? Math.floor(size / count) : undefined;
    return documentOf({
      ns: `${namespace.name}.${collection}`,
      count,
      size,
      avgObjSize,
      nindexes: indexes.length,
      ok: 1,
    });
  }

  private async databaseStatistics(): Promise<Document> {
    const entities = await this.context.schemas.entities(this.namespace);
    const parts: Document[] = [];
    for (const { name } of entities.filter(({ view }) => view !== 'plain')) parts.push(await this.statistics(name));
    const total = (field: string): number => parts.reduce((sum, part) => sum + asInteger(part.get(field)), 0);
    return documentOf({
      db: this.namespace.name,
      collections: parts.length,
      views: entities.length - parts.length,
      objects: total('count'),
      avgObjSize: total('size') / Math.max(1, total('count')),
      dataSize: total('size'),
      indexes: total('nindexes'),
      ok: 1,
    });
  }

  private change(change: SchemaChange): Promise<void> {
    return this.context.command({ kind: 'changeSchema', namespace: this.namespace, change });
  }

  /** As in Polypheny, one that exists is no error. */
  private async createCollection({ name, options, store: wanted }: Of<'createCollection'>): Promise<void> {
    const { context, namespace } = this;
    const store = await storeOf(context, namespace);
    if (!store)
      throw notSupported(`A collection in the ${namespace.model} namespace "${namespace.name}"`, {
        hint: '"use NAME" makes a document namespace.',
      });
    if (wanted !== undefined && wanted !== namespace.source && storeNamed(wanted) !== namespace.source) {
      throw notSupported(`A collection outside its namespace's store, "${namespace.source}",`, {
        hint: 'Use CREATE DOCUMENT NAMESPACE ... ON STORE.',
      });
    }
    if (options.has('create')) throw malformed('Unknown option "create".');
    refuseScripts([options]);
    const target = await targetNamed(context, namespace, name);
    if (target.kind !== 'collection') throw new TriviumError('ALREADY_EXISTS', `"${name}" is a view.`);
    await sendCommand(context, target, merged(documentOf({ create: name }), options), ['create']).catch(
      (error: unknown) => {
        if (!hasCode(error, 'ALREADY_EXISTS')) throw error;
      },
    );
  }

  private async drop(name: string): Promise<void> {
    const { context, namespace } = this;
    const target = await findTarget(context, namespace, name);
    if (target?.kind === 'view') return context.command({ kind: 'dropView', namespace, name, materialized: false });
    return target
      ? this.change({ kind: 'dropEntity', entity: nameOf(target), ifExists: true })
      : context.command({ kind: 'nothing' });
  }

  private async rename(target: Target, { to, dropTarget }: Of<'rename'>): Promise<void> {
    const { context, namespace } = this;
    const name = nameOf(target);
    if (name === to) throw malformed('A collection cannot be renamed to its own name.');
    if (dropTarget) {
      // The target must not be lost to a rename that then fails.
      if ((await context.schemas.entity(namespace, name))?.name !== name)
        throw new TriviumError('UNKNOWN_ENTITY', `There is no collection "${name}".`);
      await this.drop(to);
    }
    if (target.kind === 'view') return context.command({ kind: 'renameView', namespace, name, to });
    return this.change({ kind: 'alterEntity', entity: name, alteration: { kind: 'rename', to } });
  }

  private async changeIndexes(target: Target, definition: Of<'createIndexes' | 'dropIndexes'>): Promise<void> {
    if (target.kind === 'view') throw malformed(`"${target.view.name}" is a view, and has no indexes.`);
    if (target.kind === 'entity') {
      const alterations =
        definition.kind === 'createIndexes'
          ? definition.indexes.map((index) => addition(target.entity, index))
          : definition.indexes.flatMap((index) => removals(target.entity, index));
      for (const alteration of alterations)
        await this.change({ kind: 'alterEntity', entity: target.entity.name, alteration });
      return;
    }
    refuseScripts(definition.indexes);
    const commands =
      definition.kind === 'createIndexes'
        ? [documentOf({ createIndexes: target.name, indexes: definition.indexes })]
        : definition.indexes.map((index) => documentOf({ dropIndexes: target.name, index }));
    for (const command of commands) await sendCommand(this.context, target, command, ['create']);
  }
}

/** The names of a table's indexes are unique in its whole schema, so they start with the table's. */
const indexName = (table: Entity, name: string): string => `${table.name}_${name}`;

function addition(table: Entity, specification: Document): Alteration {
  const options = asOptions(specification, ['key', 'name'], ['unique', 'background']);
  const fields = sortFieldsOf(options.get('key')).map(({ path, direction }) => ({
    name: path.join('.'),
    descending: direction < 0,
  }));
  const index = { name: indexName(table, asText(options.get('name'))), fields, unique: options.get('unique') === true };
  return { kind: 'addIndex', index, ifNotExists: true };
}

function removals(table: Entity, wanted: Value): Alteration[] {
  const isWanted = ({ name, fields }: Entity['indexes'][number]): boolean =>
    typeof wanted === 'string'
      ? ['*', name].includes(wanted) || name === indexName(table, wanted)
      : String(fields) === String([...asDocument(wanted).keys()]);
  const found = table.indexes.filter((index) => !index.automatic && isWanted(index));
  if (found.length === 0 && wanted !== '*')
    throw new TriviumError('UNKNOWN_OBJECT', `There is no index ${briefly(wanted)}.`);
  return found.map(({ name }) => ({ kind: 'dropIndex', name }));
}
