import type { DocumentFragment, EntityRef, Plan } from '@trivium/algebra';
import { defaultLimits } from '@trivium/contracts';
import {
  asDocument,
  asDocuments,
  asInteger,
  asText,
  briefly,
  compileFilter,
  environmentOf,
  inDocumentBatches,
  optional,
  PLAIN_ENVIRONMENT,
  Run,
  runWriteCommand,
} from '@trivium/documents';
import { notSupported, TriviumError } from '@trivium/errors';
import { type Batch, type Document, documentOf, TimestampValue } from '@trivium/values';
import type { Database } from '../driver/database';
import { Collection, tableOf } from './catalog';
import { createIndexes, dropIndexes, specificationsOf } from './indexes';
import { type Reads, selectionFor, StoredCollection } from './writable-collection';

const OK = documentOf({ ok: 1 });

/** A command's first field is its verb, and holds the name of the collection. */
function verbOf(command: Document): [verb: string, collection: string] {
  const [[verb, name] = ['', null]] = command;
  return [verb, asText(name)];
}

const entityOf = ({ namespace, command }: DocumentFragment): EntityRef => ({
  namespace,
  name: verbOf(command)[1],
  kind: 'collection',
});

async function create(collection: Collection, command: Document): Promise<Document[]> {
  const defaults = documentOf({
    create: collection.name,
    validationLevel: 'strict',
    validationAction: 'error',
    capped: false,
  });
  const refused = [...command].find(([name, value]) => name !== 'validator' && value !== defaults.get(name));
  if (refused) throw notSupported(`The collection option ${refused[0]}: ${briefly(refused[1])} outside MongoDB itself`);
  const validator = optional(command.get('validator'), asDocument);
  compileFilter(validator, PLAIN_ENVIRONMENT);
  if (await collection.create(validator)) return [OK];
  throw new TriviumError('ALREADY_EXISTS', `The collection "${collection.name}" already exists.`);
}

async function reply(collection: Collection, command: Document, reads: Reads, run: Run): Promise<Document[]> {
  const { db } = collection;
  const [verb] = verbOf(command);
  switch (verb) {
    case 'insert':
    case 'update':
    case 'delete':
    case 'findAndModify': {
      const target = new StoredCollection(collection, reads, run, command.get('bypassDocumentValidation') === true);
      return [await runWriteCommand(target, command, TimestampValue.ofMillis(Date.now()), run)];
    }
    case 'create':
      return create(collection, command);
    case 'createIndexes':
      return db.atomically(() => createIndexes(collection, asDocuments(command.get('indexes')))).then(() => [OK]);
    case 'dropIndexes':
      return db.atomically(() => dropIndexes(collection, command.get('index') ?? null)).then(() => [OK]);
    case 'listIndexes': {
      const definition = await collection.definition();
      if (definition) return specificationsOf(definition.indexes);
      throw new TriviumError('UNKNOWN_ENTITY', `There is no collection "${collection.name}".`);
    }
    default:
      throw notSupported(`The command ${verb} on a collection in PostgreSQL`);
  }
}

/** Runs a MongoDB command that writes or defines. Reads arrive as plans. The gateway adds `memoryBytes`, its limit for one query. */
export async function* executeCommand(
  db: Database,
  fragment: DocumentFragment,
  read: Reads['read'],
): AsyncGenerator<Batch> {
  const { command } = fragment;
  const entity = entityOf(fragment);
  const run = new Run({
    signal: db.signal,
    memoryBytes: asInteger(command.get('memoryBytes') ?? defaultLimits.queryMemoryBytes),
    maxMillis: optional(command.get('maxTimeMS'), asInteger),
  });
  const collection = new Collection(db, entity.namespace.container, entity.name);
  yield* inDocumentBatches([await reply(collection, command, { entity, read }, run)]);
}

/** The SQL that finds the documents, then what the adapter does with them. */
export function explainCommand(fragment: DocumentFragment, sqlOf: (plan: Plan) => string): string {
  const { namespace, command } = fragment;
  const [verb, name] = verbOf(command);
  const [statement] = asDocuments(command.get('updates') ?? command.get('deletes') ?? [command]);
  const filter = statement?.get('q') ?? statement?.get('query');
  if (!statement || filter === undefined) return `${verb} ${tableOf(namespace.container, name)}`;
  const environment = environmentOf(statement, TimestampValue.ofMillis(Date.now()));
  const wanted = { filter: asDocument(filter), sort: undefined, isSingle: false, environment };
  return `${sqlOf(selectionFor(entityOf(fragment), wanted).plan)} -- then ${verb}`;
}
