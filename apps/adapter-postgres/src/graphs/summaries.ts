import type { GraphJson, PatternAggregate } from '@trivium/algebra';
import { instantKinds } from '@trivium/graphs';
import { asNumber, asText } from './properties';

// Aggregates and orders are done here for the usual values. For the rest, `irregular` holds and the gateway takes over.

const MAX_INTEGER = 2n ** 63n - 1n;

/** With just one place where it is whole: two would make a zero negative. */
const asFloat = (numeric: string): string => `trim_scale(${numeric}) + 0.0`;

export function aggregateSql(
  { name, distinct }: PatternAggregate<GraphJson>,
  operand = '*',
): { value: string; irregular?: string } {
  const over = (aggregate: string, value: string): string => `${aggregate}(${distinct ? 'DISTINCT ' : ''}${value})`;
  if (name === 'count') return { value: `to_jsonb(${over('count', operand)})` };
  const [number, text] = [asNumber(operand), asText(operand)];
  if (name === 'min' || name === 'max') {
    // Every string comes before every number.
    const candidates = [`to_jsonb(${name}(${text} COLLATE "C"))`, `to_jsonb(${name}(${number}))`];
    return {
      value: `coalesce(${(name === 'min' ? candidates : candidates.reverse()).join(', ')})`,
      irregular: `count(${number}) + count(${text}) < count(${operand})`,
    };
  }
  const sum = over('sum', number);
  const value =
    name === 'sum'
      ? `CASE WHEN scale(${sum}) > 0 THEN ${asFloat(sum)} ELSE coalesce(${sum}, 0) END`
      : asFloat(`round(${sum}, scale(${sum}) + 30) / ${over('count', number)}`);
  return {
    value: `to_jsonb(${value})`,
    irregular: `count(${number}) < count(${operand}) OR sum(abs(${number})) > ${MAX_INTEGER}`,
  };
}

export function orderSql(value: string, descending: boolean): { keys: string[]; irregular: string } {
  const ranks = [
    ...instantKinds.map((kind) => `jsonb_typeof(${value}) = 'object' AND ${value} ? '$${kind}'`),
    ...['string', 'boolean', 'number'].map((type) => `jsonb_typeof(${value}) = '${type}'`),
    `${value} IS NULL`,
  ];
  const rank = `CASE ${ranks
    .map((test, index) => `WHEN ${test} THEN ${index}`)
    .reverse()
    .join(' ')} END`;
  return {
    keys: [rank, `${asText(value)} COLLATE "C"`, value].map((key) => `${key}${descending ? ' DESC' : ''}`),
    irregular: `${rank} IS NULL`,
  };
}
