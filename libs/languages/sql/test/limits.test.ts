import { expect, test } from 'vitest';
import { compileSql } from '../src';
import { context } from './context';

const nest = (open: string, core: string, close = '', times = 100_000) =>
  open.repeat(times) + core + close.repeat(times);
const chain = (item: (n: number) => string, separator: string, length = 10_000) =>
  Array.from({ length }, (_, n) => item(n)).join(separator);

test.for(
  Object.entries({
    parentheses: `SELECT ${nest('(', '1', ')')}`,
    'queries in parentheses': nest('(', 'SELECT 1', ')'),
    'a subquery in parentheses': `SELECT ${nest('(', 'SELECT 1', ')')}`,
    subqueries: nest('SELECT (', 'SELECT 1', ')'),
    'derived tables': nest('SELECT * FROM (', 'SELECT 1', ')'),
    joins: `SELECT 1 FROM ${nest('t JOIN ', 't', ' ON TRUE')}`,
    NOT: `SELECT ${nest('NOT ', 'TRUE')}`,
    CASE: `SELECT ${nest('CASE WHEN TRUE THEN ', '1', ' END')}`,
    arrays: `SELECT ARRAY${nest('[', '1', ']')}`,
    types: `SELECT CAST(NULL AS ${nest('ROW(a ', 'INT', ')')})`,
    intervals: `SELECT ${nest('INTERVAL (', '1', ') DAY')}`,
    sums: `SELECT ${nest('1 + ', '1')}`,
    fields: `SELECT d${'.x'.repeat(100_000)} FROM docs`,
    'set operations in turn': nest('SELECT 1 UNION SELECT 1 EXCEPT ', 'SELECT 1', '', 10_000),
    'correlated common tables that double': `SELECT (WITH c0 AS (SELECT outside.n), ${chain((n) => `c${n + 1} AS (SELECT 1 FROM c${n} a, c${n} b)`, ', ', 40)} SELECT 1 FROM c40) FROM (SELECT 1 AS n) outside`,
    'BETWEEN in its own operand': `SELECT ${nest('(', 'TRUE', ' BETWEEN FALSE AND TRUE)', 60)}`,
  }),
)('too much of %s is refused by name', async ([, text]) => {
  await expect(compileSql(text, context)).rejects.toMatchObject({ code: 'LIMIT_EXCEEDED' });
});

test.for(
  Object.entries({
    ORs: `SELECT a FROM t WHERE ${chain((n) => `a = ${n}`, ' OR ')}`,
    'IN items': `SELECT a FROM t WHERE a IN (${chain(String, ', ', 200_000)})`,
    rows: `INSERT INTO t (a, s) VALUES ${chain((n) => `(${n}, 'x')`, ', ', 50_000)}`,
    'UNION ALLs': chain((n) => `SELECT ${n}`, ' UNION ALL '),
    WHENs: `SELECT CASE a ${chain((n) => `WHEN ${n} THEN 1`, ' ')} END FROM t`,
    'sums, within reason': `SELECT ${chain(() => 'a', ' + ', 500)} FROM t`,
    'nested subqueries, within reason': nest('SELECT (', 'SELECT 1', ')', 90),
  }),
)('a long run of %s compiles', async ([, text]) => {
  await expect(compileSql(text, context)).resolves.toHaveProperty('action');
});
