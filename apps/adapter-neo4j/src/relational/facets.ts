// Where rules apply, Cypher is not forwarded, and its plans read facets as they do from a stored graph. Cypher cannot write
// typed JSON, so such a column is a list or a map for as long as it is in Neo4j, and becomes text on its way out.
import { type Call, type Facet } from '@trivium/algebra';
import { notSupported, required } from '@trivium/errors';
import {
  type CypherValue,
  Duration,
  fromCell,
  fromJson,
  Instant,
  isList,
  Point,
  propertiesToJson,
  referenceSystem,
  toJson,
} from '@trivium/graphs';
import { type DataType, untypedDouble, type Value } from '@trivium/values';
import { isPoint } from 'neo4j-driver';
import { quoteName } from '../quote';
import { cypherCell, epochDays } from '../values/from-neo4j';
import { isDate, isDateTime, isDuration, isTime } from '../values/temporal-text';
import type { Statement, Term } from './statement';

export function facetTerm({ kind, path: [key = ''] }: Facet, variable: string, isNode: boolean): Term {
  const stored = `${variable}.${quoteName(key)}`;
  if (kind === 'property') return { text: `CASE WHEN ${stored} IS NOT NULL THEN [${stored}] END`, unwrapped: stored };
  if (kind === 'properties') return { text: `properties(${variable})` };
  if (kind === 'names') return { text: isNode ? `[labels(${variable})]` : `type(${variable})` };
  throw notSupported(`The facet ${kind} at Neo4j`);
}

function graphValue(given: unknown): CypherValue {
  if (typeof given === 'number') return given;
  if (Array.isArray(given)) return given.map(graphValue);
  if (isDuration(given))
    return new Duration(Number(given.months), Number(given.days), given.seconds * 1_000_000_000n + given.nanoseconds);
  if (typeof given === 'object' && isPoint(given)) {
    const system = referenceSystem(({ srid }) => srid === Number(given.srid));
    return new Point(system, [given.x, given.y, ...(given.z === undefined ? [] : [given.z])]);
  }
  if (isDate(given)) return new Instant('date', Number(epochDays(given)), 0);
  if (!isTime(given) && !isDateTime(given)) return fromCell(cypherCell(given));

  const nano = Number(((given.hour * 60n + given.minute) * 60n + given.second) * 1_000_000_000n + given.nanosecond);
  const isZoned = 'timeZoneOffsetSeconds' in given;
  const offset = isZoned ? Number(given.timeZoneOffsetSeconds ?? 0) : 0;
  if (!isDateTime(given)) return new Instant(isZoned ? 'time' : 'localtime', 0, nano, offset);
  const region = 'timeZoneId' in given ? given.timeZoneId : undefined;
  return new Instant(
    isZoned ? 'datetime' : 'localdatetime',
    Number(epochDays(given)),
    nano,
    offset,
    region ?? undefined,
  );
}

/** Undefined unless the cell is a facet's: no other text column that is not a property holds a list or a map. */
export function facetText(given: unknown, type: DataType): string | undefined {
  if (type.kind !== 'text' || typeof given !== 'object' || given === null) return undefined;
  if (Array.isArray(given)) return toJson(graphValue(given[0]));
  return propertiesToJson(new Map(Object.entries(given).map(([key, value]) => [key, graphValue(value)])));
}

function asParameter(value: CypherValue): Value | undefined {
  if (typeof value === 'number') return untypedDouble(value);
  return typeof value !== 'object' || value instanceof Uint8Array ? value : undefined;
}

function constant(value: CypherValue, statement: Statement): string {
  if (isList(value)) {
    const plain = value.map(asParameter);
    if (plain.every((item) => item !== undefined)) return statement.bind(plain);
    return `[${value.map((item) => constant(item, statement)).join(', ')}]`;
  }
  if (value instanceof Instant) return `${value.kind}(${statement.bind(value.toString())})`;
  if (value instanceof Duration) return `duration(${statement.bind(value.toString())})`;
  if (!(value instanceof Point)) return statement.bind(asParameter(value) ?? null);
  const axes = value.axes.map(([axis, coordinate]) => `${axis}: ${constant(coordinate, statement)}`);
  return `point({srid: ${value.system.srid}, ${axes.join(', ')}})`;
}

/** `jsonb_is` and `jsonb_in`, on the bare property so that its index serves them. */
export function isAmong({ args: [, texts] }: Call, term: Term, statement: Statement): string {
  const values = [statement.evaluate(required(texts))]
    .flat()
    .filter((text) => typeof text === 'string')
    .map(fromJson);
  const subject = term.unwrapped ?? `(${term.text})[0]`;
  // In the stored form NaN equals itself.
  if (values.some(Number.isNaN)) return `(${subject} <> ${subject})`;
  return `(${subject} IN ${constant(values, statement)})`;
}
