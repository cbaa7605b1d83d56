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
import {
  collectRows,
  type Document,
  formatType,
  isDocument,
  ObjectId,
  type Row,
  rowsOf,
  TimestampValue,
  toBson,
  typeOfValue,
  untyped,
  type Value,
} from '@trivium/values';
import { BSON } from 'mongodb';
import { throwWriteError } from '../driver/errors';
import { type Command, MAX_DOCUMENT_BYTES, type Runner } from '../driver/runner';
import { bind, type Clause, type Code, hasType, orNull, when } from '../pipeline/code';
import { isObjectIdText, spellingsOf, storedForm } from '../pipeline/constants';
import { termOf } from '../pipeline/expression';
import { Faults } from '../pipeline/faults';
import { queryOf } from '../pipeline/query';
import { scanRelation } from '../pipeline/relation';
import { checked, literalCode, type Term } from '../pipeline/term';
import { assertVisible } from '../schema/names';
import { BY_CODE_POINT, select, type Setting } from './select';

const MAX_BATCH_ITEMS = 50_000;

/** A field that holds ObjectIds gets one for the text of one. A timestamp is cut to BSON's milliseconds. */
function toStored(value: Value, field: Field): Value {
  if (field.nativeType === 'objectId' && isObjectIdText(value)) return ObjectId.createFromHexString(value);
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
  if (field.nativeType !== 'objectId') return checked(term, faults);
  return bind(checked(term, faults), (input) => {
    const isHex = { $and: [hasType(input, 'string'), { $regexMatch: { input, regex: '^[0-9a-f]{24}\\z' } }] };
    return when(isHex, { $toObjectId: input }, input);
  });
}

/** The one statement of an UPDATE or DELETE that the server evaluates itself. */
function statementOf(write: Update | Delete, { parameters }: Setting, faults: Faults): Clause {
  const [{ terms }, context] = [scanRelation(write.target), { parameters, faults }];
  const target = { q: queryOf(write.conjuncts, terms, context), collation: BY_CODE_POINT };
  if (write.kind === 'delete') return { ...target, limit: 0 };
  const codes = write.assignments.map(({ field, value }) =>
    value ? assignedCode(termOf(value, terms, context), field, faults) : null,
  );
  return {
    ...target,
    u: assigning(
      write.assignments.map(({ field }) => field),
      codes,
    ),
    multi: true,
  };
}

function keyedStatement({ kind, key, fields }: KeyedWrite, row: Row): Clause {
  if (key.length !== 1 || key[0]?.name !== '_id') throw notSupported('Finding documents to change by anything but _id');
  const q = { $or: spellingsOf(row[0] ?? null).map((id) => ({ _id: { $eq: toBson(id) } })) };
  if (kind === 'deleteByKey') return { q, limit: 1 };
  return {
    q,
    u: assigning(
      fields,
      fields.map((field, index) => literalCode(toStored(row[1 + index] ?? null, field))),
    ),
  };
}

/** All of it is read before anything is written, so that a statement never sees its own changes. */
async function inputRows(input: Plan, setting: Setting, runner: Runner): Promise<Row[]> {
  let rows: Row[];
  if (input.kind === 'input') rows = (setting.inputs[input.index] ?? []).flatMap(rowsOf);
  else if (input.kind === 'values')
    rows = input.rows.map((row) => row.map((expr) => evaluateConstant(expr, setting.parameters)));
  else rows = await collectRows(select(input, setting, runner));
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
  setting: Setting,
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
export function commandsOf(write: Write, rows: readonly Row[], setting: Setting, faults = new Faults()): Command[] {
  if (write.kind === 'merge') throw notSupported('MERGE in MongoDB');
  const [{ name }, [verb, list]] = [targetOf(write), verbs[write.kind]];
  assertVisible(name);
  return inCommands(itemsOf(write, rows, setting, faults)).map((items) => ({ [verb]: name, [list]: items }));
}

/** Gives the number of documents that the write applied to. */
export async function runWrite(write: Write, setting: Setting, runner: Runner): Promise<bigint> {
  const rows = 'input' in write ? await inputRows(write.input, setting, runner) : [];
  const faults = new Faults();
  let count = 0n;
  try {
    for (const command of commandsOf(write, rows, setting, faults)) {
      const reply = await runner.command(targetOf(write).namespace.container, command, true);
      throwWriteError(reply);
      count += BigInt(Number(reply.get('n')));
    }
  } catch (error) {
    throw faults.translate(error);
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
