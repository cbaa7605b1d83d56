import { sampledTypeMismatch } from '@trivium/algebra';
import { messageOf, required, TriviumError } from '@trivium/errors';
import { type DataType, typeOfValue, type TypeKind, type Value } from '@trivium/values';
import { quoteName } from '../quote';
import type { Runner } from '../server';
import { sqlValue } from '../values/from-neo4j';
import type { Property, Statement, Term } from './statement';

/** The kinds that operators run on, with the Cypher type of the properties that have them. */
const cypherTypes: Partial<Record<TypeKind, string>> = {
  boolean: 'BOOLEAN',
  bigint: 'INTEGER',
  double: 'FLOAT',
  text: 'STRING',
  date: 'DATE',
  timestamp: 'LOCAL DATETIME | ZONED DATETIME',
};

/**
 * Cypher cannot throw, but a date that does not parse is quoted in the error. `varying` is any expression of the row,
 * which keeps the server from evaluating this ahead of time.
 */
export const raise = (signal: string, varying: string): string =>
  `date('trivium ${signal}' + left(toString(${varying}), 0))`;

const inUtcMicroseconds = (value: string): string =>
  `localdatetime.truncate('microsecond', CASE WHEN ${value} IS :: ZONED DATETIME ` +
  `THEN datetime({datetime: ${value}, timezone: 'UTC'}) ELSE ${value} END)`;

const isExactInteger = (value: string): string =>
  `(${value} IS :: INTEGER NOT NULL AND ${-(2 ** 53)} <= ${value} <= ${2 ** 53})`;

/** The term as a value of its column's type. A property that is not one stops the statement, which is then planned again. */
export function guarded({ text, property }: Term, statement: Statement): string {
  const cypherType = property && cypherTypes[property.type.kind];
  if (!property || !cypherType) return text;
  statement.guards++;
  if (!statement.guarded.includes(property)) statement.guarded.push(property);
  const { entity, variable, type } = property;
  // The server may test a property before the label, on an element that is no row of this table.
  const isRow = `${variable}:${quoteName(entity.name)}`;
  const mismatch = raise(`mismatch ${statement.guarded.indexOf(property)}`, `elementId(${variable})`);
  const value = type.kind === 'timestamp' ? inUtcMicroseconds(text) : text;
  const whole = property.mixedNumbers ? ` WHEN ${isExactInteger(text)} THEN toFloat(${text})` : '';
  return `CASE WHEN ${text} IS NULL THEN null WHEN ${text} IS :: ${cypherType} THEN ${value}${whole} WHEN ${isRow} THEN ${mismatch} END`;
}

export function fits(value: Value, type: DataType): boolean {
  if (value === null || type.kind === 'any') return true;
  if (type.kind === 'array') return Array.isArray(value) && value.every((item: Value) => fits(item, type.element));
  return typeOfValue(value).kind === type.kind;
}

/** Fails with SAMPLE_MISFIT if any of the rows holds a value of another type. */
export async function checkProperty(runner: Runner, statement: Statement, property: Property): Promise<void> {
  const {
    entity,
    name,
    type,
    variable,
    rows: [match, ...conditions],
  } = property;
  const value = `${variable}.${quoteName(name)}`;
  const exceptions = property.mixedNumbers ? [`NOT ${isExactInteger(value)}`] : [];
  const where = [...conditions, `${value} IS NOT :: ${cypherTypes[type.kind]}`, ...exceptions].join(' AND ');
  const [found] = (await runner.query(`${match} WHERE ${where} RETURN ${value} LIMIT 1`, statement.parameters)).flat();
  if (found !== undefined) throw sampledTypeMismatch(entity, name, typeOfValue(sqlValue(found)));
}

/** Throws what a failed statement meant by `raise`, or else its own error. */
export async function explainFailure(
  error: unknown,
  statement: Statement,
  check: (property: Property) => Promise<void>,
): Promise<never> {
  const [, signal, index] = /"trivium (mismatch|overflow|zero) ?(\d*)"/.exec(messageOf(error)) ?? [];
  if (signal === undefined) throw error;
  if (signal === 'overflow') throw new TriviumError('NUMERIC_OVERFLOW', 'A number is out of range.');
  if (signal === 'zero') throw new TriviumError('DIVISION_BY_ZERO', 'Division by zero.');
  const property = required(statement.guarded[Number(index)]);
  // It may have been met in a row that a later condition would have dropped.
  await check({ ...property, rows: property.rows.slice(0, 1) });
  throw new TriviumError('SCHEMA_CHANGED', `The property "${property.name}" changed its type while it was read.`);
}
