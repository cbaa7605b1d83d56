import type { DocumentFragment } from '@trivium/algebra';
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
  leadingStages,
  optional,
  PLAIN_ENVIRONMENT,
  Run,
  runWriteCommand,
  shellText,
} from '@trivium/documents';
import { notSupported, TriviumError } from '@trivium/errors';
import { type Batch, type Document, documentOf, TimestampValue } from '@trivium/values';
import type { Database } from '../../driver/database';
import { Collection, tableOf } from '../catalog';
import { createIndexes, dropIndexes, specificationsOf } from '../indexes';
import { StoredCollection } from '../writable-collection';
import { planRead } from './read';
import { selectRows } from './select';

const OK = documentOf({ ok: 1 });

/** A command's first field is its verb, and holds the name of the collection. */
function verbOf(command: Document): [verb: string, collection: string] {
  const [[verb, name] = ['', null]] = command;
  return [verb, asText(name)];
}

const isRead = (verb: string): boolean => verb === 'find' || verb === 'aggregate';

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

async function reply(collection: Collection, command: Document, now: TimestampValue, run: Run): Promise<Document[]> {
  const { db } = collection;
  const [verb] = verbOf(command);
  switch (verb) {
    case 'insert':
    case 'update':
    case 'delete':
    case 'findAndModify': {
      const target = new StoredCollection(collection, run, command.get('bypassDocumentValidation') === true);
      return [await runWriteCommand(target, command, now, run)];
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

/** Runs a MongoDB command. The gateway adds `memoryBytes`, its limit for one query. */
export async function* executeCommand(db: Database, { namespace, command }: DocumentFragment): AsyncGenerator<Batch> {
  const [verb, name] = verbOf(command);
  const now = TimestampValue.ofMillis(Date.now());
  const run = new Run({
    signal: db.signal,
    memoryBytes: asInteger(command.get('memoryBytes') ?? defaultLimits.queryMemoryBytes),
    maxMillis: optional(command.get('maxTimeMS'), asInteger),
  });
  const collection = new Collection(db, namespace.container, name);
  yield* isRead(verb)
    ? planRead(collection.table, command, environmentOf(command, now)).run(db, run)
    : inDocumentBatches([await reply(collection, command, now, run)]);
}

/** The SQL that finds the documents, then what the adapter does with them. */
export function explainCommand({ namespace, command }: DocumentFragment): string {
  const [verb, name] = verbOf(command);
  const [table, now] = [tableOf(namespace.container, name), TimestampValue.ofMillis(Date.now())];
  const oneLine = (sql: string): string => sql.replace(/\n\s*/g, ' ');
  if (isRead(verb)) {
    const { statement, rest } = planRead(table, command, environmentOf(command, now));
    return oneLine(statement.text) + (rest.length > 0 ? ` -- then ${shellText(rest)}` : '');
  }
  const [statement] = asDocuments(command.get('updates') ?? command.get('deletes') ?? [command]);
  const $match = statement?.get('q') ?? statement?.get('query');
  if (!statement || $match === undefined) return `${verb} ${table}`;
  const { text } = selectRows(table, 'seq', leadingStages([documentOf({ $match })]), environmentOf(statement, now));
  return `${text} -- then ${verb}`;
}
