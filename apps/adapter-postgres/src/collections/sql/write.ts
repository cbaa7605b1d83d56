import {
  ColumnFactory,
  type Delete,
  type Field,
  filter,
  type Insert,
  type KeyedWrite,
  literal,
  outputColumns,
  passThrough,
  type Plan,
  project,
  targetOf,
  type Update,
  type Write,
} from '@trivium/algebra';
import { defaultLimits } from '@trivium/contracts';
import {
  asDocument,
  checkSameId,
  checkStorable,
  valueKey,
  PLAIN_ENVIRONMENT,
  Run,
  withField,
  withId,
} from '@trivium/documents';
import { notSupported } from '@trivium/errors';
import {
  type Batch,
  type Batches,
  bsonUuidOf,
  type Document,
  documentOf,
  ObjectId,
  parseUuid,
  type Row,
  untyped,
  type Value,
  valueAt,
} from '@trivium/values';
import type { Collection } from '../catalog';
import { entryOf, type StoredEntry } from '../entries';
import { StoredCollection } from '../writable-collection';
import { hasTrait } from './describe';
import { ENTRY_FIELDS } from './scan';

type Read = (plan: Plan) => Batches;

/** Ids of the columns that a write adds to its plan, far above any of the gateway's. */
const FIRST_OWN_COLUMN = 2 ** 30;

/** All of it is read before anything is written, so that a statement never sees its own changes. */
async function* chunksOf(plan: Plan, read: Read): AsyncGenerator<Row[]> {
  const batches: Batch[] = [];
  for await (const batch of read(plan)) batches.push(batch);
  const columns = outputColumns(plan);
  for (const { length, vectors } of batches) {
    yield Array.from({ length }, (_, row) =>
      vectors.map((vector, column) => untyped(valueAt(vector, row), columns[column]?.type ?? vector.type)),
    );
  }
}

/** A field that holds ObjectIds or UUIDs gets one for the text of one. */
function stored(value: Value, field: Field): Value {
  if (typeof value !== 'string') return value;
  if (hasTrait(field, 'uuid')) return bsonUuidOf(parseUuid(value) ?? '') ?? value;
  return hasTrait(field, 'objectId') && /^[\da-f]{24}$/.test(value) ? new ObjectId(value) : value;
}

/** The whole document is assigned first, and the fields then go on top of it. */
function assigned(document: Document, fields: readonly Field[], values: Row): Document {
  const whole = values[fields.findIndex(({ role }) => role === 'document')];
  const base =
    whole === undefined ? document : new Map([...documentOf({ _id: document.get('_id') }), ...asDocument(whole)]);
  return fields.reduce(
    (result, field, index) =>
      field.role ? result : withField(result, [field.name], stored(values[index] ?? null, field)),
    base,
  );
}

const updated = ({ document }: StoredEntry, fields: readonly Field[], values: Row): Document =>
  checkStorable(checkSameId(document, assigned(document, fields, values)));

async function insert(target: StoredCollection, { input, fields }: Insert, read: Read): Promise<number> {
  let count = 0;
  for await (const rows of chunksOf(input, read)) {
    const documents = rows.map((row) => assigned(new Map(), fields, row));
    const isIdGiven = !fields.some(({ name }) => name === '_id');
    await target.insert(
      documents.map((each) =>
        checkStorable(withId(each.get('_id') === null && !isIdGiven ? withField(each, ['_id'], undefined) : each)),
      ),
    );
    count += rows.length;
  }
  return count;
}

const plans = new WeakMap<Update | Delete, Plan>();

/** Each document that the write applies to, with its new values. */
function changesOf(write: Update | Delete): Plan {
  const factory = new ColumnFactory(FIRST_OWN_COLUMN);
  const entry = ENTRY_FIELDS.map((field) => ({ ...factory.create(field.name, field.type), field }));
  const values = (write.kind === 'update' ? write.assignments : []).map(
    ({ field, value = literal(null, field.type) }) => ({
      column: factory.create(field.name, value.type),
      expr: value,
    }),
  );
  const rows = filter({ ...write.target, columns: [...write.target.columns, ...entry] }, write.conjuncts);
  return project(rows, [...entry.map(passThrough), ...values]);
}

/** A document that another writer changed meanwhile is worked out again, as PostgreSQL does for a row. */
async function changeSearched(target: StoredCollection, write: Update | Delete, read: Read): Promise<number> {
  const plan = plans.get(write) ?? changesOf(write);
  plans.set(write, plan);
  const fields = write.kind === 'update' ? write.assignments.map(({ field }) => field) : undefined;
  let count = 0;
  for (let pending: ReadonlySet<Value | undefined> | undefined; pending?.size !== 0;) {
    const lost = new Set<Value | undefined>();
    for await (const rows of chunksOf(plan, read)) {
      const changes = rows
        .filter(([, seq]) => pending?.has(seq) ?? true)
        .map((row) => {
          const entry = entryOf(row);
          return { entry, next: fields && updated(entry, fields, row.slice(ENTRY_FIELDS.length)) };
        });
      const missed = await target.swap(changes);
      for (const { current } of missed) if (current) lost.add(current.seq);
      count += changes.length - missed.length;
    }
    pending = lost;
  }
  return count;
}

async function changeByKey(
  target: StoredCollection,
  { kind, key, fields, input, locksOnly }: KeyedWrite,
  read: Read,
): Promise<number> {
  if (key.length !== 1 || key[0]?.name !== '_id') throw notSupported('Finding documents to change by anything but _id');
  let count = 0;
  for await (const rows of chunksOf(input, read)) {
    const valuesById = new Map(rows.map(([id, ...values]) => [valueKey(id), values]));
    const byId = documentOf({ _id: documentOf({ $in: rows.map(([id = null]) => id) }) });
    for await (let entries of target.select({
      filter: byId,
      sort: undefined,
      isSingle: false,
      environment: PLAIN_ENVIRONMENT,
    })) {
      if (locksOnly) await target.lock(entries);
      while (!locksOnly && entries.length > 0) {
        const nextOf = (entry: StoredEntry): Document | undefined =>
          kind === 'updateByKey'
            ? updated(entry, fields, valuesById.get(valueKey(entry.document.get('_id'))) ?? [])
            : undefined;
        const missed = await target.swap(entries.map((entry) => ({ entry, next: nextOf(entry) })));
        count += entries.length - missed.length;
        entries = missed.flatMap(({ current }) => current ?? []);
      }
    }
  }
  return count;
}

/** A SQL write on a collection. Gives the number of documents that it applied to. */
export function writeCollection(collection: Collection, write: Write, read: Read): Promise<number> {
  const target = new StoredCollection(
    collection,
    { entity: targetOf(write), read },
    new Run({ signal: collection.db.signal, memoryBytes: defaultLimits.queryMemoryBytes }),
  );
  if (write.kind === 'merge') throw notSupported('MERGE inside PostgreSQL on a collection');
  if (write.kind === 'insert') return insert(target, write, read);
  return 'target' in write ? changeSearched(target, write, read) : changeByKey(target, write, read);
}
