import type { Privilege } from '@trivium/algebra';
import type { ExecutionContext } from '@trivium/contracts';
import {
  asDocument,
  asDocuments,
  checkStorable,
  checkWriteCommand,
  errorOf,
  heapSize,
  isReplacement,
  malformed,
  runWriteCommand,
  withId,
} from '@trivium/documents';
import { required, toTriviumError, type TriviumError } from '@trivium/errors';
import { requireMemory } from '@trivium/resources';
import { type Document, documentOf, isList, TimestampValue } from '@trivium/values';
import type { WriteRequest, Writes } from '../methods/operation';
import { merged, pick } from '../methods/options';
import { RestrictedCollection } from '../restricted/writable-collection';
import { WritableTable } from '../tables/writable-table';
import { Reader } from './read';
import { type Sent, Tally } from './tally';
import { sendCommand, type Target } from './target';
import { refuseScripts, validate } from './validate';

/** Well below MongoDB's limits of 16 MB and 100,000 statements for one command. */
const COMMAND_BYTES = 4 * 2 ** 20;
/** The gateway and the adapter each encode a command in one go, while their other clients wait. */
const COMMAND_STATEMENTS = 2000;

/** For its copy with an `_id`, and that id in the answer. */
const BYTES_PER_REQUEST = 400;
const FEW_REQUESTS = 1000;

const LISTS = { insert: 'documents', update: 'updates', delete: 'deletes' } as const;

export const nameOf = (target: Target): string =>
  target.kind === 'collection' ? target.name : target.kind === 'view' ? target.view.name : target.entity.name;

/** The statements of a write command, with a `findAndModify` as its own one. */
const statementsOf = (command: Document): Document[] =>
  asDocuments(command.get('updates') ?? command.get('deletes') ?? (command.has('insert') ? [] : [command]));

const BLIND_OPERATORS = new Set(['$set', '$unset', '$setOnInsert', '$currentDate']);

/** Whether an update can fail in a way that quotes what is stored. A path can, if it meets a scalar, and so can a new `_id`. */
function readsOldValues(statement: Document): boolean {
  const update = statement.get('u');
  if (update === undefined) return false;
  if (isList(update)) return true;
  const operations = isReplacement(update) ? new Map([['$set', update]]) : asDocument(update);
  return [...operations].some(
    ([operator, fields]) =>
      !BLIND_OPERATORS.has(operator) ||
      [...asDocument(fields).keys()].some((name) => name === '_id' || name.includes('.')),
  );
}

/** As in SQL, changing documents by a filter or from their old values, or showing one, takes the right to read. */
export function privilegesOf(command: Document): Privilege[] {
  const statements = statementsOf(command);
  const needs = {
    select:
      command.has('findAndModify') ||
      statements.some((each) => asDocument(each.get('q')).size > 0 || readsOldValues(each)),
    insert: command.has('insert') || statements.some((each) => each.get('upsert') === true),
    update: command.has('update'),
    delete: command.has('delete') || command.get('remove') === true,
  };
  return (['select', 'insert', 'update', 'delete'] as const).filter((privilege) => needs[privilege]);
}

export function checkWrite(context: ExecutionContext, target: Target, command: Document): void {
  if (target.kind === 'view') throw malformed(`"${target.view.name}" is a view, and cannot be written to.`);
  const code = statementsOf(command).flatMap((statement) =>
    [...statement].filter(([name, value]) => name !== 'c' && (!['u', 'update'].includes(name) || isList(value))),
  );
  refuseScripts([command.get('let'), ...code.map(([, value]) => value)]);
  validate(target.kind === 'collection' && target.store === 'native', () =>
    checkWriteCommand(command, new TimestampValue(context.now)),
  );
}

/** MongoDB would keep half of a failed update of many documents, unless it runs in a transaction, which may conflict. */
function allOrNothing(context: ExecutionContext, send: () => Promise<Document>): Promise<Document> {
  const attempt = async (): Promise<Document> => {
    const reply = await send();
    const [failure] = asDocuments(reply.get('writeErrors') ?? []);
    if (failure) throw errorOf(failure);
    return reply;
  };
  return context.atomically(attempt, { repeatable: true });
}

/** The message of a duplicate key or a failed validation quotes fields that the write did not set. */
function withoutData(reply: Document): Document {
  const errmsg = 'The write failed on stored data, which only a user with SELECT may see.';
  const writeErrors = asDocuments(reply.get('writeErrors') ?? []).map((failure) =>
    merged(pick(failure, ['index', 'code', 'codeName']), documentOf({ errmsg })),
  );
  return merged(reply, documentOf({ writeErrors }));
}

/**
 * Runs a checked command, and gives its reply.
 * @param isKept each of its writes commits by itself, and stays even if a later one fails
 */
export async function runCommand(
  context: ExecutionContext,
  target: Target,
  command: Document,
  isKept = context.autoCommit,
): Promise<Document> {
  if (target.kind === 'collection' && !context.schemas.isRestricted(target.namespace, target.name)) {
    const limit = documentOf({ memoryBytes: target.store === 'stored' ? context.limits.queryMemoryBytes : undefined });
    const [reply] = await sendCommand(context, target, merged(command, limit), privilegesOf(command));
    const mayQuote = command.has('insert') || context.mayRead(target.namespace, target.name);
    return mayQuote ? required(reply, 'reply') : withoutData(required(reply, 'reply'));
  }
  const run = Reader.startRun(context, command);
  const writable =
    target.kind === 'entity'
      ? new WritableTable(context, target.entity, run, isKept)
      : new RestrictedCollection(context, required(target.kind === 'collection' ? target : undefined), run, isKept);
  return runWriteCommand(writable, command, new TimestampValue(context.now), run);
}

interface CommandBatch extends Sent {
  /** Set where its one request was refused before it was sent. */
  readonly refusal?: TriviumError;
}

function refusalOf({ kind, statement }: WriteRequest): TriviumError | undefined {
  const replacement =
    kind === 'update' && isReplacement(statement.get('u')) ? asDocument(statement.get('u')) : undefined;
  try {
    if (kind === 'insert' || replacement) checkStorable(replacement ?? statement);
    return undefined;
  } catch (thrown) {
    return toTriviumError(thrown);
  }
}

/** Runs of requests of one kind, each small enough for a command. */
function batchesOf(requests: readonly WriteRequest[]): CommandBatch[] {
  const batches: CommandBatch[] = [];
  let bytes = 0;
  for (const [start, request] of requests.entries()) {
    const [last, size, refusal] = [batches.at(-1), heapSize(request.statement), refusalOf(request)];
    const hasRoom = last && last.statements.length < COMMAND_STATEMENTS && bytes + size <= COMMAND_BYTES;
    const joins = hasRoom && last.kind === request.kind && !last.refusal && !refusal;
    if (joins) last.statements.push(request.statement);
    else batches.push({ start, kind: request.kind, statements: [request.statement], refusal });
    bytes = joins ? bytes + size : size;
  }
  return batches;
}

/** The commands that carry out the writes, each with the requests that it holds. */
export function commandsOf(target: Target, { requests, options }: Writes): [CommandBatch, Document][] {
  const hasIds = target.kind === 'collection';
  const identified = requests.map((each) =>
    hasIds && each.kind === 'insert' ? { ...each, statement: withId(each.statement) } : each,
  );
  return batchesOf(identified).map((batch) => {
    const { kind, statements } = batch;
    const own = pick(options, [
      'ordered',
      'maxTimeMS',
      kind === 'insert' ? '' : 'let',
      kind === 'delete' ? '' : 'bypassDocumentValidation',
    ]);
    return [batch, merged(documentOf({ [kind]: nameOf(target), [LISTS[kind]]: statements }), own)];
  });
}

/** @param isKept what is written stays even if a later write fails */
export async function runWrites(
  context: ExecutionContext,
  target: Target,
  writes: Writes,
  isKept = context.autoCommit,
): Promise<Document> {
  if (writes.requests.length > FEW_REQUESTS) requireMemory(writes.requests.length * BYTES_PER_REQUEST);
  const commands = commandsOf(target, writes);
  for (const [, command] of commands) checkWrite(context, target, command);
  const [first, second] = writes.requests;
  const needsTransaction =
    target.kind === 'collection' &&
    target.store === 'native' &&
    isKept &&
    !second &&
    first?.kind === 'update' &&
    first.statement.get('multi') === true;
  const run = (command: Document): Promise<Document> =>
    needsTransaction
      ? allOrNothing(context, () => runCommand(context, target, command))
      : runCommand(context, target, command, isKept);
  const tally = new Tally();
  for (const [batch, command] of commands) {
    if (batch.refusal) tally.failures.push({ position: batch.start, error: batch.refusal });
    else tally.add(batch, await run(command));
    if (tally.failures.length > 0 && (writes.options.get('ordered') !== false || !isKept)) break;
  }
  const error = tally.error(writes, isKept);
  if (error) throw error;
  return tally.result(writes.reports);
}
