import {
  type Delete,
  evaluateConstant,
  type Field,
  type Insert,
  type KeyedWrite,
  outputColumns,
  type Plan,
  targetOf,
  type Update,
  type Write,
} from '@trivium/algebra';
import { notSupported, required, TriviumError } from '@trivium/errors';
import { heldRows } from '@trivium/resources';
import {
  bsonUuidOf,
  type Document,
  formatType,
  isDocument,
  ObjectId,
  parseUuid,
  type Row,
  rowsOf,
  TimestampValue,
  toBson,
  typeOfValue,
  untyped,
  type Value,
} from '@trivium/values';
import { BSON } from 'mongodb';
import type { Command } from '../driver/concerns';
import { throwWriteError } from '../driver/errors';
import { MAX_DOCUMENT_BYTES, type Runner } from '../driver/runner';
import { bind, type Clause, type Code, hasType, isPlainName, orNull, when } from '../pipeline/code';
import { isObjectIdText, spellingsOf, storedForm } from '../pipeline/constants';
import { termOf } from '../pipeline/expression';
import { BY_CODE_POINT } from '../pipeline/code';
import { Faults } from '../pipeline/faults';
import { queryOf } from '../pipeline/query';
import { scanRelation } from '../pipeline/relation';
import { checked, literalCode, type Term } from '../pipeline/term';
import { assertVisible } from '../schema/names';
import { narrowed } from './narrowing';
import { select, type Setting } from './select';

const MAX_BATCH_ITEMS = 50_000;

interface WriteSetting extends Setting {
  /** The `_id`s among which an index found the documents to change. */
  readonly candidates?: readonly Value[];
}

/** A field that holds ObjectIds or UUIDs gets one for the text of one. A timestamp is cut to BSON's milliseconds. */
function toStored(value: Value, field: Field): Value {
  if (field.nativeType === 'objectId' && isObjectIdText(value)) return ObjectId.createFromHexString(value);
  if (field.nativeType === 'uuid' && typeof value === 'string') return bsonUuidOf(parseUuid(value) ?? '') ?? value;
  const stored = storedForm(
    value instanceof TimestampValue && !value.isInfinite ? TimestampValue.ofMillis(value.millis) : value,
  );
  if (stored !== undefined) return stored;
  throw notSupported(`Storing this ${formatType(typeOfValue(value))} in the MongoDB field "${field.name}"`, {
    hint: 'BSON cannot hold it. Cast it to text.',
  });
}

function asDocument(value: Value): Document {
  if (isDocument(value)) return value;
  throw new TriviumError('TYPE_MISMATCH', `A collection holds documents, not ${formatType(typeOfValue(value))}.`);
}

function documentFor(fields: readonly Field[], row: Row): Document {
  const entries = fields.flatMap((field, index): (readonly [string, Value])[] => {
    const value = toStored(row[index] ?? null, field);
    if (field.role === 'document') return [...asDocument(value)];
    // The server makes an `_id` that is left out.
    return field.name === '_id' && value === null ? [] : [[field.name, value]];
  });
  return new Map(entries);
}

/** One stage, so that every new value is computed from the document as it was. */
function assigning(fields: readonly Field[], codes: readonly Code[]): Clause[] {
  const whole = codes[fields.findIndex(({ role }) => role === 'document')];
  const pairs = fields.flatMap(({ name, role }, index) =>
    role ? [] : [{ k: { $literal: name }, v: orNull(codes[index] ?? null) }],
  );
  const base = whole === undefined ? ['$$ROOT'] : [{ _id: '$_id' }, whole];
  return [{ $replaceWith: { $mergeObjects: [...base, { $arrayToObject: [pairs] }] } }];
}

function assignedCode(term: Term, field: Field, faults: Faults): Code {
  if (term.constant !== undefined) return literalCode(toStored(untyped(term.constant, term.type), field));
  if (field.nativeType === 'uuid' && term.type.kind === 'text') {
    const to = { type: 'binData', subtype: 4 };
    return bind(checked(term, faults), (input) => ({ $convert: { input, to, format: 'uuid', onError: input } }));
  }
  if (field.nativeType !== 'objectId') return checked(term, faults);
  return bind(checked(term, faults), (input) => {
    const isHex = { $and: [hasType(input, 'string'), { $regexMatch: { input, regex: '^[0-9a-f]{24}\\z' } }] };
    return when(isHex, { $toObjectId: input }, input);
  });
}

/** `$set`, if every value is a constant. A time series takes no update by a pipeline. */
function settingConstants(fields: readonly Field[], terms: readonly (Term | undefined)[]): Clause | undefined {
  const entries: [string, unknown][] = [];
  for (const [index, field] of fields.entries()) {
    const term = terms[index];
    if (term?.constant === undefined || field.role || !isPlainName(field.name)) return undefined;
    entries.push([field.name, toBson(toStored(untyped(term.constant, term.type), field))]);
  }
  // `$set` would add several new fields in the order of their names.
  return entries.length === 1 ? { $set: new Map(entries) } : undefined;
}

/** The one statement of an UPDATE or DELETE that the server evaluates itself. */
function statementOf(write: Update | Delete, { parameters, candidates }: WriteSetting, faults: Faults): Clause {
  const [{ terms }, context] = [scanRelation(write.target), { parameters, faults }];
  const query = queryOf(write.conjuncts, terms, context);
  const target = {
    q: candidates ? { $and: [{ _id: { $in: toBson(candidates) } }, query] } : query,
    collation: BY_CODE_POINT,
  };
  if (write.kind === 'delete') return { ...target, limit: 0 };
  const fields = write.assignments.map(({ field }) => field);
  const values = write.assignments.map(({ value }) => value && termOf(value, terms, context));
  const codes = (): Code[] =>
    values.map((term, index) => (term ? assignedCode(term, required(fields[index]), faults) : null));
  return { ...target, u: settingConstants(fields, values) ?? assigning(fields, codes()), multi: true };
}

/** Matches the one document that has these values in the key's fields. */
function keyQuery(key: readonly Field[], row: Row): Clause {
  const tests = key.map((field, index): Clause => {
    const value = row[index] ?? null;
    if (field.role === 'document') return { $expr: { $eq: ['$$ROOT', literalCode(value)] } };
    // Two shards may hold one `_id`, once as an ObjectId and once as its text.
    const spellings = key.length === 1 ? spellingsOf(value) : [value];
    return { $or: spellings.map((each) => ({ [field.name]: { $eq: toBson(each) } })) };
  });
  return { $and: tests };
}

function keyedStatement({ kind, key, fields }: KeyedWrite, row: Row): Clause {
  if (key[0]?.name !== '_id') throw notSupported('Finding documents to change by anything but _id');
  // Without the shard key, a statement for one document might stop at the wrong shard.
  const [q, multi] = [keyQuery(key, row), key.some(({ role }) => role === 'document')];
  if (kind === 'deleteByKey') return { q, limit: multi ? 0 : 1 };
  const codes = fields.map((field, index) => literalCode(toStored(row[key.length + index] ?? null, field)));
  return { q, u: assigning(fields, codes), multi };
}

/** All of it is read before anything is written, so that a statement never sees its own changes. */
async function inputRows(input: Plan, setting: Setting, runner: Runner): Promise<Row[]> {
  let rows: Row[];
  if (input.kind === 'input') rows = (setting.inputs[input.index] ?? []).flatMap(rowsOf);
  else if (input.kind === 'values')
    rows = input.rows.map((row) => row.map((expr) => evaluateConstant(expr, setting.parameters)));
  else rows = await heldRows(select(input, setting, runner));
  const columns = outputColumns(input);
  return rows.map((row) => row.map((value, index) => untyped(value, required(columns[index]).type)));
}

/** Groups items so that each group fits in one command. */
function inCommands<T>(items: readonly T[]): T[][] {
  const groups: T[][] = [];
  let bytes = Infinity;
  for (const item of items) {
    const size = BSON.calculateObjectSize({ item });
    if (bytes + size > MAX_DOCUMENT_BYTES / 2 || groups.at(-1)?.length === MAX_BATCH_ITEMS)
      [bytes] = [0, groups.push([])];
    groups.at(-1)?.push(item);
    bytes += size;
  }
  return groups;
}

const verbs = {
  insert: ['insert', 'documents'],
  update: ['update', 'updates'],
  updateByKey: ['update', 'updates'],
  delete: ['delete', 'deletes'],
  deleteByKey: ['delete', 'deletes'],
} as const;

function itemsOf(
  write: Insert | Update | Delete | KeyedWrite,
  rows: readonly Row[],
  setting: WriteSetting,
  faults: Faults,
): unknown[] {
  if ('target' in write) return [statementOf(write, setting, faults)];
  // A transaction reads from one snapshot, and fails if it writes a document that has changed since: that is its lock.
  if (write.kind !== 'insert' && write.locksOnly) return [];
  return rows.map((row) =>
    write.kind === 'insert' ? toBson(documentFor(write.fields, row)) : keyedStatement(write, row),
  );
}

/** The commands that carry out a write, given the rows of its input. */
export function commandsOf(
  write: Write,
  rows: readonly Row[],
  setting: WriteSetting,
  faults = new Faults(),
): Command[] {
  if (write.kind === 'merge') throw notSupported('MERGE in MongoDB');
  const [{ name }, [verb, list]] = [targetOf(write), verbs[write.kind]];
  assertVisible(name);
  return inCommands(itemsOf(write, rows, setting, faults)).map((items) => ({ [verb]: name, [list]: items }));
}

/** Without a transaction nothing takes back what a write did before it failed. */
function partlyDone(error: unknown, changed: bigint, { kind }: Write): unknown {
  const isUncounted = kind === 'update' || kind === 'delete';
  if (!(error instanceof TriviumError) || (changed === 0n && !isUncounted)) return error;
  const kept = isUncounted ? 'Any documents that it had changed by then' : `The first ${changed} of its changes`;
  const message = `${error.message} The statement ran without a transaction. ${kept} remain.`;
  return new TriviumError(error.code === 'SAMPLE_MISFIT' ? 'TYPE_MISMATCH' : error.code, message);
}

/** Gives the number of documents that the write applied to. */
export async function runWrite(write: Write, setting: Setting, runner: Runner): Promise<bigint> {
  const rows = 'input' in write ? await inputRows(write.input, setting, runner) : [];
  const isSearched = write.kind === 'update' || write.kind === 'delete';
  const found = isSearched ? await narrowed(write.target, write.conjuncts, setting, runner) : undefined;
  const faults = new Faults();
  const candidates = found?.map((document) => document.get('_id') ?? null);
  const commands = commandsOf(write, rows, { ...setting, candidates }, faults);
  let count = 0n;
  try {
    for (const command of commands) {
      const reply = await runner.command(targetOf(write).namespace.container, command, true);
      count += BigInt(Number(reply.get('n')));
      throwWriteError(reply);
    }
  } catch (thrown) {
    const error = faults.translate(thrown);
    throw setting.inTransaction ? error : partlyDone(error, count, write);
  }
  return count;
}

/** Whether it is atomic without a transaction. */
export function insertsOneRow(write: Write, { inputs }: Setting): boolean {
  if (write.kind !== 'insert') return false;
  if (write.input.kind === 'values') return write.input.rows.length === 1;
  return (
    write.input.kind === 'input' && inputs[write.input.index]?.reduce((rows, { length }) => rows + length, 0) === 1
  );
}
