import { errorCodes, required, TriviumError } from '@trivium/errors';
import { type Document, documentOf, type TimestampValue, type Value } from '@trivium/values';
import { environmentOf, withConstants } from '../environment';
import { compileFindProjection } from '../find-projection';
import { compileFilter } from '../match/matcher';
import type { Run } from '../run';
import { compileUpdate, isReplacement, seedOf, type Update } from '../update/compile';
import { asDocument, asDocuments, asInteger, optional } from '../values/expect';
import type { Entry, WritableCollection } from './collection';
import { mergeTogether } from './merge';
import { type Modification, modify, type Outcome } from './modify';
import { checkStorable, withId } from './storable';

/** One statement of an `update` or `delete` command, under the names that they share. */
function modificationOf(statement: Document, command: Document, now: TimestampValue): Modification {
  const settings = documentOf({ collation: statement.get('collation'), let: command.get('let') });
  const constants = asDocument(statement.get('c') ?? new Map());
  const environment = withConstants(environmentOf(settings, now), constants);
  const [filter, written] = [asDocument(statement.get('q') ?? new Map()), statement.get('u')];
  const change = optional(written, (each) => compileUpdate(each, statement.get('arrayFilters'), environment));
  // `$merge` supplies the document to insert, and runs its pipeline only on a match.
  const supplied = statement.get('upsertSupplied') === true ? asDocument(constants.get('new')) : undefined;
  const update: Update | undefined =
    change &&
    ((document, isInsert, position) => (isInsert && supplied ? supplied : change(document, isInsert, position)));
  return {
    filter,
    environment,
    update,
    written,
    sort: optional(statement.get('sort'), asDocument),
    isSingle: statement.has('limit') ? asInteger(statement.get('limit')) === 1 : statement.get('multi') !== true,
    seed: statement.get('upsert') === true ? () => seedOf(filter, isReplacement(written)) : undefined,
  };
}

const statementsOf = (command: Document): Document[] =>
  command.has('findAndModify')
    ? [new Map([...command, ...documentOf({ q: command.get('query'), u: command.get('update') })])]
    : asDocuments(command.get('updates') ?? command.get('deletes') ?? []);

/** Refuses a command that is wrong whatever the data, before any of it is run. */
export function checkWriteCommand(command: Document, now: TimestampValue): void {
  for (const statement of statementsOf(command)) {
    const { filter, environment } = modificationOf(statement, command, now);
    compileFilter(filter, environment);
    compileFindProjection(command.get('fields'), filter, environment);
  }
}

/** Collects the failures of a command's statements, as MongoDB's `writeErrors`. */
class Failures {
  readonly errors: Document[] = [];

  constructor(
    private readonly isOrdered: boolean,
    private readonly areSurvived: boolean,
  ) {}

  get mustStop(): boolean {
    return this.isOrdered && this.errors.length > 0;
  }

  /** Only what is wrong with one statement is its own failure. A lost connection or a cancellation ends the command. */
  check(thrown: unknown): TriviumError {
    const isOwn =
      thrown instanceof TriviumError &&
      (thrown.code === 'LIMIT_EXCEEDED' ||
        (errorCodes[thrown.code].fault === 'user' && /^(2[23]|42|0A)/.test(thrown.sqlState)));
    if (isOwn && this.areSurvived && thrown.code !== 'PERMISSION_DENIED') return thrown;
    throw thrown;
  }

  add(index: number, thrown: unknown): void {
    const { code, message, context } = this.check(thrown);
    this.errors.push(documentOf({ index, codeName: code, errmsg: message, hint: context.hint }));
  }
}

/** Tries all at once, and on a failure each half, so that a few bad documents cost a few more round trips. */
async function insertAll<E extends Entry>(
  collection: WritableCollection<E>,
  documents: readonly Document[],
  first: number,
  failures: Failures,
): Promise<number> {
  if (documents.length === 0 || failures.mustStop) return 0;
  try {
    await collection.insert(documents.map((each) => checkStorable(collection.hasIds ? withId(each) : each)));
    return documents.length;
  } catch (thrown) {
    if (documents.length === 1) {
      failures.add(first, thrown);
      return 0;
    }
    failures.check(thrown);
  }
  const half = documents.length >>> 1;
  const inserted = await insertAll(collection, documents.slice(0, half), first, failures);
  return inserted + (await insertAll(collection, documents.slice(half), first + half, failures));
}

async function findAndModify<E extends Entry>(
  collection: WritableCollection<E>,
  command: Document,
  now: TimestampValue,
  run: Run,
): Promise<Document> {
  const modification = modificationOf(required(statementsOf(command)[0]), command, now);
  const project = compileFindProjection(command.get('fields'), modification.filter, modification.environment);
  const { before, after } = await modify(collection, modification, run);
  const value = command.get('new') === true ? after : before;
  return documentOf({ value: value ? project(value) : null });
}

/** Runs MongoDB's `insert`, `update`, `delete` or `findAndModify` command, and gives its reply. */
export async function runWriteCommand<E extends Entry>(
  collection: WritableCollection<E>,
  command: Document,
  now: TimestampValue,
  run: Run,
): Promise<Document> {
  if (command.has('findAndModify')) return findAndModify(collection, command, now, run);
  const failures = new Failures(command.get('ordered') !== false, collection.survivesFailure);
  const upserted: Value[] = [];
  let [n, nModified] = [await insertAll(collection, asDocuments(command.get('documents') ?? []), 0, failures), 0];
  const statements = statementsOf(command);
  // Only `$merge` gives its updates constants.
  const isMerge = statements.length > 1 && statements.every((statement) => statement.has('c'));
  const merges = isMerge && collection.hasIds ? statements.map((each) => modificationOf(each, command, now)) : [];
  const outcomes = new Map<Modification, Outcome>();
  // Whatever fails here fails again by itself, and is then reported in its place.
  await mergeTogether(collection, merges, outcomes, run).catch((thrown: unknown) => failures.check(thrown));
  for (const [index, statement] of statements.entries()) {
    if (failures.mustStop) break;
    try {
      const modification = merges[index] ?? modificationOf(statement, command, now);
      const { matched, modified, isUpsert, after } =
        outcomes.get(modification) ?? (await modify(collection, modification, run));
      [n, nModified] = [n + (isUpsert ? 1 : matched), nModified + modified];
      if (isUpsert) upserted.push(documentOf({ index, _id: after?.get('_id') }));
    } catch (thrown) {
      failures.add(index, thrown);
    }
  }
  return documentOf({ n, nModified, upserted, writeErrors: failures.errors });
}
