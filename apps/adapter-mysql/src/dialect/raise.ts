import { type ErrorCode, TriviumError } from '@trivium/errors';
import { raw, type Sql, sql } from '@trivium/sqlgen/kit';

// Where Trivium fails, MySQL often gives NULL or the nearest value, and a query has no way to raise an error. But an
// overflow is one, and its message quotes the expression: `exp(9001 * ...)` says which fault was meant.

const faults = {
  divisionByZero: ['DIVISION_BY_ZERO', 'Division by zero.'],
  overflow: ['NUMERIC_OVERFLOW', 'A value is out of range for its type.'],
  dateOverflow: ['NUMERIC_OVERFLOW', "A date is outside MySQL's years, 1 to 9999."],
  noLabel: ['INVALID_VALUE', 'A text is not a label of the enum.'],
  secondRow: ['CARDINALITY_VIOLATION', 'A subquery that stands for one value gave more than one row.'],
  longSortKey: ['LIMIT_EXCEEDED', 'MariaDB cannot sort by a value of more than 65,535 characters.'],
  repeatedHour: [
    'INVALID_VALUE',
    "The instant cannot be stored in a TIMESTAMP: it lies outside 1970 to 2038, or in an hour that the server's clocks show twice.",
  ],
} as const satisfies Record<string, readonly [ErrorCode, string]>;

const FIRST_NUMBER = 9000;

/** The overflow depends on the condition: MariaDB would work out a constant one beforehand, in a branch never taken. */
export function unless(isFaulty: Sql, fault: keyof typeof faults, value: Sql): Sql {
  const number = raw(FIRST_NUMBER + Object.keys(faults).indexOf(fault));
  return sql`(case exp(${number} * ((${isFaulty}) is true)) when 1 then ${value} end)`;
}

export function raisedError(message: string): TriviumError | undefined {
  const number = Number(/out of range in 'exp\(+(\d+) \*/.exec(message)?.[1]);
  const fault = Object.values(faults)[number - FIRST_NUMBER];
  return fault && new TriviumError(fault[0], fault[1]);
}
