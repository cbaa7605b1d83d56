import { outputColumns, type Plan, sampledTypeMismatch } from '@trivium/algebra';
import { required, TriviumError } from '@trivium/errors';
import { convert, type DataType, formatType, type Row, typeOfValue, types, type Value } from '@trivium/values';
import type { Runner } from '../server';
import { sqlValue } from '../values/from-neo4j';
import { facetText } from './facets';
import { fits } from './guards';
import { Query } from './query';
import type { Property, Statement } from './statement';

/** One Cypher statement, and how to carry it out. */
export interface Program {
  readonly text: string;
  /** Gives its rows in blocks. */
  readonly run: (runner: Runner) => AsyncIterable<readonly Row[]>;
}

function cellOf(given: unknown, type: DataType, property: Property | undefined): Value {
  const value = (property ? undefined : facetText(given, type)) ?? sqlValue(given);
  const isWhole = property?.mixedNumbers && typeof value === 'bigint' && convert(value, types.double) !== undefined;
  if (property && !isWhole && !fits(value, property.type))
    throw sampledTypeMismatch(property.entity, property.name, typeOfValue(value));
  const converted = convert(value, type);
  if (converted !== undefined) return converted;
  throw new TriviumError('NUMERIC_OVERFLOW', `A result does not fit the type ${formatType(type)}.`);
}

/** Properties that are only returned are checked here, which costs the server nothing. */
export function compileRead(plan: Plan, statement: Statement): Program {
  const query = new Query(statement);
  query.add(plan);
  const terms = query.termsOf(plan);
  const text = query.ending(`RETURN ${terms.map((term, index) => `${term.text} AS c${index}`).join(', ') || '1'}`);
  const columns = outputColumns(plan).map(({ type }, index) => {
    const { property, origin } = required(terms[index]);
    return { type, property: property ?? origin };
  });
  return {
    text,
    async *run(runner) {
      for await (const block of runner.records(text, statement.parameters)) {
        yield block.map((record) => columns.map(({ type, property }, index) => cellOf(record[index], type, property)));
      }
    },
  };
}
