import {
  type Delete,
  type EntityRef,
  type Field,
  type Insert,
  type KeyedWrite,
  outputColumns,
  type Plan,
  type Update,
  type Write,
} from '@trivium/algebra';
import { notSupported, required, TriviumError } from '@trivium/errors';
import { fromJson } from '@trivium/graphs';
import { Growth } from '@trivium/resources';
import { type Row, rowsOf, untyped } from '@trivium/values';
import { matchAll } from '../describe';
import { MARKER, RESERVED_PREFIX } from '../markers/recovery';
import { quoteName } from '../quote';
import type { Runner } from '../server';
import { driverValue, toNeo4j } from '../values/to-neo4j';
import { Query } from './query';
import { compileRead, type Program } from './read';
import type { Statement } from './statement';

const ROWS_PER_STATEMENT = 10_000;
const BYTES_PER_VALUE = 100;

function propertyMap(fields: readonly Field[], value: (index: number) => string): string {
  const builtIn = fields.find((field) => field.role !== undefined);
  if (builtIn) throw notSupported(`Writing the column "${builtIn.name}" of a graph element`);
  return `{${fields.map(({ name }, index) => `${quoteName(name)}: ${value(index)}`).join(', ')}}`;
}

/** All of them before the first is written, so that a write never reads its own rows. */
function inputRows(
  input: Plan,
  fields: readonly Field[],
  statement: Statement,
): (runner: Runner) => Promise<unknown[][]> {
  const columns = outputColumns(input);
  const encode = (row: Row): unknown[] =>
    columns.map(({ type }, index) => {
      const cell = row[index] ?? null;
      return fields[index]?.facet && typeof cell === 'string'
        ? driverValue(fromJson(cell))
        : toNeo4j(untyped(cell, type));
    });
  if (input.kind === 'values')
    return async () => input.rows.map((row) => encode(row.map((expr) => statement.evaluate(expr))));
  if (input.kind === 'input')
    return async () => (statement.request.inputs?.[input.index] ?? []).flatMap(rowsOf).map(encode);
  const read = compileRead(input, statement);
  return async (runner) => {
    const rows: unknown[][] = [];
    const growth = new Growth();
    for await (const block of read.run(runner)) {
      growth.add(BYTES_PER_VALUE * (columns.length + 1) * block.length);
      rows.push(...block.map(encode));
    }
    return rows;
  };
}

/** Runs `UNWIND $rows AS row ... RETURN value` over the rows, a part at a time. */
async function runOver(runner: Runner, text: string, rows: readonly unknown[][]): Promise<unknown[]> {
  const values: unknown[] = [];
  for (let start = 0; start < rows.length; start += ROWS_PER_STATEMENT)
    values.push(...(await runner.query(text, { rows: rows.slice(start, start + ROWS_PER_STATEMENT) })).flat());
  return values;
}

const countOver = async (runner: Runner, text: string, rows: readonly unknown[][]): Promise<bigint> =>
  BigInt((await runOver(runner, text, rows)).reduce((sum: number, count) => sum + Number(count), 0));

const forEachRow = (clauses: string, result = 'count(*)'): string =>
  `UNWIND $rows AS row\n${clauses}\nRETURN ${result}`;

function matchEnds({ name }: EntityRef, fields: readonly Field[]): string {
  const ends = (['start', 'end'] as const).map((role) => {
    const index = fields.findIndex((field) => field.role === role);
    if (index < 0) throw new TriviumError('CONSTRAINT_VIOLATION', `A row of "${name}" needs _start and _end.`);
    return `MATCH (${role}Node) WHERE elementId(${role}Node) = row[${index}] AND NOT ${role}Node:${MARKER}`;
  });
  return ends.join('\n');
}

function insert({ entity, fields, input, returning }: Insert, statement: Statement): Program {
  const stored = fields.filter(({ role }) => role !== 'id' && role !== 'start' && role !== 'end');
  const element = `e:${quoteName(entity.name)} ${propertyMap(stored, (index) => `row[${fields.indexOf(required(stored[index]))}]`)}`;
  const ends = entity.kind === 'label' ? undefined : matchEnds(entity, fields);
  const creation = ends ? `${ends}\nCREATE (startNode)-[${element}]->(endNode)` : `CREATE (${element})`;
  const text = forEachRow(creation, returning && 'elementId(e)');
  const id = fields.findIndex(({ role }) => role === 'id');
  const read = inputRows(input, fields, statement);
  return {
    text,
    async *run(runner) {
      const rows = await read(runner);
      if (id >= 0 && rows.some((row) => row[id] !== null)) throw notSupported('Choosing the _id of a graph element');
      // Checked first, as Neo4j could not undo a part of the statement.
      if (ends && (await countOver(runner, forEachRow(ends), rows)) < rows.length) {
        throw new TriviumError(
          'CONSTRAINT_VIOLATION',
          `The _start or _end of a row of "${entity.name}" is no node's _id.`,
        );
      }
      if (returning) yield (await runOver(runner, text, rows)).map((newId) => [String(newId)]);
      else yield [[await countOver(runner, text, rows)]];
    },
  };
}

/** Cypher has no clause that only locks, and a SET that changes nothing takes no lock. */
const lockOf = (element: string): string =>
  `SET ${element}.${RESERVED_PREFIX}lock = true REMOVE ${element}.${RESERVED_PREFIX}lock`;

function byKey({ kind, entity, key, fields, input, locksOnly }: KeyedWrite, statement: Statement): Program {
  const id = key.findIndex(({ role }) => role === 'id');
  if (id < 0) throw notSupported('Changing graph elements by any key but _id');
  const action =
    kind === 'deleteByKey' ? 'DELETE e' : `SET e += ${propertyMap(fields, (index) => `row[${key.length + index}]`)}`;
  const text = forEachRow(
    `${matchAll(entity.kind, entity.name)} WHERE elementId(e) = row[${id}]\n${locksOnly ? lockOf('e') : action}`,
  );
  const read = inputRows(input, [...key, ...fields], statement);
  return {
    text,
    async *run(runner) {
      yield [[await countOver(runner, text, await read(runner))]];
    },
  };
}

/**
 * `+=` works out every value before it sets any, and a NULL removes its property.
 *
 * Neo4j tests a condition before it waits for a lock, and not again: two writers that each take 1 from x `WHERE x > 0`
 * would bring 1 down to -1. So one statement locks what matches, and a second changes those of them that still do.
 */
function inPlace(write: Update | Delete, statement: Statement): Program {
  const query = new Query(statement);
  const variable = query.match(write.target, write.conjuncts);
  const isGuarded = write.conjuncts.length > 0;
  const locking = query.ending(`${lockOf(variable)}\nRETURN elementId(${variable})`);
  if (isGuarded) query.where(`elementId(${variable}) IN $locked`);
  let action = `DELETE ${variable}`;
  if (write.kind === 'update') {
    const values = write.assignments.map(({ value }) => (value ? query.expressions.term(value).text : 'null'));
    action = `SET ${variable} += ${propertyMap(
      write.assignments.map(({ field }) => field),
      (index) => required(values[index]),
    )}`;
  }
  const text = query.ending(`${action}\nRETURN count(*)`);
  return {
    text: isGuarded ? `${locking};\n${text}` : text,
    async *run(runner) {
      const locked = isGuarded ? (await runner.query(locking, statement.parameters)).flat() : undefined;
      if (locked?.length === 0) {
        yield [[0n]];
        return;
      }
      yield [
        [BigInt(Number((await runner.query(text, { ...statement.parameters, ...(locked && { locked }) }))[0]?.[0]))],
      ];
    },
  };
}

/** A node that still has relationships cannot be deleted, as a row that a foreign key refers to cannot. */
export function compileWrite(write: Write, statement: Statement): Program {
  switch (write.kind) {
    case 'insert':
      return insert(write, statement);
    case 'update':
    case 'delete':
      return inPlace(write, statement);
    case 'updateByKey':
    case 'deleteByKey':
      return byKey(write, statement);
    case 'merge':
      throw notSupported("SQL's MERGE at Neo4j");
  }
}
