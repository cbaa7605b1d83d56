import { type Operator, operatorTable } from '@trivium/algebra';
import type { FunctionInfo, Metadata } from '@trivium/contracts';
import { contextValues } from './binder/context-values';

const scalar = (name: string, syntax: string, category: string, description: string): FunctionInfo => ({
  name,
  syntax,
  category,
  description,
  isTableFunction: false,
});

const tableFunction = (name: string, syntax: string, description: string): FunctionInfo => ({
  name,
  syntax,
  category: 'TABLE',
  description,
  isTableFunction: true,
});

/** The names that can be called: the operator's own, unless it has special syntax, and its aliases. */
function callable({ name, aliases = [], syntax, category, description, returnsSet }: Operator): FunctionInfo[] {
  const isCalled = syntax.toLowerCase().startsWith(`${name}(`) || syntax.toLowerCase() === name;
  const names = [...(isCalled ? [name] : []), ...aliases.filter((alias) => /^\w+$/.test(alias))];
  return names.map((each) => ({
    ...scalar(each.toUpperCase(), syntax, category, description),
    isTableFunction: returnsSet !== undefined,
  }));
}

/** Every function that SQL can call by name. */
export const sqlFunctions: readonly FunctionInfo[] = [
  ...[...operatorTable.values()].filter(({ internal }) => !internal).flatMap(callable),
  ...contextValues.flatMap(({ names, calls, category, description, takesPrecision }) => [
    ...names.map((name) => scalar(name, takesPrecision ? `${name}[(precision)]` : name, category, description)),
    ...calls.map((name) => scalar(name, `${name}()`, category, description)),
  ]),
  scalar('CURRENT_SETTING', "CURRENT_SETTING('name')", 'SYSTEM', 'The value of a setting.'),
  scalar('GROUP_ID', 'GROUP_ID()', 'AGGREGATE', 'Tells apart the rows of a repeated grouping set, from 0.'),
  tableFunction('UNNEST', 'UNNEST(array) [WITH ORDINALITY]', 'A row for each element.'),
  tableFunction('MQL', "TABLE(MQL('namespace', 'query'))", 'The documents of a MongoDB query.'),
  tableFunction('CYPHER', "TABLE(CYPHER('namespace', 'query'))", 'The rows of a Cypher query.'),
];

const escapeNames = {
  NUMERIC:
    'ABS ACOS ASIN ATAN ATAN2 CBRT CEILING COS COT DEGREES EXP FLOOR LOG LOG10 MOD PI POWER RADIANS RAND ROUND SIGN SIN SQRT TAN TRUNCATE',
  STRING:
    'ASCII CHAR CONCAT DIFFERENCE INSERT LCASE LEFT LENGTH LOCATE LTRIM REPEAT REPLACE REVERSE RIGHT RTRIM SOUNDEX SPACE SUBSTRING UCASE',
  TIMEDATE:
    'CURDATE CURTIME DAYNAME DAYOFMONTH DAYOFWEEK DAYOFYEAR HOUR MINUTE MONTH MONTHNAME NOW QUARTER SECOND TIMESTAMPADD TIMESTAMPDIFF WEEK YEAR',
  SYSTEM: 'CONVERT DATABASE IFNULL USER',
};

/** The functions that JDBC defines for `{fn ...}`. */
export const escapeFunctions: Metadata['escapeFunctions'] = (category) => escapeNames[category].split(' ');
