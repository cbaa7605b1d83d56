import { changesData, type DocumentFragment } from '@trivium/algebra';
import { notSupported, TriviumError } from '@trivium/errors';
import {
  type Batch,
  batchOf,
  concatenate,
  decodeDocument,
  isDocument,
  isList,
  toBson,
  types,
  type Value,
} from '@trivium/values';
import { withNamedErrors } from '../driver/errors';
import type { Command } from '../driver/concerns';
import type { Runner } from '../driver/runner';
import { assertVisible, isHidden } from '../schema/names';

/** MongoDB refuses them in a transaction, and aborts it. */
const LISTINGS = ['listIndexes', 'listCollections'];
const CURSOR_COMMANDS = ['find', 'aggregate', ...LISTINGS];
/** Each names the one collection that it acts on. */
const REPLY_COMMANDS = [
  ...['count', 'distinct', 'insert', 'update', 'delete', 'findAndModify'],
  ...['create', 'drop', 'renameCollection', 'createIndexes', 'dropIndexes'],
];

/** Sessions and transactions are the adapter's own. */
const RESERVED_OPTION = /^\$|^(lsid|txnNumber|startTransaction|autocommit|stmtIds?)$/;

/** They run JavaScript, or see beyond the database. */
const REFUSED_OPERATORS = new Set([
  ...['$where', '$function', '$accumulator'],
  ...['$currentOp', '$listLocalSessions', '$listSessions', '$listCatalog', '$queryStats', '$mergeCursors'],
]);

/** The option in which each stage names another collection, unless the stage's whole value is that name. */
const FOREIGN_OPTIONS: ReadonlyMap<string, string> = new Map([
  ['$lookup', 'from'],
  ['$graphLookup', 'from'],
  ['$unionWith', 'coll'],
  ['$merge', 'into'],
  ['$out', 'coll'],
]);

function checkTarget(target: Value | undefined, database: string): void {
  if (typeof target === 'string') return assertVisible(target);
  if (!isDocument(target)) return;
  if (target.has('db') && target.get('db') !== database) {
    throw new TriviumError('PERMISSION_DENIED', 'A command cannot reach outside its own database.');
  }
  checkTarget(target.get('coll'), database);
}

function checkOperators(value: Value | undefined, database: string): void {
  if (isList(value)) for (const item of value) checkOperators(item, database);
  if (!isDocument(value)) return;
  for (const [name, inner] of value) {
    if (REFUSED_OPERATORS.has(name)) throw notSupported(name);
    const option = FOREIGN_OPTIONS.get(name);
    if (option)
      for (const target of [inner, isDocument(inner) ? inner.get(option) : undefined]) checkTarget(target, database);
    if (name !== '$literal') checkOperators(inner, database);
  }
}

/** The command as it is sent, once it is sure to touch only the visible collections of its own database. */
export function confine({ command, namespace: { container } }: DocumentFragment): { verb: string; command: Command } {
  const [verb = '', collection] = command.entries().next().value ?? [];
  if (![...CURSOR_COMMANDS, ...REPLY_COMMANDS].includes(verb)) throw notSupported(`The MongoDB command "${verb}"`);
  // A UUID could stand for any collection.
  if (typeof collection !== 'string' && verb !== 'listCollections' && !(verb === 'aggregate' && collection === 1)) {
    throw new TriviumError('INVALID_STATEMENT', `The command "${verb}" needs the name of a collection.`);
  }
  for (const [name, value] of command) {
    if (RESERVED_OPTION.test(name)) throw notSupported(`The option "${name}"`);
    if (name === verb || name === 'viewOn' || name === 'to') checkTarget(value, container);
    if (name !== 'documents') checkOperators(value, container);
  }
  const inFull = (name: string, value: Value): unknown =>
    verb === 'renameCollection' && (name === verb || name === 'to') && typeof value === 'string'
      ? `${container}.${value}`
      : toBson(value);
  return { verb, command: Object.fromEntries([...command].map(([name, value]) => [name, inFull(name, value)])) };
}

function listsHidden(listing: Buffer): boolean {
  const name = decodeDocument(listing).get('name');
  return typeof name === 'string' && isHidden(name);
}

export async function* runCommand(fragment: DocumentFragment, runner: Runner): AsyncGenerator<Batch> {
  const { verb, command } = confine(fragment);
  if (LISTINGS.includes(verb) && runner.session.inTransaction()) {
    const outside = runner.inNewSession();
    try {
      yield* runCommand(fragment, outside);
      return;
    } finally {
      await outside.session.endSession();
    }
  }
  const database = verb === 'renameCollection' ? 'admin' : fragment.namespace.container;
  if (!CURSOR_COMMANDS.includes(verb)) {
    yield batchOf(
      [types.document],
      [[withNamedErrors(await runner.command(database, command, changesData(fragment)))]],
    );
    return;
  }
  for await (const found of runner.cursor(database, command, changesData(fragment))) {
    const documents = verb === 'listCollections' ? found.filter((listing) => !listsHidden(listing)) : found;
    const vector = { layout: 'bytes', ...concatenate(documents), type: types.document, validity: undefined } as const;
    yield { length: documents.length, vectors: [vector] };
  }
}
