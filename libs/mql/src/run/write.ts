import type { Privilege } from '@trivium/algebra';
import type { ExecutionContext } from '@trivium/contracts';
import {
  asDocument,
  asDocuments,
  asInteger,
  asText,
  checkStorable,
  checkWriteCommand,
  heapSize,
  isReplacement,
  malformed,
  runWriteCommand,
  shellText,
  withId,
} from '@trivium/document-runtime';
import { type ErrorCode, isErrorCode, required, toTriviumError, TriviumError } from '@trivium/errors';
import { type Document, documentOf, isList, TimestampValue, type Value } from '@trivium/values';
import type { WriteRequest, Writes } from '../methods/operation';
import { merged, pick } from '../methods/options';
import { WritableTable } from '../tables/writable-table';
import { Reader } from './read';
import { sendCommand, type Target } from './target';
import { refuseScripts, validate } from './validate';

/** Well below MongoDB's limits of 16 MB and 100,000 statements for one command. */
const COMMAND_BYTES = 4 * 2 ** 20;

const LISTS = { insert: 'documents', update: 'updates', delete: 'deletes' } as const;

export const nameOf = (target: Target): string =>
  target.kind === 'collection' ? target.name : target.kind === 'view' ? target.view.name : target.entity.name;

/** The statements of a write command, with a `findAndModify` as its own one. */
const statementsOf = (command: Document): Document[] =>
  asDocuments(command.get('updates') ?? command.get('deletes') ?? (command.has('insert') ? [] : [command]));

/** As in SQL, changing some documents by a filter or showing one takes the right to read. */
export function privilegesOf(command: Document): Privilege[] {
  const statements = statementsOf(command);
  const needs = {
    select: command.has('findAndModify') || statements.some((each) => asDocument(each.get('q')).size > 0),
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

/** Runs a checked command, and gives its reply. */
export async function runCommand(context: ExecutionContext, target: Target, command: Document): Promise<Document> {
  if (target.kind === 'collection') {
    const limit = documentOf({ memoryBytes: target.store === 'stored' ? context.limits.queryMemoryBytes : undefined });
    return required((await sendCommand(context, target, merged(command, limit), privilegesOf(command)))[0], 'reply');
  }
  const run = Reader.startRun(context, command);
  const table = new WritableTable(context, required(target.kind === 'entity' ? target.entity : undefined), run);
  return runWriteCommand(table, command, new TimestampValue(context.now), run);
}

interface CommandBatch {
  /** The position of its first request. */
  readonly start: number;
  readonly kind: WriteRequest['kind'];
  readonly statements: Document[];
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
    const joins = last?.kind === request.kind && !last.refusal && !refusal && bytes + size <= COMMAND_BYTES;
    if (joins) last.statements.push(request.statement);
    else batches.push({ start, kind: request.kind, statements: [request.statement], refusal });
    bytes = joins ? bytes + size : size;
  }
  return batches;
}

const mongoDbCodes = new Map<Value | undefined, ErrorCode>([
  [11000, 'DUPLICATE_KEY'],
  [66, 'CONSTRAINT_VIOLATION'],
  [121, 'CONSTRAINT_VIOLATION'],
  [14, 'TYPE_MISMATCH'],
  [112, 'TRANSACTION_CONFLICT'],
  [17419, 'LIMIT_EXCEEDED'],
  [17420, 'LIMIT_EXCEEDED'],
  [10334, 'LIMIT_EXCEEDED'],
]);

function errorOf(writeError: Document): TriviumError {
  const [name, hint] = [writeError.get('codeName'), writeError.get('hint')];
  const code = typeof name === 'string' && isErrorCode(name) ? name : mongoDbCodes.get(writeError.get('code'));
  const message = asText(writeError.get('errmsg')).replace(/[^.]$/, '$&.');
  return new TriviumError(code ?? 'INVALID_ARGUMENT', message, { hint: typeof hint === 'string' ? hint : undefined });
}

/** Adds up the replies to a statement's commands. */
class Tally {
  readonly failures: { readonly position: number; readonly error: TriviumError }[] = [];
  private readonly counts = { insertedCount: 0, matchedCount: 0, modifiedCount: 0, deletedCount: 0, upsertedCount: 0 };
  private readonly insertedIds = new Map<string, Value>();
  private readonly upsertedIds = new Map<string, Value>();

  add({ start, kind, statements }: CommandBatch, reply: Document): void {
    const positionOf = (entry: Document): number => start + asInteger(entry.get('index'));
    const [count, upserted] = [asInteger(reply.get('n')), asDocuments(reply.get('upserted') ?? [])];
    for (const failure of asDocuments(reply.get('writeErrors') ?? []))
      this.failures.push({ position: positionOf(failure), error: errorOf(failure) });
    for (const entry of upserted)
      if (entry.has('_id')) this.upsertedIds.set(String(positionOf(entry)), entry.get('_id') ?? null);
    this.counts[kind === 'insert' ? 'insertedCount' : kind === 'update' ? 'matchedCount' : 'deletedCount'] +=
      count - upserted.length;
    this.counts.upsertedCount += upserted.length;
    this.counts.modifiedCount += asInteger(reply.get('nModified') ?? 0);
    if (kind !== 'insert') return;
    statements.forEach(
      (document, index) =>
        document.has('_id') && this.insertedIds.set(String(start + index), document.get('_id') ?? null),
    );
  }

  result(reports: readonly string[]): Document {
    const { counts, insertedIds, upsertedIds } = this;
    const updateCount = BigInt(counts.insertedCount + counts.matchedCount + counts.deletedCount + counts.upsertedCount);
    const all = documentOf({
      updateCount,
      ...counts,
      insertedId: insertedIds.get('0'),
      insertedIds,
      upsertedId: upsertedIds.get('0'),
      upsertedIds,
    });
    return pick(all, ['updateCount', ...reports]);
  }

  /** The first failure, saying what was written all the same. */
  error({ requests, reports }: Writes, isKept: boolean): TriviumError | undefined {
    const [first] = this.failures;
    if (!first || requests.length === 1) return first?.error;
    const positions = this.failures.slice(0, 20).map(({ position }) => position);
    const written = isKept ? `Written: ${shellText(pick(documentOf(this.counts), reports))}.` : 'Nothing is kept.';
    const summary = `${this.failures.length} of ${requests.length} failed, at index ${positions.join(', ')}. ${written}`;
    return new TriviumError(first.error.code, `${first.error.message} ${summary}`, first.error.context);
  }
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
  const commands = commandsOf(target, writes);
  for (const [, command] of commands) checkWrite(context, target, command);
  const tally = new Tally();
  for (const [batch, command] of commands) {
    if (batch.refusal) tally.failures.push({ position: batch.start, error: batch.refusal });
    else tally.add(batch, await runCommand(context, target, command));
    if (tally.failures.length > 0 && (writes.options.get('ordered') !== false || !isKept)) break;
  }
  const error = tally.error(writes, isKept);
  if (error) throw error;
  return tally.result(writes.reports);
}
